"""Each speed and memory target beside its peer, in one run.

    python benchmarks/speed.py NH.json [walk] [scaling] [enumeration] [check] [commands] [audit]

Times are processor seconds of one core, after compilation, unless a row says otherwise.
It needs mewcheck's [bench] extra.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import networkx as nx

import mewcheck
from mewcheck.api.resolve import resolve
from mewcheck.experiments.stand_in import stand_in
from mewcheck.experiments.texas import texas_problem
from mewcheck.samplers.fast.chain import FastChain
from mewcheck.samplers.starts import some_start
from mewcheck.truth import diagram
from mewcheck.truth.law import list_plans


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    diagram._diagram.cache_clear()
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def command(*arguments: Any) -> tuple[float, float]:
    """Seconds on the clock, and the peak gigabytes of all its processes together."""
    import psutil

    began, peak = time.monotonic(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "mewcheck", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(p.memory_full_info().pss for p in [process, *process.children(True)])
            )
        time.sleep(0.25)
    assert process.returncode in (0, 1), arguments
    return time.monotonic() - began, peak / 1e9


def row(work: str, target: str, measured: str) -> None:
    print(f"| {work} | {target} | {measured} |", flush=True)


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
    proposal = ReCom.cut_edges_ust(
        pop_col="TOTPOP", pop_target=sum(problem.populations) / 2, epsilon=0.05
    )
    partition, rng = Partition(Graph.from_networkx(nx.Graph(problem.graph)), "CD"), Random(0)
    rate = 500 / timed(lambda: [proposal(partition, rng=rng) for _ in range(500)])[0]
    row(
        "R: GerryChain's `ReCom.cut_edges_ust` on New Hampshire",
        "",
        f"{rate:.0f} proposals a second",
    )
    for target, goal in (("spanning-tree", 20_000), ("forest", 5000), ("uniform", 1000)):
        speed = steps_a_second(new_hampshire(target=target), 5_000_000)
        row(
            f"New Hampshire, {target} target",
            f"{goal:,} R",
            f"{speed / rate:,.0f} R ({speed:,.0f} steps a second)",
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
        "200 R, under 1 GB",
        f"{speed / rate:,.0f} R, {memory:.2f} GB",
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
            "",
            f"{small:.2f} and {large:.2f} µs: {large / small:.1f} times",
        )


def enumeration() -> None:
    from graphillion import GraphSet

    def peer(side: int) -> tuple[float, int]:
        """Only builds and counts its diagram, even where we also list."""
        GraphSet.set_universe(list(mewcheck.read_graph(f"grid:{side}x{side}").edges))
        return timed(
            lambda: GraphSet.balanced_partitions(num_comps=side, lower=side, upper=side).len()
        )

    def grid(side: int, **options: Any) -> mewcheck.Problem:
        return mewcheck.Problem(f"grid:{side}x{side}", side, epsilon=0, **options)

    list_plans(grid(4)), mewcheck.enumerate_plans(grid(4, target="forest"))  # compile
    ours, plans = timed(lambda: len(list_plans(grid(6))))
    theirs, count = peer(6)
    assert plans == count
    row(
        f"List 6×6 into 6 ({plans:,} plans)",
        "10 times Graphillion",
        f"{theirs / ours:.0f} times ({ours:.2f} s against {theirs:.1f} s)",
    )
    ours, plans = timed(lambda: mewcheck.enumerate_plans(grid(7)).count)
    theirs, count = peer(7)
    assert plans == count
    row(
        f"Count 7×7 into 7 ({plans:,} plans)",
        "no slower",
        f"{theirs / ours:.1f} times ({ours:.1f} s against {theirs:.1f} s)",
    )
    seconds, _ = timed(lambda: mewcheck.enumerate_plans(grid(7, target="forest")))
    row("Its forest-weighted histogram", "60 s", f"{seconds:.1f} s")
    cheshire = new_hampshire(epsilon=0.1, where={"COUNTY": "Cheshire"})
    seconds, plans = timed(lambda: len(list_plans(cheshire)))
    row(f"List Cheshire County's {plans:,} plans", "1 s", f"{seconds:.2f} s")


def check() -> None:
    mewcheck.check("fast", mewcheck.Problem("grid:2x7", 2, epsilon=0), jobs=1)  # compile
    problem = mewcheck.Problem("grid:4x4", 2, epsilon=0)
    (ours, fast), (theirs, reference) = (
        timed(lambda name=name: mewcheck.check(name, problem, method="exact", jobs=1))
        for name in ("fast", "reference")
    )
    assert fast.verdict == reference.verdict == "pass"
    row(
        "Full check of `fast` on 4×4 into 2",
        "15 times the reference",
        f"{theirs / ours:.0f} times ({ours:.0f} s against {theirs:.0f} s)",
    )


def commands() -> None:
    state = ["--graph", sys.argv[1], "--pop-col", "TOTPOP", "--epsilon", 0.05]
    recom = ["--graph", "grid:3x3", "--districts", 3, "--bounds", 2, 4, "--target", "forest"]
    for name, goal, arguments in (
        ("`check reference`", "10 s", ["check", "reference"]),
        ("`check reference` on New Hampshire", "60 s", ["check", "reference", *state]),
        (
            "GerryChain's Reversible ReCom on 3×3 into 3",
            "30 s",
            ["check", "reversible-recom", *recom],
        ),
        ("`prove reference`", "60 s", ["prove", "reference"]),
        ("`check redraw-until-balanced`", "60 s", ["check", "redraw-until-balanced"]),
        (
            "Full check of `fast` on 4×5 into 2",
            "300 s, under 4 GB",
            ["check", "fast", "--graph", "grid:4x5", "--epsilon", 0],
        ),
    ):
        seconds, memory = command(*arguments)
        row(f"{name}, on the clock with two cores", goal, f"{seconds:.0f} s, {memory:.1f} GB")


def audit() -> None:
    problem = mewcheck.Problem("grid:4x4", 2, bounds=(7, 9))
    with tempfile.TemporaryDirectory() as folder:
        for plans in (1_000_000, 10_000_000):
            mewcheck.sample(problem, steps=plans, out=(path := Path(folder) / "chain.csv"))
            seconds, memory = command("audit", path, "--graph", "grid:4x4", "--bounds", 7, 9)
            row(
                f"Audit of {plans:,} plans in CSV, on the clock",
                "under 1 GB",
                f"{seconds:.0f} s, {memory:.2f} GB",
            )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (walk, scaling, enumeration, check, commands, audit)}
    print("| Work | Target | Measured |\n|---|---|---|")
    for name in sys.argv[2:] or parts:
        parts[name]()
