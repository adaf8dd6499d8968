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


VARIANTS = """
import sys
from dataclasses import dataclass
from mewcheck.runtime.bundles import Bundle
from mewcheck.runtime.compiled import lean, part

@dataclass(frozen=True, eq=False)
class Box(Bundle):
    content: float

@part
def doubled(box):
    return 2 * box.content

@lean
def entry(box):
    return doubled(box)

print(*(float(entry(Box({"whole": 3, "real": 0.5}[name]))) for name in sys.argv[1:]))
print(*(each.fndesc.mangled_name for each in entry.overloads.values()))
"""


def test_variants_cached_by_different_processes_keep_their_own_code(tmp_path):
    def run(*names):
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kept")}
        command = [sys.executable, "-B", tmp_path / "variants.py", *names]
        return subprocess.check_output(command, env=settings, text=True).split()

    (tmp_path / "variants.py").write_text(VARIANTS)
    run("whole"), run("real")
    whole, real, *symbols = run("whole", "real")
    assert (whole, real) == ("6.0", "1.0")
    assert len(set(symbols)) == 2
