"""The compiled walk beside GerryChain's ReCom, and the time and memory of whole commands.

    python benchmarks/speed.py NH.json [walk] [scaling] [commands] [audit]

Times are processor seconds of one core, after compilation, unless a row says otherwise.
It needs mewcheck's [bench] extra.
"""

import json
import sys
import tempfile
from pathlib import Path
from random import Random
from typing import Any

import networkx as nx
from timing import command, heading, row, timed

import mewcheck
from mewcheck.api.resolve import resolve
from mewcheck.compiled.chain import FastChain
from mewcheck.experiments.stand_in import stand_in
from mewcheck.experiments.texas import texas_problem
from mewcheck.samplers.starts import some_start


def steps_a_second(problem: mewcheck.Problem, steps: int) -> float:
    chain = FastChain(
        problem, some_start(resolve("fast"), problem, 0), seed=0, observables=[mewcheck.CutEdges()]
    )
    chain.run(steps // 10, thin=10)  # compiles, and leaves the start behind
    return steps / timed(lambda: chain.run(steps))[0]


def new_hampshire(**options: Any) -> mewcheck.Problem:
    return mewcheck.Problem(sys.argv[1], 2, pop_col="TOTPOP", **{"epsilon": 0.05, **options})


def walk() -> None:
    from gerrychain import Graph, Partition
    from gerrychain.proposals import ReCom

    problem = new_hampshire()
    partition, rng = Partition(Graph.from_networkx(nx.Graph(problem.graph)), "CD"), Random(0)

    def proposals_a_second(name: str) -> float:
        ideal = sum(problem.populations) / 2
        proposal = getattr(ReCom, name)(pop_col="TOTPOP", pop_target=ideal, epsilon=0.05)
        return 300 / timed(lambda: [proposal(partition, rng=rng) for _ in range(300)])[0]

    rate, name = max((proposals_a_second(n), n) for n in ("cut_edges_ust", "cut_edges_mst"))
    row(f"R: GerryChain's faster ReCom on New Hampshire, `{name}`", f"{rate:.0f} steps a second")
    for target in ("spanning-tree", "forest", "uniform"):
        speed = steps_a_second(new_hampshire(target=target), 5_000_000)
        row(
            f"New Hampshire, {target} target", f"{speed:,.0f} steps a second: {speed / rate:,.0f} R"
        )
    graph = stand_in()
    speed = steps_a_second(texas_problem(graph), 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "graph.json").write_text(json.dumps(nx.adjacency_data(graph)))
        energies = [
            "gaussian:cut-edges,mean=3346,beta=0.01",
            "gaussian:mean-median,mean=0,beta=1e5,party=PRES16D,rival=PRES16R",
        ]
        flags = ["--districts", 38, "--epsilon", 0.05, "--pop-col", "TOTPOP", "--steps", 1_000_000]
        _, memory = command(
            "sample", "--graph", path, *flags, *(f"--energy={term}" for term in energies)
        )
    row(
        "Texas-sized graph, 38 districts, γ = 1, two energies",
        f"{speed:,.0f} steps a second, {memory:.2f} GB",
    )


def scaling() -> None:
    for target, districts in (("spanning-tree", 2), ("uniform", 2)):
        problems = [
            mewcheck.Problem(stand_in(n), districts, epsilon=0.05, pop_col="TOTPOP", target=target)
            for n in (320, 3200)
        ]
        small, large = (1e6 / steps_a_second(problem, 1_000_000) for problem in problems)
        row(
            f"A step at 320 and 3,200 nodes, {target} target",
            f"{small:.2f} and {large:.2f} µs: {large / small:.1f} times",
        )


def commands() -> None:
    state = ["--graph", sys.argv[1], "--pop-col", "TOTPOP", "--epsilon", 0.05]
    recom = ["--graph", "grid:3x3", "--districts", 3, "--bounds", 2, 4, "--target", "forest"]
    for name, where, flags in (
        ("reference", "", []),
        ("redraw-until-balanced", "", []),
        ("reference", " on New Hampshire", state),
        ("no-quotient-term", " on New Hampshire", state),
        ("reversible-recom", " on 3×3 into 3", recom),
        ("fast", " on 4×5 into 2", ["--graph", "grid:4x5", "--epsilon", 0]),
    ):
        seconds, memory = command("check", name, *flags)
        row(f"`check {name}`{where}, on the clock", f"{seconds:.0f} s, {memory:.1f} GB")


def audit() -> None:
    problem = mewcheck.Problem("grid:4x4", 2, bounds=(7, 9))
    with tempfile.TemporaryDirectory() as folder:
        mewcheck.sample(problem, steps=1_000_000, out=(path := Path(folder) / "chain.csv"))
        arguments = "audit", path, "--graph", "grid:4x4", "--bounds", 7, 9
        command(*arguments)  # compile
        seconds, memory = command(*arguments)
    row("Audit of 1,000,000 plans in CSV, on the clock", f"{seconds:.0f} s, {memory:.1f} GB")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (walk, scaling, commands, audit)}
    heading("Work", "Measured")
    for name in sys.argv[2:] or parts:
        parts[name]()
