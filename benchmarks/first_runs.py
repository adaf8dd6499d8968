"""Whole commands with an empty cache of compiled code, as in CI, and again with a full one.

python benchmarks/first_runs.py
"""

import os
import tempfile

from timing import command, heading, row

COMMANDS = [
    "sample --graph grid:4x4 --epsilon 0.2",
    "sample --graph grid:4x4 --epsilon 0.2 --steps 1000000",
    "check fast",
    "enumerate --graph grid:4x4 --districts 4 --epsilon 0",
    "prove reference",
]


def first_and_later(words: str) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"NUMBA_CACHE_DIR": cache}
        return [command(*words.split(), env=settings, cwd=cache)[0] for _ in range(2)]


if __name__ == "__main__":
    heading("Command", "First run", "Later runs")
    for words in COMMANDS:
        row(f"`{words}`", *(f"{seconds:.1f} s" for seconds in first_and_later(words)))
