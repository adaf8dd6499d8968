"""Every kind of sampler that `check` takes."""

import runpy
from pathlib import Path

import networkx as nx
import pytest

import mewcheck
from mew_reference import cycle_walk, merge_split
from mewcheck import Problem, Program
from toolchains import require_r_with_jsonlite

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = Problem("grid:2x3", 2, bounds=(2, 4), target="forest")
pytestmark = pytest.mark.slow


def rows_of(samplers, problem=SMALL, **settings):
    settings = {"seconds": 0.1, "check": False, "jobs": 1} | settings
    return mewcheck.bench(samplers, problem, **settings).figures["samplers"]


def costs(rows):
    return [row["steps_per_draw"]["mean_edge"] for row in rows]


def test_a_program_costs_what_its_walk_does():
    require_r_with_jsonlite()
    program = Program(["Rscript", EXAMPLES / "r" / "mew.R"])
    assert costs(rows_of([program], method="statistical", steps=200)) == pytest.approx(
        [6.48], rel=0.3
    )


def test_functions_that_run_whole_chains():
    def every_plan(problem, plan, steps, rng):
        return [plan := merge_split.step(problem, plan, rng) for _ in range(steps)]

    def last_plan(problem, plan, steps, rng):
        return every_plan(problem, plan, steps, rng)[-1]

    samplers = ["merge-split", *map(mewcheck.plan_runner, (every_plan, last_plan))]
    exact, every, last = rows_of(samplers, steps=200)
    assert costs([every]) == pytest.approx(costs([exact]), rel=0.2)
    low, high = last["intervals"]["steps_per_draw"]["mean_edge"]
    assert low <= exact["steps_per_draw"]["mean_edge"] <= high < 20


def test_a_step_for_numpys_generator():
    def flip(problem, plan, rng):
        moved = {int(rng.integers(len(problem.populations)))}
        parts = [part ^ moved for part in plan]
        valid = all(2 <= len(p) <= 4 and nx.is_connected(problem.graph.subgraph(p)) for p in parts)
        return frozenset(parts) if valid else plan

    uniform = Problem("grid:2x3", 2, bounds=(2, 4))
    gerrychain = runpy.run_path(str(EXAMPLES / "gerrychain_chains.py"))["rejecting_flip"]
    ours, theirs = rows_of([flip, gerrychain], uniform, on="plans")
    assert ours["basis"] == "exact"
    assert ours["steps_per_draw"] == pytest.approx(theirs["steps_per_draw"])


def test_a_markov_chain_brings_its_own_problem():
    from gerrychain import Graph, MarkovChain, Partition

    example = runpy.run_path(str(EXAMPLES / "gerrychain_chains.py"))
    graph = Graph.from_networkx(nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3)))
    chain = MarkovChain(
        example["flip_any_node"],
        [],
        lambda new, *, rng: example["is_plan"](new),
        Partition(graph, {node: node // 3 for node in range(6)}),
        10,
    )
    (row,) = rows_of([chain], None)
    assert (row["nodes"], row["basis"]) == (6, "exact")


def test_a_step_that_breaks_fails_and_the_others_are_still_measured():
    def broken(problem, forest, rng):
        return cycle_walk.step(problem, forest, rng) if rng.randrange(50) else 1 / 0

    bad, good = rows_of([broken, cycle_walk.step], on="forests")
    assert (bad["verdict"], bad["steps_per_draw"], good["basis"]) == ("fail", None, "exact")
