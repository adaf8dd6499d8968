"""Skip a test whose tools are not installed, and say which."""

import shutil
import subprocess

import pytest


def require_r_with_jsonlite():
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    if subprocess.run(["Rscript", "-e", "library(jsonlite)"], capture_output=True).returncode:
        pytest.skip("needs R's package jsonlite")
