"""Samplers on targets that give some plans no weight."""

import math
from functools import partial

import pytest

import flips
import mewcheck
from county_maps import county_grid
from mew_reference import cycle_walk, merge_split, walk
from mewcheck import Problem
from mewcheck.spaces.county_trees import ON_ANY_TREES

pytestmark = pytest.mark.usefixtures("short_unbroken_run", "no_diagnosis")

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
    assert mewcheck.check(keeps_together, problem, on="plans", jobs=1).verdict == "pass"


@pytest.mark.parametrize("on", SOUND)
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_a_rejection_passes_and_a_step_into_no_weight_is_invalid(on, name):
    problem = small(**CONSTRAINTS[name])
    assert mewcheck.check(SOUND[on], problem, on=on, jobs=1).verdict == "pass"
    report = mewcheck.check(partial(heedless, on=on), problem, on=on, jobs=1)
    assert failures(report) == ["valid-states"]
    assert "weight of zero" in report.checks[0].message
