"""The share of the slow tests that CI takes."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

CI = Path(__file__).parents[1] / ".ci"
SUITE = """
import os, time, pytest

@pytest.mark.parametrize("number", range(30))
def test_it(number, done=[]):
    done.append(number)
    if "TROUBLE" in os.environ:
        assert len(done) > 1
        time.sleep(600)
"""


def run_share(folder, commit, seconds=600, **more):
    (folder / "test_many.py").write_text(SUITE)
    options = f"-v -rs -p slow_share --share-of {commit} --share-until {time.time() + seconds}"
    settings = {"PYTHONPATH": str(CI), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", **more}
    return subprocess.run(
        [sys.executable, "-m", "pytest", *options.split()],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )


def test_the_commit_alone_picks_the_share(tmp_path):
    first, again, other = (
        re.findall(r"\[(\d+)\] PASSED", run_share(tmp_path, commit).stdout) for commit in "aab"
    )
    assert len(first) == 3
    assert first == again != other


def test_the_deadline_names_what_it_cuts_and_hides_no_failure(tmp_path):
    finished = run_share(tmp_path, "a", seconds=8, TROUBLE="1")
    assert finished.returncode == 1
    for words in ("1 failed, 2 skipped", "no time to finish test_many", "no time to run test_many"):
        assert words in finished.stdout
