"""Whole commands with an empty cache of compiled code, as in CI, and again with a full one.

    python benchmarks/first_runs.py [CHECKOUT]

With the folder of another version of mewcheck, it adds that one's first runs, and the ratio.
"""

import os
import sys
import tempfile
from pathlib import Path

from timing import command, heading, row

COMMANDS = [
    "sample --graph grid:4x4 --epsilon 0.2",
    "sample --graph grid:4x4 --epsilon 0.2 --steps 1000000",
    "check fast",
    "enumerate --graph grid:4x4 --districts 4 --epsilon 0",
    "prove reference",
]


def seconds(words: str, checkout: Path, runs: int) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        paths = os.pathsep.join(map(str, (checkout, checkout / "reference")))
        settings = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": paths}
        return [command(*words.split(), env=settings, cwd=cache)[0] for _ in range(runs)]


if __name__ == "__main__":
    others = [Path(name).resolve() for name in sys.argv[1:2]]
    heading("Command", "First run", "Later runs", *["The other's first run", "Ratio"] * len(others))
    for words in COMMANDS:
        first, later = seconds(words, Path(__file__).resolve().parents[1], 2)
        cells = [f"{first:.1f} s", f"{later:.1f} s"]
        for other in others:
            (before,) = seconds(words, other, 1)
            cells += [f"{before:.1f} s", f"{before / first:.1f}"]
        row(f"`{words}`", *cells)
