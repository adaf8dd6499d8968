"""Samplers that are no chains, in the styles in which people write them."""

import itertools
import json
import math
import random
import sys
from functools import cache

import networkx as nx
import numpy as np
import pytest

import mewcheck
from county_maps import county_grid, random_map
from mew_reference import splitting
from mewcheck import InputError, Problem, Program
from mewcheck.model.plans import assignment_of
from mewcheck.spaces.partitions import PLANS
from walks import result

pytestmark = pytest.mark.usefixtures("short_unbroken_run")

TREES = Problem("grid:2x3", 2, bounds=(2, 4), target="spanning-tree")
UNIFORM = Problem("grid:2x3", 2, bounds=(2, 4))
THREE = Problem("grid:2x4", 3, bounds=(2, 3), target="forest")


def check(draw, problem, **options):
    return mewcheck.check(draw, problem, on="draws", jobs=1, **options)


def attempt(problem, rng, tree=mewcheck.uniform_tree):
    forest = nx.Graph(tree(problem.graph, rng))
    forest.remove_edge(*sorted(forest.edges)[int(rng.random() * (len(forest) - 1))])
    plan = frozenset(map(frozenset, nx.connected_components(forest)))
    return plan if all(problem.bounds[0] <= len(d) <= problem.bounds[1] for d in plan) else None


def direct(problem, rng, **how):
    while not (plan := attempt(problem, rng, **how)):
        pass
    return plan


def weighted(problem, rng, **how):
    plan = direct(problem, rng, **how)
    return plan, problem.log_weight(plan) - mewcheck.log_tau(problem, plan)


def aldous_broder(graph, rng):
    node, entered = 0, {0: None}
    while len(entered) < len(graph):
        node, last = rng.choice(list(graph[node])), node
        entered.setdefault(node, last)
    return [edge for edge in entered.items() if edge[1] is not None]


def kruskal(graph, rng):
    parts = nx.utils.UnionFind()
    edges = sorted(graph.edges, key=lambda _: rng.random())
    return [(u, v) for u, v in edges if parts[u] != parts[v] and not parts.union(u, v)]


@cache
def plans_of(problem):
    return PLANS.space(problem).plans


def test_direct_draws_pass_exactly_and_fail_another_target(no_diagnosis):
    assert str(check(direct, TREES).strength) == "exact"
    wrong = check(direct, UNIFORM)
    law = [each["stationary"] for each in result(wrong, "stationarity").figures["plan_law"]]
    assert wrong.verdict == "fail"
    assert sorted(law) == pytest.approx(
        sorted(math.exp(mewcheck.log_tau(TREES, plan)) / 37 for plan in plans_of(TREES))
    )
    assert result(wrong, "other-target").figures == {"target": "spanning-tree"}


def test_no_target_is_suggested_that_has_plans_which_it_never_gives(no_diagnosis):
    def tilt(plan):
        return -math.inf if any({0, 1} <= d for d in plan) else float(min(map(len, plan)))

    problem = Problem("grid:2x3", 2, bounds=(2, 4), energy=tilt)
    report = check(lambda problem, rng: rng.choice(plans_of(problem)), problem)
    assert report.verdict == "fail"
    assert "other-target" not in [each.name for each in report.checks]


def as_labels(problem, rng):
    plan = plans_of(problem)[rng.integers(len(plans_of(problem)))]
    return np.array(assignment_of(plan)), np.float64(problem.log_weight(plan))


def with_failures(problem, rng):
    if not (plan := attempt(problem, random)):
        return None, -math.inf
    return [list(d) for d in plan], problem.log_weight(plan) - mewcheck.log_tau(problem, plan) + 900


def by_weight(problem, rng):
    plans = plans_of(problem)
    return rng.choices(plans, [problem.weight(plan) for plan in plans])[0]


@pytest.mark.parametrize(
    "draw", [weighted, as_labels, pytest.param(with_failures, marks=pytest.mark.slow)]
)
def test_weighted_draws_pass_exactly_and_are_proved(draw):
    assert str(check(draw, UNIFORM).strength).startswith("exact")
    if draw is not as_labels:  # it needs a float
        assert mewcheck.prove(draw, UNIFORM, on="draws", jobs=1).verdict == "pass"


