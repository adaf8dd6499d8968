"""Samplers on targets that give some plans no weight."""

import math
from functools import partial

import pytest

import flips
import mewcheck
from county_maps import county_grid
from mew_reference import cycle_walk, merge_split, recombination, walk
from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.model.trees import tau
from mewcheck.model.validity import plan_defect, tree_defect
from mewcheck.runtime.workers import SERIAL
from mewcheck.spaces.county_trees import ON_ANY_TREES
from mewcheck.verdict.from_windows import check_windows
from mewcheck.verdict.table import examine_windows

pytestmark = pytest.mark.usefixtures("short_unbroken_run", "no_diagnosis")

SLOW = pytest.mark.slow
SOUND = {"marked-trees": walk.step, "forests": cycle_walk.step, "plans": merge_split.step}


def kept_together(plan, penalty=-math.inf):
    return 0.0 if any({0, 4} <= part for part in plan) else penalty


def keeps_together(problem, plan, rng):
    """It holds the constraint itself, and never asks for a weight."""
    if not (move := merge_split.propose(problem, plan, rng)) or kept_together(move.plan) < 0:
        return plan
    return move.plan if rng.random() < move.pair_ratio * move.seam_ratio * move.cut_ratio else plan


def heedless(problem, state, rng, on="plans"):
    return SOUND[on](problem.with_target(PLAIN.target), state, rng)


def redraws(problem, plan, rng):
    while not problem.weight(new := heedless(problem, plan, rng)):
        pass
    return new


def small(**settings):
    return Problem(county_grid("aab", "ccb"), bounds=(2, 4), target="forest", **settings)


def failures(report):
    return [check.name for check in report.checks if check.verdict == "fail"]


PLAIN = small()
CONSTRAINTS = {
    "require": {"require": "cut-edges,max=2"},
    "splits": {"require": "splits,column=county,min=1"},
    "counties": {"counties": "county"},
    "energy": {"energy": kept_together},
}


@pytest.mark.parametrize("penalty", [-math.inf, -1000, -1e9])
def test_a_step_may_shun_what_has_no_weight_or_next_to_none(penalty):
    problem = small(energy=partial(kept_together, penalty=penalty))
    for step, on in (keeps_together, "plans"), (cycle_walk.step, "forests"):
        report = mewcheck.check(step, problem, on=on, jobs=1)
        assert {check.verdict for check in report.checks} == {"pass"}
    assert mewcheck.check(heedless, problem, on="plans", jobs=1).verdict == "fail"


@pytest.mark.parametrize("on", SOUND)
@pytest.mark.parametrize(
    "name", ["require", "counties", *(pytest.param(n, marks=SLOW) for n in ("splits", "energy"))]
)
def test_a_rejection_passes_and_a_step_into_no_weight_is_invalid(on, name):
    problem = small(**CONSTRAINTS[name])
    assert mewcheck.check(SOUND[on], problem, on=on, jobs=1).verdict == "pass"
    report = mewcheck.check(partial(heedless, on=on), problem, on=on, jobs=1)
    assert failures(report) == ["valid-states"]
    assert "weight of zero" in report.checks[0].message


@pytest.mark.parametrize("name", [pytest.param("splits", marks=SLOW), "counties", "energy"])
def test_drawing_again_until_a_constraint_is_met_fails(name):
    report = mewcheck.check(redraws, small(**CONSTRAINTS[name]), on="plans", jobs=1)
    assert "stationarity" in failures(report)


@pytest.mark.parametrize("name", [pytest.param("counties", marks=SLOW), "energy"])
def test_a_proof_covers_the_plans_that_have_weight(name):
    problem = small(**CONSTRAINTS[name])
    assert mewcheck.prove(walk.step, problem, jobs=1).verdict == "pass"
    assert mewcheck.prove(flip_until_allowed, problem, on="plans", jobs=1).verdict == "fail"


def on_county_trees(problem, state, rng, shared_among=None):
    """The paper's walk, rejecting each tree that does not respect counties."""
    new, ratio = walk.propose(problem, state, rng)
    if not (ratio and walk.is_balanced(problem, new)) or tree_defect(problem, new.tree):
        return state
    old, proposed = (
        problem.weight(plan) / tau(shared_among or problem, plan)
        for plan in map(walk.plan_of, (state, new))
    )
    return new if rng.random() < ratio * proposed / old else state


def test_trees_may_respect_counties_or_not():
    problem = Problem(county_grid("aab", "aab"), target="forest", counties="county")
    for step, loose in (on_county_trees, False), (walk.step, True):
        report = mewcheck.check(step, problem, jobs=1)
        assert (report.verdict, ON_ANY_TREES in report.notes) == ("pass", loose)
    miscounted = partial(on_county_trees, shared_among=Problem(problem.graph))
    assert "stationarity" in failures(mewcheck.check(miscounted, problem, jobs=1))


def flip_until_allowed(problem, plan, rng):
    while True:
        new = flips.flipped(plan, rng.randrange(len(problem.graph)), rng)
        if not all(new) or plan_defect(problem, new) or problem.weight(new):
            return flips.metropolis(problem, plan, new, rng)


def few_cut_edges(plan):
    return 0.0 if flips.cut_edges(NINTHS, plan) <= 30 else -math.inf


def own_limit(problem, plan, rng):
    """Sound under either spelling of that limit, on the large graph alone."""
    new = heedless(problem, plan, rng)
    return new if flips.cut_edges(problem, new) <= 30 else plan


def no_seam_ratio(problem, plan, rng):
    if not (move := merge_split.propose(problem, plan, rng)):
        return plan
    odds = move.pair_ratio * move.cut_ratio * recombination.tilt(problem, plan, move.plan)
    return move.plan if rng.random() < odds else plan


def ninths(**settings):
    rows = [row for row in ("aaabbbccc", "dddeeefff", "ggghhhiii") for _ in range(3)]
    return Problem(county_grid(*rows), 3, epsilon=0.15, target="forest", **settings)


NINTHS = ninths()
LIMIT, COUNTIES = {"require": "cut-edges,max=30"}, {"counties": "county"}


@pytest.mark.parametrize(
    ("step", "settings", "verdict"),
    [
        (flips.plain_flip, LIMIT, "pass"),
        (flips.plain_flip, COUNTIES, "pass"),
        (flip_until_allowed, LIMIT, "fail"),
        (own_limit, {"energy": few_cut_edges}, "skipped"),
        pytest.param(own_limit, LIMIT, "skipped", marks=SLOW),
        pytest.param(flip_until_allowed, COUNTIES, "fail", marks=SLOW),
        pytest.param(no_seam_ratio, LIMIT, "fail", marks=SLOW),
    ],
)
def test_windows_make_constraints_anew_and_spare_code_that_holds_its_own(step, settings, verdict):
    case = Case(resolve(step, on="plans"), ninths(**settings), SERIAL, statistical_seconds=4)
    assert check_windows(case, examine_windows).checks[0].verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "on", "settings", "verdict"),
    [
        (keeps_together, "plans", {"energy": partial(kept_together, penalty=-1e9)}, "pass"),
        (walk.step, "marked-trees", COUNTIES, "pass"),
        (redraws, "plans", COUNTIES, "fail"),
    ],
)
def test_the_statistical_tests_agree(step, on, settings, verdict):
    options = {"method": "statistical", "detect": 0.05, "jobs": 1}
    assert mewcheck.check(step, small(**settings), on=on, **options).verdict == verdict
