"""Counting plans, beside Graphillion at its best settings.

    python benchmarks/enumeration.py [GRAPHS]

GRAPHS is a folder with iowa.json and nh-node-link.json. It needs mewcheck's [bench] extra.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from graphillion import GraphSet
from timing import command, heading, row, timed

import mewcheck
from mewcheck.truth.diagrams import methods
from mewcheck.truth.draws import find_truth
from mewcheck.truth.law import list_plans

GRIDS = [(6, 6, (6, 6)), (7, 7, (7, 7)), (7, 2, (24, 25)), (8, 2, (32, 32))]


def afresh(work: Callable[[], Any]) -> tuple[float, Any]:
    """On the clock, with nothing remembered but the compiled code."""
    methods._diagram.cache_clear()
    methods._sweep.cache_clear()
    return timed(work, time.monotonic)


def graphillion(side: int, districts: int, bounds: tuple[int, int]) -> tuple[float, int]:
    """With the edges in rows, and the better of one thread and two."""

    def count() -> int:
        edges = sorted(mewcheck.read_graph(f"grid:{side}x{side}").edges)
        GraphSet.set_universe(edges, traversal="as-is")
        lo, hi = bounds
        return GraphSet.balanced_partitions(num_comps=districts, lower=lo, upper=hi).len()

    results = []
    for threads in (1, 2):
        GraphSet.omp_set_num_threads(threads)
        results.append(timed(count, time.monotonic))
    return min(results)


def against_graphillion() -> None:
    heading("Count", "Plans", "mewcheck", "Graphillion", "Ratio")
    for side, districts, bounds in GRIDS:
        problem = mewcheck.Problem(f"grid:{side}x{side}", districts, bounds=bounds)
        ours, plans = afresh(lambda problem=problem: mewcheck.enumerate_plans(problem).count)
        theirs, count = graphillion(side, districts, bounds)
        assert plans == count
        sizes = "..".join(map(str, dict.fromkeys(bounds)))
        name = f"{side}×{side} into {districts} of {sizes}"
        row(name, f"{plans:,}", f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:,.1f}")


def alone(graphs: Path | None) -> None:
    heading("Work", "Result", "Time")
    flags = ["--graph", "grid:8x8", "--districts", 8, "--epsilon", 0]
    raised = ["--limit", "search_steps=1e11", "--limit", "memory_bytes=7e9"]
    seconds, memory = command("enumerate", *flags, *raised)
    row("Count 8×8 into 8, with the limits raised", f"{memory:.1f} GB", f"{seconds:.0f} s")
    halves = mewcheck.Problem("grid:10x10", 2)
    seconds, found = afresh(lambda: mewcheck.enumerate_plans(halves))
    row("Count 10×10 into 2 of any size", f"{found.count:,} plans", f"{seconds:.2f} s")
    forest = mewcheck.Problem("grid:7x7", 7, epsilon=0, target="forest")
    seconds, found = afresh(lambda: mewcheck.enumerate_plans(forest))
    row("7×7 into 7, under `forest`", f"{found.count:,} plans", f"{seconds:.1f} s")
    if not graphs:
        return
    county = {"epsilon": 0.1, "pop_col": "TOTPOP", "where": {"COUNTY": "Cheshire"}}
    cheshire = mewcheck.Problem(graphs / "nh-node-link.json", 2, **county)
    seconds, plans = afresh(lambda: list_plans(cheshire))
    row("List Cheshire County into 2", f"{len(plans):,} plans", f"{seconds:.2f} s")
    free, balanced = (
        mewcheck.Problem(graphs / "iowa.json", 2, pop_col="pop", epsilon=each)
        for each in (None, 0.05)
    )
    seconds, found = afresh(lambda: mewcheck.enumerate_plans(free))
    row("Count Iowa into 2 of any size", f"{found.count:,} plans", f"{seconds:.2f} s")
    seconds, _ = afresh(lambda: find_truth(balanced).draw_plans(10_000, np.random.default_rng(0)))
    row("Exact uniform draws of Iowa into 2 at ε = 0.05", "10,000 plans", f"{seconds:.1f} s")


if __name__ == "__main__":
    for target in ("uniform", "forest"):  # compile
        small = mewcheck.Problem("grid:5x5", 2, epsilon=0.1, target=target)
        mewcheck.enumerate_plans(small), list_plans(small)
    against_graphillion()
    alone(Path(sys.argv[1]) if sys.argv[1:] else None)
