"""Draws a second under `forest`, by the error of edges' cut rates in chains that start from truth.

    python benchmarks/baseline_speed.py GRAPHS CHECKOUT [NAME...]

CHECKOUT holds this or another mewcheck, whose `fast-recom` runs meanwhile in a second process.
A NAME is a state, or the nodes of a generated map in 14 districts, on which only `baseline` runs.
It exits with 1 unless `baseline` is three times as fast on the mean edge, and as fast on the worst.
"""

import math
import os
import pickle
import subprocess
import sys
import time
from pathlib import Path
from random import Random
from tempfile import TemporaryFile
from typing import Any

import networkx as nx
import numpy as np
from baseline import STATES, state_problem
from gerrychain import Graph, Partition
from gerrychain.proposals import ReCom
from timing import heading, row, timed

from mewcheck import Problem
from mewcheck.benchmark.chains import Recorded
from mewcheck.benchmark.costs import averages_of
from mewcheck.benchmark.precincts import precinct_map
from mewcheck.benchmark.yardstick import Yardstick, find_yardstick
from mewcheck.compiled.chain import MixtureChain
from mewcheck.model.plans import plan_from_labels
from mewcheck.runtime.workers import SERIAL
from mewcheck.stats import draw_costs
from mewcheck.stats.draw_costs import Estimate

CHAINS, RECORDS = 16, 512
LABELS = 10_000_000  # in one chain of `baseline`, which bounds the time to weigh it
GERRYCHAIN_SECONDS, GERRYCHAIN_CHAINS = 30, 3
Run = tuple[float, Recorded]

MERGE_SPLIT = """
import pickle, sys, time
from mewcheck import Problem
try:
    from mewcheck.samplers.fast.chain import ReComChain
except ImportError:
    from mewcheck.compiled.chain import ReComChain
graph, options, starts, records, thin = pickle.load(sys.stdin.buffer)
problem, seconds, plans = Problem(graph, **options), 0, []
for seed, start in enumerate(starts):
    chain = ReComChain(problem, start, seed=seed)
    chain.run(0)
    began = time.process_time()
    plans.append(chain.run(records, thin=thin, plans=True).plans)
    seconds += time.process_time() - began
pickle.dump((seconds, plans), sys.stdout.buffer)
"""


def bare_graph(problem: Problem, column: str) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from((node, {column: n}) for node, n in enumerate(problem.populations))
    graph.add_edges_from(problem.edges)
    return graph


def start_merge_split(checkout: Path, problem: Problem, name: str, starts: Any, thin: int) -> Any:
    _, districts, epsilon, column = STATES[name]
    options = {"districts": districts, "epsilon": epsilon, "pop_col": column, "target": "forest"}
    paths = os.pathsep.join(map(str, (checkout, checkout / "reference")))
    with TemporaryFile() as given:
        plans = [plan_from_labels(start.tolist()) for start in starts]
        pickle.dump((bare_graph(problem, column), options, plans, RECORDS, thin), given)
        given.seek(0)
        settings: Any = {"cwd": checkout, "env": os.environ | {"PYTHONPATH": paths}}
        command = [sys.executable, "-c", MERGE_SPLIT]
        return subprocess.Popen(command, stdin=given, stdout=subprocess.PIPE, **settings)


