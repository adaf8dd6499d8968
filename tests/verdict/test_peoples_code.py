"""Samplers as researchers write them, each of a kind that once could mislead a checker."""

import random

import networkx as nx
import pytest

import flips
import mewcheck
import people
from mew_reference import cycle_walk
from mew_reference import walk as reference
from mewcheck import CutEdges, Linear, Problem
from mewcheck.model.validity import plan_defect
from walks import SMALL, SQUARE, result, walk

pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]
SUITE = {problem.name: problem for problem in mewcheck.default_suite()}
STEEP = Problem("grid:2x3", 2, bounds=(2, 4), energy=Linear(CutEdges(), -8))


@pytest.mark.parametrize(
    ("step", "problem", "options", "verdict"),
    [
        (people.strict_bounds, Problem("grid:3x3", 3, epsilon=0), {}, "fail"),
        (people.bool_weights, SMALL, {}, "fail"),
        (people.exp_underflow, SUITE["tiny weights"], {}, "fail"),
        (people.short_cycles, SUITE["ring"], {}, "fail"),
        pytest.param(people.exp_underflow, None, {}, "fail", marks=pytest.mark.slow),
        pytest.param(people.short_cycles, None, {}, "fail", marks=pytest.mark.slow),
        pytest.param(people.plan_cache, None, {}, "pass", marks=pytest.mark.slow),
        (people.gibbs_roulette, SMALL, {}, "pass"),
        (people.empty_draw, SMALL, {}, "pass"),
        (people.unsigned, SMALL, {}, "pass"),
        (people.shuffle_rows, SQUARE, {"rng": "numpy"}, "pass"),
        (people.shuffle_rows, SQUARE, {}, "inconclusive"),
        (people.shuffle_rows, SQUARE, {"rng": "random"}, "fail"),
        (people.numpy_rare_jump, SMALL, {"rng": "numpy"}, "pass"),
        (people.numpy_rare_jump, SMALL, {}, "pass"),
        (people.module_generator, STEEP, {}, "pass"),
        (people.float32, SMALL, {"expect": "paper"}, "pass"),
    ],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_exact_verdicts(step, problem, options, verdict):
    report = mewcheck.check(step, problem, **options)
    assert report.verdict == verdict
    assert "long-run" not in [check.name for check in report.checks]


def test_single_precision_only_warns():
    kept = result(mewcheck.check(people.float32, SMALL), "stationarity")
    assert (kept.verdict, kept.figures["bias_tv"] < 1e-8) == ("warn", True)


def test_each_problem_starts_from_the_sampler_as_it_was_loaded(monkeypatch):
    monkeypatch.setattr("mewcheck.checks.suite.default_suite", lambda: (SMALL, STEEP, SMALL))
    for jobs in (1, 2):
        assert mewcheck.check(people.plan_cache, jobs=jobs).verdict == "pass"
    assert not people._DENSITIES


@pytest.mark.parametrize("calls", [15_000, pytest.param(0, marks=pytest.mark.slow)])
def test_an_exact_pass_must_survive_a_long_run(monkeypatch, calls):
    monkeypatch.undo()  # this one is about the run at its real length
    if calls:
        monkeypatch.setattr(people.cooling, "calls", calls)
        monkeypatch.setattr("mewcheck.checks.case.UNBROKEN_STEPS", 12_000)
    report = mewcheck.check(people.cooling, SMALL)
    assert report.verdict == "fail"
    assert "a chain of" in result(report, "replay").message


def test_statistics_take_over_where_replay_would_take_minutes():
    report = mewcheck.check(people.three_steps, SMALL, walks=500, jobs=1)
    assert (report.verdict, report.strength.evidence) == ("pass", "statistical")


def stays_put(problem, state, rng):
    return (
        reference.step(problem, state, rng) if len(problem.edges) >= len(problem.graph) else state
    )


def refuses(problem, state, rng):
    raise NotImplementedError("one district")


def searches_for_ever(problem, state, rng):
    while rng.choice(problem.edges) in state.tree:
        pass
    return state


@pytest.mark.parametrize(
    ("step", "place"),
    [(walk(), -2), (walk(), -1), (stays_put, -2), (refuses, -1), (searches_for_ever, -2)],
)
def test_a_tree_and_one_district_may_be_declined(step, place):
    with mewcheck.limits(step_seconds=1):
        report = mewcheck.check(step, mewcheck.default_suite()[place])
    assert [(check.name, check.verdict) for check in report.checks] == [("supported", "skipped")]


def test_not_implemented_declines_a_problem_but_not_a_branch():
    def on_a_branch(problem, state, rng):
        return (refuses if rng.random() < 0.1 else reference.step)(problem, state, rng)

    assert [mewcheck.check(step, SQUARE).checks[0].verdict for step in (refuses, on_a_branch)] == [
        "skipped",
        "fail",
    ]


def test_but_they_may_not_be_got_wrong():
    assert mewcheck.check("redraw-until-balanced", mewcheck.default_suite()[-2]).verdict == "fail"
    assert mewcheck.check(walk(), Problem("grid:1x4", 2)).verdict == "fail"


def test_a_crash_shows_the_innermost_line_of_the_users_code():
    def inner(graph):
        return nx.shortest_path(graph, 0, 99)

    message = result(
        mewcheck.check(lambda p, s, rng: inner(p.graph), SMALL), "valid-states"
    ).message
    assert "NodeNotFound" in message
    assert message.endswith("`return nx.shortest_path(graph, 0, 99)`")


def test_a_counterexample_in_floats_shows_floats():
    step = walk(accept=lambda rng, odds: random.random() < float(odds) * 0.9**0.5, sound=False)
    lines = result(mewcheck.check(step, SMALL), "detailed-balance").counterexample.lines
    assert not [line for line in lines if line.startswith("flow") and "/" in line]
    assert any("uniform < 0." in line for line in lines)


def by_column(problem, state, rng):
    total = sum(nx.get_node_attributes(problem.graph, "TOTPOP")[node] for node in problem.graph)
    return reference.step(problem, state, rng) if total else state


@pytest.mark.parametrize(
    ("step", "options", "words"),
    [
        (by_column, {}, "reads the column 'TOTPOP'"),
        (lambda p, s, rng: p.graph.edges[0, 1]["shared_perim"] and s, {}, "column 'shared_perim'"),
        (reference.propose, {}, "@mewcheck.Proposal"),
        ("mew_reference.merge_split:step", {}, "--on plans"),
        ("mew_reference.cycle_walk:step", {"on": "plans"}, "--on forests"),
        (mewcheck.plan_sampler(reference.step), {}, "--on marked-trees"),
        (lambda p, partition, rng: partition.flip({}), {}, "takes a GerryChain Partition"),
        (lambda partition, *, rng: partition, {}, "GerryChainSampler"),
        (lambda p, plan, steps, rng: plan, {}, "plan_runner"),
        (people.numpy_rare_jump, {"rng": "random"}, "another kind of generator"),
        (lambda p, s, rng: rng.rand() and s, {}, "another kind of generator"),
        ("cycle-walk", {"on": "plans"}, "moves on forests"),
    ],
)
def test_what_a_step_was_not_meant_for_is_bad_input(step, options, words):
    with pytest.raises(mewcheck.InputError, match=words):
        mewcheck.check(step, SMALL, **options)


def flip_labels(graph, labels, rng, slope=0):
    def cuts(labels):
        return sum(labels[u] != labels[v] for u, v in graph.edges)

    new = labels | {int(rng.integers(len(graph))): int(rng.integers(2))}
    parts = [[node for node in graph if new[node] == label] for label in (0, 1)]
    valid = all(part and nx.is_connected(graph.subgraph(part)) for part in parts)
    return new if valid and rng.random() < 2.0 ** (slope * (cuts(new) - cuts(labels))) else labels


def flip_plan(problem, plan, rng, slope=0):
    labels = {node: label for label, district in enumerate(plan) for node in district}
    return flip_labels(problem.graph, {node: labels[node] for node in problem.graph}, rng, slope)


@pytest.mark.parametrize(
    ("step", "words"), [(flip_plan, "say so with --on plans"), (flip_labels, "problem.graph")]
)
def test_a_numpy_step_that_was_given_the_wrong_things_gets_no_verdict(step, words):
    with pytest.raises(mewcheck.InputError, match=words):
        mewcheck.check(step, Problem("grid:2x3", 2))


def test_an_energy_that_was_not_stated_is_found_and_then_passes():
    def tilted(problem, plan, rng):
        return flip_plan(problem, plan, rng, slope=-1)

    report = mewcheck.check(tilted, Problem("grid:3x3", 2), on="plans")
    energy = result(report, "other-energy").message.split()[-1].removesuffix(".")
    assert (report.verdict, energy[:29]) == ("fail", "linear:cut-edges,slope=-0.693")
    assert mewcheck.check(tilted, Problem("grid:3x3", 2, energy=energy), on="plans")
    other = mewcheck.check("no-degree-ratio", Problem("grid:3x3", 2, bounds=(3, 6)))
    assert "other-energy" not in [check.name for check in other.checks]


def by_labels(problem, labels, rng):
    return flip_labels(problem.graph, {node: labels[node] for node in problem.graph}, rng)


def endless(problem, plan, rng):
    for _ in range(9):
        yield (plan := flips.plain_flip(problem, plan, rng))


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (by_labels, "takes a list of labels"),
        (lambda problem, rng, plan: flips.plain_flip(problem, plan, rng), "in that order"),
        (lambda problem, plan, steps=9, rng=None: [plan for _ in range(steps)], "plan_runner"),
        (lambda *given: (flips.plain_flip(*given), {"moved": True}), "more than the next state"),
        (endless, "plan_runner"),
    ],
)
def test_a_step_of_another_form_gets_no_verdict(step, words):
    with pytest.raises(mewcheck.InputError, match=words):
        mewcheck.check(step, Problem("grid:2x3", 2), on="plans")


