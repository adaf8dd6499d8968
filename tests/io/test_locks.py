import subprocess
import sys

import pytest

from mewcheck.io.locks import locked

pytestmark = pytest.mark.host

HOLDER = """
import pathlib, sys
from mewcheck.io.locks import locked
with locked(pathlib.Path(sys.argv[1]), wait=False):
    input("held\\n")
"""


def test_a_lock_keeps_others_out_until_its_holder_is_killed(tmp_path):
    path, pipe = tmp_path / "lock", subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", HOLDER, path], stdin=pipe, stdout=pipe) as holder:
        assert holder.stdout.readline().strip() == b"held"
        with pytest.raises(BlockingIOError), locked(path, wait=False):
            pass
        holder.kill()
    with locked(path, wait=False), pytest.raises(BlockingIOError), locked(path, wait=False):
        pass