def floored(problem, rng):
    plan = direct(problem, rng)
    log = problem.log_weight(plan)
    return plan, (max(log, -14) if isinstance(log, float) else log) - mewcheck.log_tau(
        problem, plan
    )


@pytest.mark.slow
def test_proofs(no_diagnosis):
    def proved(draw):
        return mewcheck.prove(draw, Problem("grid:2x2", 2, bounds=(1, 3)), on="draws", jobs=1)

    assert str(proved("sequential-splitting").strength) == "proved"
    assert proved(direct).verdict == proved(floored).verdict == "fail"
    assert proved(as_labels).verdict == "inconclusive"
    assert proved(by_weight).verdict != "fail"
    assert proved(lambda p, rng: splitting.population(p, rng, 50)).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda problem, rng: [0, 1, 0, 1, 0, 1], "not valid"),
        (lambda problem, rng: (direct(problem, rng), math.nan), "must be finite"),
        (lambda problem, rng: (None, -math.inf), "Every attempt fails"),
        (lambda problem, rng: 7, "not a plan"),
    ],
)
def test_what_is_no_draw_fails(draw, words, no_diagnosis):
    failed = result(check(draw, UNIFORM), "valid-states")
    assert failed.verdict == "fail"
    assert words in failed.message


def test_a_step_is_not_taken_for_a_draw():
    with pytest.raises(InputError, match="problem, rng"):
        check(lambda problem, plan, rng: plan, UNIFORM)


def test_a_fault_that_begins_late_is_seen(no_diagnosis):
    calls = itertools.count()

    def tires(problem, rng):
        return rng.choice(plans_of(problem)[: 9 if next(calls) < 500 else 5])

    assert check(tires, UNIFORM).verdict == "fail"


def test_what_replay_cannot_follow_is_compared_with_the_truth(no_diagnosis):
    def unseeded(problem, rng, kept=9):
        return plans_of(problem)[random.Random(rng.getrandbits(64)).randrange(kept)]

    assert check(unseeded, UNIFORM, detect=0.05).strength.evidence == "statistical"
    assert check(lambda problem, rng: unseeded(problem, rng, 8), UNIFORM).verdict == "fail"
    assert check(lambda problem, rng: unseeded(problem, rng, 1), UNIFORM).verdict == "fail"


@pytest.mark.slow
def test_trees_of_the_users_own(no_diagnosis):
    assert (
        check(lambda p, rng: weighted(p, rng, tree=aldous_broder), UNIFORM, detect=0.03).verdict
        == "pass"
    )
    fan = Problem(nx.wheel_graph(5), 2, bounds=(1, 4))
    assert check(lambda p, rng: weighted(p, rng, tree=kruskal), fan).verdict == "fail"


def smc(size, *, fault=(), resample=False):
    """As arrays, with weights that sum to 1 or with none."""

    def draw(problem, rng):
        stages, ones = [splitting.whole_map(problem)], dict.fromkeys(fault, 1)
        for _ in range(problem.districts - 1):
            weights = [math.exp(stage._replace(**ones).log_weight) for stage in stages]
            parents, stages = stages, []
            while len(stages) < size:  # a failed split goes back to drawing a parent
                stages += filter(
                    None, [splitting.split(problem, rng.choices(parents, weights)[0], rng)]
                )
        logs = [s._replace(**ones).log_weight + splitting.log_tilt(problem, s.plan) for s in stages]
        plans, shares = [assignment_of(s.plan) for s in stages], np.exp(logs) / np.exp(logs).sum()
        if resample:
            return np.array(rng.choices(plans, shares, k=size))
        return np.array(plans), np.log(shares)

    return draw