@pytest.mark.parametrize(
    "form",
    [
        lambda graph, plan: {node: k for k, district in enumerate(plan) for node in district},
        lambda graph, plan: dict(enumerate(plan)),
        lambda graph, plan: [graph.subgraph(district).nodes for district in plan],
    ],
)
def test_a_step_names_nodes_as_its_graph_does_whatever_their_ids(form):
    def step(problem, plan, rng):
        return form(problem.graph, flips.plain_flip(problem, plan, rng))

    shuffled = nx.Graph(sorted(SMALL.edges))
    assert list(shuffled) != sorted(shuffled)
    assert mewcheck.check(step, Problem(shuffled, 2, bounds=(2, 4)), on="plans")


def test_a_forest_may_come_back_as_a_graph():
    def step(*given):
        return nx.Graph([(v, u) for u, v in cycle_walk.step(*given)])

    assert mewcheck.check(step, SQUARE, on="forests")


@pytest.mark.parametrize(
    ("name", "bent"),
    [("tiny floats", lambda w: max(w, 1e-300)), ("huge floats", lambda w: min(w, 1e300))],
)
def test_the_furthest_floor_or_cap_on_floats_shows(name, bent):
    def step(problem, plan, rng):
        new = flips.flipped(plan, rng.randrange(len(problem.graph)), rng)
        if plan_defect(problem, new):
            return plan
        return (
            new if rng.random() < bent(problem.weight(new)) / bent(problem.weight(plan)) else plan
        )

    assert result(mewcheck.check(step, SUITE[name], on="plans"), "stationarity").verdict == "fail"