def ours(problem: Problem, starts: Any) -> Run:
    """Each step is recorded, which is counted in its time."""
    chain = MixtureChain(problem, plan_from_labels(starts[0].tolist()), seed=0)
    chain.run(0)
    steps = min(8 * RECORDS, LABELS // len(problem.populations))

    def walk(start: Any) -> Any:
        chain.place_labels(start)
        return chain.run(steps, plans=True).plans

    seconds, plans = timed(lambda: [walk(start) for start in starts])
    return seconds, Recorded(np.array(plans), 1)


def gerrychain(problem: Problem, name: str, starts: Any, kind: str) -> Run:
    """The bare proposal with its fastest trees, and no `MarkovChain`. Its bias is not charged.

    Its chains are too few to tell which edge is the worst.
    """
    _, districts, epsilon, column = STATES[name]
    ideal = sum(problem.populations) / districts
    proposal = getattr(ReCom, kind)(pop_col=column, pop_target=ideal, epsilon=epsilon)
    graph, rng, runs, spent = Graph.from_networkx(bare_graph(problem, column)), Random(0), [], 0.0
    for number, start in enumerate(starts[:GERRYCHAIN_CHAINS], 1):
        partition, plans = Partition(graph, dict(enumerate(start.tolist()))), []
        while spent < GERRYCHAIN_SECONDS * number / GERRYCHAIN_CHAINS:
            began = time.process_time()
            partition = proposal(partition, rng=rng)
            partition.parent = None
            spent += time.process_time() - began
            plans.append(np.array(partition.assignment.to_vector(), np.uint8))
        runs.append(plans)
    steps = min(map(len, runs))
    thin = math.ceil(steps / RECORDS)
    kept = Recorded(np.array([run[thin - 1 : steps : thin] for run in runs]), thin)
    return spent * len(runs) * kept.steps / sum(map(len, runs)), kept


def draws_a_second(run: Run, truth: Yardstick) -> list[Estimate]:
    """On the mean edge and the worst. Chains that are too short give only upper bounds."""
    seconds, recorded = run
    found = averages_of(recorded, truth).of(truth.edges)
    every = np.arange(len(truth.edges))
    level = draw_costs.settled_level(found, [(every, False), (every, True)])
    steps = len(recorded.plans) * recorded.steps / seconds
    costs = (draw_costs.cost(found, level, worst=w, thin=recorded.thin) for w in (False, True))
    return [Estimate(steps / c.value, steps / c.high, steps / max(c.low, 1e-9)) for c in costs]


def show(name: str, sampler: str, run: Run, rates: list[Estimate], best: list[Estimate]) -> None:
    cells = [f"{len(run[1].plans) * run[1].steps / run[0]:,.0f}", f"{run[0]:.0f}"]
    for rate, top in zip(rates, best, strict=False):
        told = "{:,.1f} ({:,.1f} to {:,.1f})".format(*rate)
        ratio = f"{top.value / rate.value:,.1f}"
        cells += [told, ratio] if rate.low else [f"at most {rate.value:.2g}", f"at least {ratio}"]
    row(name, sampler, *[*cells, "", ""][:6])


def is_fast_enough(graphs: Path, checkout: Path, name: str) -> bool:
    if name in STATES:
        problem = state_problem(graphs, name)
    else:
        problem = Problem(precinct_map(int(name)), 14, epsilon=0.02, pop_col="pop", target="forest")
    if isinstance(truth := find_yardstick(problem, (), 0, SERIAL, math.inf), str):
        sys.exit(truth)
    starts = truth.starts(CHAINS, np.random.default_rng(0))
    thin = problem.districts**2 // 4  # five or more records for a draw
    other = name in STATES and start_merge_split(checkout, problem, name, starts, thin)
    best = draws_a_second(run := ours(problem, starts), truth)
    show(name, "`baseline`", run, best, best)
    if not other:
        return True
    for kind in ("cut_edges_mst", "district_pairs_mst"):
        run = gerrychain(problem, name, starts, kind)
        show(name, f"GerryChain's `ReCom.{kind}`", run, draws_a_second(run, truth)[:1], best)
    seconds, plans = pickle.loads(other.communicate()[0])
    mean, worst = draws_a_second(run := (seconds, Recorded(np.array(plans), thin)), truth)
    show(name, "`fast-recom`", run, [mean, worst], best)
    return best[0].value >= 3 * mean.value and best[1].value >= worst.value


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    edges = "Draws a second, mean edge", "Ratio", "Worst edge", "Ratio"
    heading("Map", "Sampler", "Steps a second", "CPU seconds", *edges)
    folders = [Path(folder).resolve() for folder in sys.argv[1:3]]
    names = sys.argv[3:] or ["Georgia", "Texas", "1000", "10000"]
    results = [is_fast_enough(*folders, name) for name in names]
    sys.exit(not all(results))