@pytest.mark.slow
@pytest.mark.parametrize("resample", [False, True])
def test_populations(resample):
    assert check(smc(100, resample=resample), THREE, detect=0.05, rng="random").verdict == "pass"
    report = check(smc(200, fault=["orders"], resample=resample), THREE, rng="random")
    assert result(report, "diagnosis").figures["faults"] == ["splitting-no-order-count"]


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 4])
def test_the_bias_of_tiny_populations_is_no_fault(size, monkeypatch):
    monkeypatch.setattr("mewcheck.checks.draws.sampled._PATIENCE", 0.2)
    steep = Problem("grid:2x3", 3, bounds=(1, 4), energy=mewcheck.Linear(mewcheck.CutEdges(), 2))
    report = check(smc(size), steep, rng="random")
    figures = result(report, "distribution").figures
    assert figures["distance"] > 4 / math.sqrt(figures["effective_samples"])
    assert report.verdict != "fail"


@pytest.mark.slow
@pytest.mark.parametrize("hidden", [False, True])
def test_at_full_size_a_limit_that_windows_miss_is_seen(hidden, no_diagnosis):
    def draw(problem, rng):
        plan, log = splitting.draw(problem, rng)
        labels = plan and assignment_of(plan)
        if hidden and plan and sum(labels[u] != labels[v] for u, v in problem.edges) > 38:
            return splitting.FAILED
        return plan, log

    report = check(draw, Problem("grid:12x12", 3, epsilon=0.3, target="forest"), rng="random")
    assert result(report, "windows").verdict == "pass"
    assert report.verdict == ("fail" if hidden else "pass")


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))]
)
def test_the_references_keep_each_target_on_random_maps_with_counties(seed):
    target = ("forest", "uniform", "spanning-tree")[seed % 3]
    problem = random_map(seed, target=target, require=["cut-edges,min=3"] * (seed > 3))
    for name in ("sequential-splitting", "merge-split-counties"):
        report = mewcheck.check(name, problem, method="exact", jobs=1)
        assert result(report, "stationarity").figures["unbalanced_states"] == 0
        assert report.verdict == "pass"


@pytest.mark.slow
def test_trees_that_respect_counties_are_one_draw(no_diagnosis):
    problem = Problem(county_grid("aab", "acb"), 2, target="spanning-tree", counties="county")

    def respecting(graph, rng):
        return mewcheck.uniform_tree(graph, rng, counties="county")

    assert str(check(lambda p, rng: direct(p, rng, tree=respecting), problem).strength) == "exact"
    assert check(direct, problem).verdict == "fail"
    lying = mewcheck.tree_sampler(counties="county")(aldous_broder)
    assert check(lambda p, rng: direct(p, rng, tree=lying), problem).verdict == "fail"


PROGRAM = """
import json, random, sys
hello, cuts = json.loads(sys.argv[1]), [1, 2, 3]
for request in map(json.loads, sys.stdin):
    random.seed(request.get("seed"))
    if request["type"] == "hello":
        answer = {"type": "hello", "protocol": 1, "modes": ["seeded"], "space": "draws",
                  "targets": ["uniform"], **hello}
    elif request["type"] == "problem":
        answer = {"type": "ready"}
        for limit in request.get("require", []):
            labels = limit["labels"]
            cuts = [c for c in cuts if (labels[c - 1] == labels[c]) <= limit["max"]]
    else:
        plans = lambda: [[int(n >= c) for n in range(4)] for c in random.choices(cuts, k=100)]
        walks = [[{"plans": plans()} for _ in range(request["records"])] for _ in request["starts"]]
        answer = {"type": "walks", "walks": walks}
    print(json.dumps(answer), flush=True)
"""


def test_a_program_is_told_of_constraints_only_if_it_heeds_them():
    def program(**hello):
        return Program([sys.executable, "-c", PROGRAM, json.dumps(hello)])

    path = county_grid("aabc")
    required = Problem(path, 2, require="splits,column=county,max=0")
    assert check(program(requirements=["splits"]), required, detect=0.05).verdict == "pass"
    for problem, words in (
        (required, "requirements"),
        (Problem(path, 2, counties="county"), "counties"),
    ):
        report = check(program(), problem)
        assert report.verdict == "inconclusive"
        assert words in result(report, "supported").message
