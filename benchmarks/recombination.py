"""`fast-recom` beside GerryChain's chains, in effective samples of cut edges a second.

    python benchmarks/recombination.py GRAPHS [SECONDS]

GRAPHS is a folder with iowa.json and georgia.json.gz. Each of GerryChain's runs takes SECONDS.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any

import networkx as nx
from gerrychain import Graph, Partition
from gerrychain.proposals import ReCom
from gerrychain.proposals.tree_proposals import ReversibilityError
from timing import heading, row, timed

import mewcheck
from mewcheck.api.resolve import resolve
from mewcheck.compiled.chain import ReComChain
from mewcheck.diagnostics import effective_sample_size
from mewcheck.model.plans import Plan, assignment_of
from mewcheck.samplers.starts import some_start

Rates = tuple[float, float, float]
"""Steps a second, effective samples, and those a second."""


def rates(cuts: Any, steps: int, seconds: float) -> Rates:
    """The first tenth is burn-in, and its time is not counted."""
    size = effective_sample_size([cuts[len(cuts) // 10 :]])
    return steps / seconds, size, size / (0.9 * seconds)


def ours(problem: mewcheck.Problem) -> tuple[Rates, Plan]:
    start = some_start(resolve("fast-recom"), problem, 0)
    chain = ReComChain(problem, start, seed=0, observables=[mewcheck.CutEdges()])
    chain.run(1)
    seconds, stretch = timed(lambda: chain.run(40_000, thin=10))
    return rates(stretch.values[:, 0], 400_000, seconds), chain.state()


def theirs(problem: mewcheck.Problem, start: Plan, proposal: Callable[..., Any]) -> Rates:
    """The bare proposal, with no `MarkovChain` and no updater but the cut edges."""
    graph = Graph.from_networkx(nx.Graph(problem.graph))
    partition, rng = Partition(graph, dict(enumerate(assignment_of(start)))), Random(0)
    began, cuts = time.process_time(), []
    while time.process_time() - began < SECONDS:
        partition = proposal(partition, rng=rng)
        partition.parent = None
        cuts.append(len(partition["cut_edges"]))
    return rates(cuts, len(cuts), time.process_time() - began)


def reversible(
    problem: mewcheck.Problem, start: Plan, balance: dict[str, Any]
) -> tuple[str, Rates]:
    """With the lowest bound on balanced cuts that the run does not break, which is its fastest."""
    for most in range(2, len(problem.populations)):
        try:
            proposal = ReCom.reversible(**balance, max_balanced_edge_cuts=most)
            return f"Reversible ReCom, M = {most}", theirs(problem, start, proposal)
        except ReversibilityError:
            continue
    raise AssertionError("no tree has that many cuts")


def plain(problem: mewcheck.Problem, start: Plan, balance: dict[str, Any]) -> tuple[str, Rates]:
    """Its default trees are its fastest; either way of choosing the pair may mix better."""
    found = [
        (f"`ReCom.{name}`", theirs(problem, start, getattr(ReCom, name)(**balance)))
        for name in ("cut_edges_mst", "district_pairs_mst")
    ]
    return max(found, key=lambda each: each[1][2])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    SECONDS = float(sys.argv[2]) if sys.argv[2:] else 60
    heading("State", "Chain", "Steps a second", "Effective samples", "Those a second", "Ratio")
    for state, file, districts, epsilon, column, peer in (
        ("Iowa", "iowa.json", 4, 0.05, "pop", reversible),
        ("Georgia", "georgia.json.gz", 14, 0.02, "TOTPOP", plain),
    ):
        shape = {"epsilon": epsilon, "pop_col": column}
        problem = mewcheck.Problem(Path(sys.argv[1], file), districts, target="forest", **shape)
        fast, end = ours(problem)
        name, slow = peer(
            problem, end, shape | {"pop_target": sum(problem.populations) / districts}
        )
        for chain, (steps, size, rate) in (("`fast-recom`", fast), (f"GerryChain's {name}", slow)):
            figures = f"{steps:,.0f}", f"{size:,.0f}", f"{rate:,.2f}", f"{rate / slow[2]:,.0f}"
            row(state, chain, *figures)
