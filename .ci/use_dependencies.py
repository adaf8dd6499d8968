"""A few seconds' use of every direct dependency, at the very version that is its floor."""

from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import requires, version
from io import StringIO
from pathlib import Path

import hypothesis
import numpy as np
import rdata
from packaging.requirements import Requirement
from packaging.version import Version

import mewcheck.strategies
from mewcheck.cli.main import main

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
run(f"check reference {SMALL} --html report.html")
run("prove reference --graph grid:2x2 --bounds 1 3")
run("enumerate --graph {files}/shapefile.zip --pop-col pop --epsilon 0.2")
run(f"sample reference {SMALL} --steps 400 --chains 2 --jobs 2 --out chain.ben")
run(f"sample recom {SMALL} --steps 5")
rdata.write_rds("plans.rds", np.array([[1, 1, 1, 2, 2, 2], [1, 2, 2, 1, 2, 2]], np.int32).T)
run(f"audit chain-1.ben chain-2.ben plans.rds {SMALL} --html audit.html --jobs 1", 0, 3)
run("audit {files}/plans.parquet --graph {files}/geoids.json --bounds 5 7 --jobs 1", 0, 3)
mewcheck.draw_states(mewcheck.Problem("grid:12x12", 2, epsilon=0.1, target="forest"), 1)  # Numba
hypothesis.find(mewcheck.strategies.problems(), bool)
