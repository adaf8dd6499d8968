"""Samplers with state of their own: each lifts a plan in one fixed way, and keeps the tree."""

from collections import UserDict, deque

import networkx as nx
import numpy as np
import pytest

import mewcheck
from mewcheck import Problem, State
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.statistical.draws import Draws
from mewcheck.checks.statistical.long_run import LongRuns
from mewcheck.checks.statistical.trials import Trials
from mewcheck.checks.walk_classes import walk_classes
from mewcheck.model.plans import assignment_of
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.catalogue import named_step
from mewcheck.spaces.marked_trees import lifted_space
from walks import result

PAW = Problem(nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (1, 3), (3, 4)]), 2)
pytestmark = pytest.mark.usefixtures("no_diagnosis")


def lifted(problem, plan):
    inside = [edge for edge in problem.edges if any(district >= set(edge) for district in plan)]
    graph = nx.Graph((u, v, {"weight": (u, v) not in inside}) for u, v in problem.edges)
    tree = frozenset((min(e), max(e)) for e in nx.minimum_spanning_edges(graph, data=False))
    return State(tree, tree.difference(inside))


def chain_of(name):
    step = named_step(name)

    def run(problem, plan, steps, rng):
        state = lifted(problem, plan)
        for _ in range(steps):
            yield mewcheck.plan_of(state := step(problem, state, rng))

    return run


def keeping_its_tree(name):
    step, held = named_step(name), [None]

    def on_plans(problem, plan, rng):
        if held[0] is None or mewcheck.plan_of(held[0]) != plan:
            held[0] = lifted(problem, plan)
        held[0] = step(problem, held[0], rng)
        return mewcheck.plan_of(held[0])

    return mewcheck.plan_sampler(on_plans)


@pytest.mark.parametrize(
    "plugged",
    [
        lambda name: mewcheck.plan_runner(chain_of(name)),
        pytest.param(keeping_its_tree, marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize(("name", "verdict"), [("reference", "pass"), ("tau-upside-down", "fail")])
def test_they_are_judged_on_long_runs_alone(plugged, name, verdict):
    report = mewcheck.check(plugged(name), PAW, detect=0.05)
    assert (report.verdict, result(report, "long-run").verdict) == (verdict, verdict)
    assert "flow" not in [check.name for check in report.checks]


@pytest.mark.parametrize(("held", "verdict"), [("class", "inconclusive"), ("three plans", "fail")])
def test_lifting_every_plan_into_one_class_of_a_reducible_walk_is_no_fault(held, verdict):
    problem = Problem("grid:3x3", 3, epsilon=0)
    space = lifted_space(problem)
    labels = walk_classes(space)
    inside = space.plan_index[labels == np.bincount(labels).argmax()]
    plans = [space.plans[k] for k in inside] if held == "class" else space.plans[:3]

    def run(problem, plan, steps, rng):
        return rng.choices(plans, k=steps)

    assert mewcheck.check(mewcheck.plan_runner(run), problem).verdict == verdict


@pytest.mark.parametrize(("stuck", "trapped"), [(0, False), (0.1, True)])
def test_a_few_trapped_chains_are_noticed_before_their_starts_are_blamed(stuck, trapped):
    plans = lifted_space(PAW).plans

    def run(problem, plan, steps, rng):
        return [plan] * steps if rng.random() < stuck else rng.choices(plans, k=steps)

    case = Case(resolve(mewcheck.plan_runner(run)), PAW, SERIAL)
    runs = LongRuns(Trials(case.sampler, Draws(case)), own_state=True)
    runs.add([runs.run(64, np.random.SeedSequence(0))])
    assert runs._mixing.recalls(errors=3) == trapped


@pytest.mark.parametrize(("cuts", "verdict"), [([1, 2, 3], "pass"), ([1, 2, 3, 3], "fail")])
def test_the_last_plan_alone_is_enough(cuts, verdict):
    def run(problem, plan, steps, rng):
        cut = 1  # whatever the plan: a transient that a few steps wear off
        for _ in range(steps):
            cut = rng.choice(cuts) if rng.random() < 0.5 else cut
        return [0] * cut + [1] * (4 - cut)

    assert (
        mewcheck.check(mewcheck.plan_runner(run), Problem("grid:1x4", 2), detect=0.05).verdict
        == verdict
    )


def test_a_run_of_the_wrong_length_is_bad_input():
    with pytest.raises(mewcheck.InputError, match="another number of plans"):
        mewcheck.check(mewcheck.plan_runner(lambda problem, plan, steps, rng: [plan] * 3), PAW)


def refill(districts, plan):
    for kept, district in zip(districts, sorted(plan, key=min), strict=True):
        kept.clear()
        (kept.update if isinstance(kept, set) else kept.extend)(district)


def relabel(labels, plan):
    for node, label in enumerate(assignment_of(plan)):
        labels[node] = label


@pytest.mark.parametrize(
    ("held", "write"),
    [
        ([set(), set()], refill),
        (([], []), refill),
        ({"a": set(), "b": set()}.values(), refill),
        (np.array([set(), set()]), refill),
        ([0] * 5, relabel),
        ({}, relabel),
        (UserDict(), relabel),
        (np.zeros(5, int), relabel),
        (bytearray(5), relabel),
        (deque([0] * 5), relabel),
    ],
)
@pytest.mark.parametrize(("thin", "with_start"), [(1, False), (3, False), (3, True)])
def test_one_object_changed_in_place_is_read_at_each_step(held, write, thin, with_start):
    plans = lifted_space(PAW).plans[:7]

    def run(problem, plan, steps, rng):
        for each in plans[not with_start : steps + 1]:
            write(held, each)
            yield held

    walks = mewcheck.plan_runner(run).walks(PAW, plans[:1], records=6 // thin, thin=thin, seed=0)
    assert walks == [plans[thin::thin]]

    def step(problem, plan, rng):
        write(held, plans[plans.index(plan) + 1])
        return held

    assert mewcheck.plan_sampler(step).walks(PAW, plans[:1], records=6, thin=1, seed=0) == [
        plans[1:]
    ]
