"""A few seconds' use of every direct dependency, at the very version that is its floor."""

from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import requires, version
from io import StringIO
from pathlib import Path

import hypothesis
import numpy as np
import pyarrow.parquet
import rdata
from packaging.requirements import Requirement
from packaging.version import Version

import mewcheck.diagnostics
import mewcheck.strategies
from mewcheck.cli.main import main
from mewcheck.truth.wilson import TreeCutter

FILES = Path(__file__).parents[1] / "fixtures/files"
SMALL = "--graph grid:2x3 --bounds 2 4"


def run(command: str, *statuses: int) -> None:
    try:
        with redirect_stdout(StringIO()) as out, redirect_stderr(out):
            main([part.format(files=FILES) for part in command.split()])
    except SystemExit as stopped:
        assert stopped.code in (statuses or [0]), f"{command}: {stopped.code}\n{out.getvalue()}"


for needed in map(Requirement, requires("mewcheck") or []):
    if not needed.marker:
        (floor,) = (each.version for each in needed.specifier if each.operator == ">=")
        found = version(needed.name)
        assert Version(found) == Version(floor), f"{needed}, but the lowest to install is {found}"

run("audit --help")
run("audit --no-such-flag", 2)
run(f"check no-quotient-term {SMALL} --html report.html", 1)
run("prove reference --graph grid:2x2 --bounds 1 3")
run("enumerate --graph {files}/shapefile.zip --pop-col pop --epsilon 0.2")
run(f"sample reference {SMALL} --steps 1 --chains 2 --jobs 2 --out chain.ben")
run(f"sample fast-recom {SMALL} --steps 100000")  # long enough to be compiled
run(f"sample recom {SMALL} --steps 5")
# Plans are read as starts, since an audit would spend a minute compiling.
plan = [1, 1, 1, 2, 2, 2]
rdata.write_rds("plan.rds", np.array(plan, np.int32))
pyarrow.parquet.write_table(pyarrow.table({"assignment": [plan]}), "plan.parquet")
for start in ("plan.rds", "plan.parquet", "chain-1.ben"):
    run(f"sample reference {SMALL} --steps 1 --start {start}")
assert mewcheck.diagnostics.effective_sample_size(np.random.default_rng(0).random((2, 500))) > 500
halves = TreeCutter(mewcheck.Problem("grid:2x3", 2, bounds=(3, 3), target="forest"))  # compiled
assert halves.draw(1, np.random.default_rng(0)).sum() == 3
hypothesis.find(mewcheck.strategies.problems(), bool)
