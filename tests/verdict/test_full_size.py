"""Flows and coverage where the only truth is a baseline."""

from functools import partial

import networkx as nx
import pytest

import flips
import mewcheck
from mew_reference import merge_split
from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.statistical.sequence import check_statistically
from mewcheck.runtime.rounds import in_full
from mewcheck.runtime.workers import SERIAL
from mewcheck.truth.best import forcing_baseline
from walks import result

BIG = Problem("grid:12x12", 4, epsilon=0.1, target="forest")
SIX = Problem("grid:6x6", 3, epsilon=0.25, target="forest")
slow = partial(pytest.param, marks=pytest.mark.slow)


def at_full_size(step, problem=SIX, seconds=2, **options):
    sampler = resolve(step, on=None if isinstance(step, str) else "plans")
    case = Case(sampler, problem, SERIAL, screening=True, statistical_seconds=seconds, **options)
    with forcing_baseline():
        return in_full(check_statistically(case))


def limited(allowed):
    """Merge-split that refuses the moves which `allowed(problem, old, new)` does."""

    def step(problem, plan, rng):
        new = merge_split.step(problem, plan, rng)
        return new if allowed(problem, plan, new) else plan

    return step


def together(plan, *nodes):
    return any(set(nodes) <= district for district in plan)


def never_more_cut_edges_than(most):
    cut = flips.cut_edges
    return limited(lambda on, old, new: cut(on, new) <= max(most, cut(on, old)))


never_parts_two = limited(lambda _, old, new: together(new, 14, 15) >= together(old, 14, 15))


def pinned(*nodes):
    def step(problem, plan, rng):
        node = rng.choice([v for v in problem.graph if v not in nodes])
        return flips.metropolis(problem, plan, flips.flipped(plan, node, rng), rng)

    return step


@pytest.mark.parametrize("step", ["fast-recom", slow("merge-split"), slow(flips.plain_flip)])
def test_a_sound_sampler_keeps_a_baseline_and_covers_the_map(step):
    found = at_full_size(step)
    assert [result(found, name).verdict for name in ("flow", "coverage")] == ["pass", "pass"]
    assert {check.verdict for check in found.checks} <= {"pass", "skipped"}
    assert any("certified baseline" in note for note in found.notes)


@pytest.mark.parametrize(
    ("step", "said"),
    [(never_more_cut_edges_than(12), "took it back"), slow(never_parts_two, "nodes 14 and 15")],
)
def test_a_hidden_limit_shows_as_a_drift_across_it(step, said):
    flow = result(at_full_size(step, seconds=4), "flow")
    assert flow.verdict == "fail"
    assert said in flow.message


@pytest.mark.slow
def test_a_limit_that_freezes_the_plans_beyond_it_is_no_pass():
    cut = flips.cut_edges
    found = at_full_size(limited(lambda on, *plans: max(cut(on, each) for each in plans) <= 16))
    assert result(found, "flow").verdict == "pass"
    assert "cut edges never rose above 16" in result(found, "coverage").message
    assert found.doubts("uncovered")


@pytest.mark.parametrize(("allowed", "verdict"), [(False, "inconclusive"), slow(True, "warn")])
def test_nodes_that_never_move_are_named(allowed, verdict):
    coverage = result(at_full_size(pinned(14, 15, 20), allow_reducible=allowed), "coverage")
    assert (coverage.verdict, coverage.figures["uncrossed_nodes"]) == (verdict, ["14", "15", "20"])


def test_a_boundary_that_the_target_fixes_need_not_move():
    graph = nx.grid_2d_graph(4, 4)
    nx.add_path(graph, [(0, 0), *range(8)])
    found = at_full_size("fast-recom", Problem(graph, 3, bounds=(8, 8), target="forest"))
    assert result(found, "coverage").verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("steps", [1, 10**5])
def test_with_no_certified_baseline_the_headline_says_so(steps):
    problem = Problem("grid:6x6", 2, epsilon=0.2)
    with forcing_baseline(), mewcheck.limits(baseline_steps=steps):
        report = mewcheck.check("fast", problem)
    assert str(report).splitlines()[0].endswith("the distribution at full size was not tested)")
    assert "clean at full size" not in str(report)
    assert report.verdict == result(report, "coverage").verdict == "pass"


def test_with_neither_windows_nor_a_baseline_nothing_passes():
    with forcing_baseline(), mewcheck.limits(baseline_steps=1):
        assert mewcheck.check("fast", SIX, method="statistical").verdict == "inconclusive"


@pytest.mark.slow
def test_a_baseline_supports_a_statistical_pass():
    with forcing_baseline():
        report = mewcheck.check("fast-recom", SIX, method="statistical", detect=0.05)
    assert report.verdict == "pass"
    assert report.strength.bias <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "verdict"),
    [
        (flips.compactness_bound, "fail"),
        (flips.pinned_past_64, "inconclusive"),
        (merge_split.step, "pass"),
    ],
)
def test_the_twelve_by_twelve_grid(step, verdict):
    assert mewcheck.check(step, BIG, on="plans").verdict == verdict
