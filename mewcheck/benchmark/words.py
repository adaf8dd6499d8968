"""How to read a benchmark's figures."""

from __future__ import annotations

from mewcheck.benchmark.rows import Row
from mewcheck.model.problem import Problem

_ALWAYS = (
    "Steps per draw: the steps that are as precise as one independent plan of the target, for the "
    "number of cut edges, and for the cut rate of the mean and of the worst edge. Cold start: the "
    "time from a random plan until the worst edge's squared error b² is below 0.01, that of 100 "
    "draws. Floor: the b² that a bias leaves however long the run. Steps compare across languages, "
    "and seconds only within one."
)
_BY_BASIS = {
    "measured": "± and .. give 95% intervals. A floor with < was not seen, and may be 0.",
    "too-short": "> is a lower bound: the chains were too short to mix. Give "
    "more --seconds; measuring a cost takes about 500 times its steps.",
}
_SPEEDS = (
    "effective/s is what the chains would claim by themselves on cut edges, and KS is on cut edges "
    "too. Memory is the peak of what Python and NumPy allocate in starting a chain; a program's "
    "own is not counted. The relaxation time is 1 over the transition matrix's spectral gap."
)


def notes(rows: list[Row]) -> list[str]:
    bases = {row["basis"] for row in rows}
    marks = [text for basis, text in _BY_BASIS.items() if basis in bases]
    alone = len({row["problem"] for row in rows}) == 1
    return [" ".join([_ALWAYS, *marks]), *[_SPEEDS] * alone]


def no_truth(problem: Problem, reason: str) -> str:
    return (
        f"There is no truth on {problem}: {reason}. So a sampler's chains are compared only with "
        "each other there: its costs are lower bounds, and no floor can be seen."
    )
