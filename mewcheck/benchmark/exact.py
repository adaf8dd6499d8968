"""The cost of a draw and the floor, worked out from a transition matrix."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from mewcheck.adapters.sampler import Sampler
from mewcheck.benchmark.yardstick import Yardstick
from mewcheck.checks.exact.limit import classes, limit_from, solve_drain
from mewcheck.errors import TooLargeError
from mewcheck.model.plans import Assignments, assignment_of, label_type, row_keys
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.model.totals import Floats
from mewcheck.replay.kernel import Kernel
from mewcheck.replay.recover import recover_kernel
from mewcheck.replay.script import NotReplayable
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.costs import unseen_seconds
from mewcheck.spaces.county_trees import LeavesCounties, on_any_trees
from mewcheck.spaces.space import Space

_MOST_STATES = 30_000  # beyond this, solving for every edge takes longer than measuring them
_REPLAY_SECONDS = 30  # nominal
_ROUNDING = 1e-14  # of a squared bias; a solver's own error is near 1e-9


class Solved(NamedTuple):
    """Each has an entry for each of the yardstick's series."""

    costs: Floats
    """Infinite where the average depends on the start for ever, or the series comes to a halt."""
    floors: Floats
    delays: Floats


def matrix_of(sampler: Sampler, problem: Problem, workers: Workers) -> tuple[Space, Kernel] | None:
    """None where replay cannot give a sure one soon."""
    if not sampler.is_chain or sampler.lifts_plans:
        return None
    try:
        space = sampler.kind.space(problem, _MOST_STATES)
        unseen = unseen_seconds(sampler, problem).likely
        kernel = recover_kernel(sampler, space, workers, _REPLAY_SECONDS, unseen)
    except LeavesCounties:
        return matrix_of(sampler, on_any_trees(problem), workers)
    except (TooLargeError, NotReplayable, StepFailed):
        return None
    return (space, kernel) if kernel.certain else None


def solve(space: Space, moves: csr_array, yardstick: Yardstick, cold: Assignments) -> Solved | None:
    """With g − Pg = f − πf, the cost is π((f − πf)(g + Pg)). None if it cannot be solved."""
    if (limit := limit_from(moves, space.target)) is None:
        return None
    districts, label = space.problem.districts, classes(moves)
    plans = np.array([assignment_of(plan) for plan in space.plans], label_type(districts))
    values = np.hstack(list(yardstick.standardised(plans)))[space.plan_index]
    members = csr_array((limit, (label, np.arange(len(label)))))
    masses = members.sum(axis=1)
    within = diags_array(1 / np.where(masses > 0, masses, 1)) @ members
    means = within @ values
    floors, values = masses @ means**2, values - masses @ means
    apart = masses @ (means - masses @ means) ** 2 > _ROUNDING
    # g is fixed only up to a constant in each closed class, so its likeliest state is held at 0.
    order = np.argsort(-limit, kind="stable")
    held = order[np.unique(label[order], return_index=True)[1]][masses > 0]
    free = np.setdiff1d(np.arange(len(label)), held)
    sums = np.zeros_like(values)
    if len(free):
        drain = (diags_array(moves.sum(axis=1)) - moves).tocsr()[free][:, free]
        if (found := solve_drain(drain, values[free])) is None:
            return None
        sums[free] = found
    sums -= (within @ sums)[label]
    costs = (limit @ (values * (2 * sums - values))).clip(0)
    costs[apart | (limit @ values**2 < _ROUNDING)] = math.inf
    matches = row_keys(plans, districts)[:, None] == row_keys(cold, districts)
    start = (matches.mean(axis=1) / space.lifts)[space.plan_index]
    return Solved(costs, floors * (floors > _ROUNDING), np.abs(start @ (sums - values)))
