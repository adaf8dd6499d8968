import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mewcheck

CLOSE_THE_GATE = "import numba; numba.version_info = numba.version_info._replace(short=(99, 0))\n"


def run(script, *arguments):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(script.parent / "kept")}
    command = [sys.executable, "-B", script, *arguments]
    return subprocess.check_output(command, env=settings, text=True).split()


ENTRY = """
from far.callee import value
from mewcheck.runtime.compiled import lean

@lean
def entry():
    return value()

print(entry(), len(entry.stats.cache_hits))
"""
CALLEE = """
from far.constants import SCALE
from mewcheck.runtime.compiled import part

@part
def value():
    return SCALE * {}
"""


@pytest.mark.parametrize(
    "gate", ["", pytest.param(CLOSE_THE_GATE, marks=pytest.mark.slow)], ids=["open", "closed"]
)
def test_a_kept_cache_outlives_a_fresh_install_but_not_a_change_in_what_it_calls(tmp_path, gate):
    def answer(value, scale):
        (tmp_path / "far/callee.py").write_text(CALLEE.format(value))
        (tmp_path / "far/constants.py").write_text(f"SCALE = {scale}")
        return " ".join(run(tmp_path / "entry.py"))

    (tmp_path / "far").mkdir()
    (tmp_path / "entry.py").write_text(gate + ENTRY)
    answers = [answer(1, 1), answer(1, 1), answer(2, 1), answer(2, 5)]
    assert answers == ["1 0", "1 1", "2 0", "10 0"]
    assert gate or len(list(tmp_path.rglob("*.nbi"))) == 1


VARIANTS = """
import sys
from dataclasses import dataclass
import numpy as np
from mewcheck.runtime.bundles import Bundle
from mewcheck.runtime.compiled import is_ready, lean, part, trailing_zeros

@dataclass(frozen=True, eq=False)
class Box(Bundle):
    content: float
    words: np.ndarray

@part
def scaled(box):
    return trailing_zeros(box.words[0]) * box.content

@lean
def entry(box):
    return scaled(box)
"""
USE = """
from variants import *

print(is_ready(entry), "mewcheck.runtime.numba_internals" in sys.modules)
words = np.array([2**63 + 4], np.uint64)
print(*(float(entry(Box({"whole": 3, "real": 0.5}[name], words))) for name in sys.argv[1:]))
print(len({each.fndesc.mangled_name for each in entry.overloads.values()}))
print(len(entry.stats.cache_hits))
"""


@pytest.mark.parametrize("gate", ["", CLOSE_THE_GATE], ids=["open", "closed"])
def test_variants_cached_by_different_processes_keep_their_own_code(tmp_path, gate):
    (tmp_path / "variants.py").write_text(VARIANTS)
    (script := tmp_path / "use.py").write_text(gate + USE)
    assert run(script, "whole")[0] == "False"
    run(script, "real")
    is_open = str(not gate)
    assert run(script, "whole", "real") == [is_open, is_open, "6.0", "1.0", "2", "2"]


CHAINS = """
import mewcheck
from mewcheck.compiled.chain import CompiledChain

CompiledChain.is_sooner_as_python = lambda *_: False
problem = mewcheck.Problem("grid:9x9", 3, epsilon=0.2, target="forest")
for name in ("fast", "fast-recom"):
    chain = mewcheck.sample(problem, sampler=name, steps=2000, seed=1, jobs=1)
    print(*chain.values[mewcheck.CutEdges()].ravel())
"""


@pytest.mark.slow
def test_with_the_gate_closed_the_compiled_walks_give_the_same_chains(tmp_path):
    usual = subprocess.check_output([sys.executable, "-c", CHAINS], text=True).split()
    (script := tmp_path / "chains.py").write_text(CLOSE_THE_GATE + CHAINS)
    assert run(script) == usual
    assert len(set(usual)) > 5


def test_no_other_file_uses_a_private_part_of_numba():
    private = r"numba\.(core|cpython|np)\b|llvmlite |_nrt|no_c\w+_wrapper|\.nb[ic\[]|_numba_type_"
    files = Path(mewcheck.__file__).parent.rglob("*.py")
    users = [file.name for file in files if re.search(private, file.read_text(encoding="utf-8"))]
    assert users == ["numba_internals.py"]
