import os
import subprocess
import sys

ENTRY = """
from callee import value
from mewcheck.runtime.compiled import is_ready, lean

@lean
def entry():
    return value()

print(is_ready(entry), entry())
"""
CALLEE = "from mewcheck.runtime.compiled import part\n\n@part\ndef value():\n    return {}\n"


def test_a_kept_cache_outlives_a_fresh_install_but_not_a_change_in_a_callee(tmp_path):
    def run(value):
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kept")}
        command = [sys.executable, "-B", tmp_path / "entry.py"]
        return subprocess.check_output(command, env=settings, text=True).split()

    (tmp_path / "entry.py").write_text(ENTRY)
    assert [run(1), run(1), run(2)] == [["False", "1"], ["True", "1"], ["False", "2"]]
