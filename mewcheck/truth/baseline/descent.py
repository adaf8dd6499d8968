"""Plans that have weight: scattered ones, led to the target's constraints where they miss them.

The compiled mixture walks with each constraint widened to just take in its plan. After each round
the constraints close in behind it, so it never loses ground and no observable needs a scale.
"""

from __future__ import annotations

import numpy as np

from mewcheck.compiled.blend import blend_for
from mewcheck.compiled.chain import MixtureChain
from mewcheck.compiled.guides import guides_to
from mewcheck.errors import NoStartFound
from mewcheck.model.observables import TIE, Splits
from mewcheck.model.plans import Assignments, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.targets import Target
from mewcheck.truth.baseline.scattering import scattered_plan

_NODES_SCATTERED = 1000  # in all, before any walk: on a small graph that spares compiling it
_ATTEMPTS = 6
_WORK_IN_A_ROUND = 5000  # half a millisecond, beside which the calls from Python cost little
# A descent is given up after so many rounds in which no gap has shrunk by this share.
_PATIENCE, _PROGRESS = 300, 0.03


def plan_with_weight(problem: Problem, rng: np.random.Generator, *, winding: bool) -> Assignments:
    """Raises `NoPlanError`, which is a `NoStartFound` unless there is sure to be no such plan."""
    target = problem.target
    for _ in range(max(1, _NODES_SCATTERED // len(problem.populations))):
        plan = scattered_plan(problem, rng, winding=winding)
        if target.have_weight(problem, plan[None])[0]:
            return plan
    walks = _walks_for(problem)
    for attempt in range(_ATTEMPTS):
        walked = problem.with_target(walks[attempt % len(walks)])
        try:
            start = scattered_plan(walked, rng, winding=winding)
        except NoStartFound:
            continue
        end = _descend(problem, walked, start, rng)
        if target.have_weight(problem, end[None])[0]:
            return end
        plan = min(plan, end, key=lambda each: _gaps(problem, each[None]).tolist())
    defect = target.broken_limit(problem, plan_from_labels(plan.tolist()))
    why = f"on the nearest, {defect}" if defect else "the energy is -inf on all that were tried"
    raise NoStartFound(f"found no plan with weight for {problem}: {why}; loosen that")


def _walks_for(problem: Problem) -> list[Target]:
    """Toward compact plans, and away from them. Trees that respect a column split few of it."""
    require, counties = problem.target.require, problem.target.counties
    guides = tuple(guide for each in require for guide in guides_to(each, problem.districts))
    columns = [
        each.observable.column
        for each in require
        if counties is None and isinstance(each.observable, Splits) and each.max is not None
    ]
    compact = [Target(1, 0, (), guides, column) for column in (*columns, counties)]
    return [*compact, Target(0, 0, (), guides, counties)]


def _gaps(problem: Problem, plan: Assignments) -> np.ndarray:
    """By how much the one plan misses each constraint."""
    require = problem.target.require
    values = np.array([each.observable.values(problem, plan)[0] for each in require])
    return abs(values - values.clip(*np.reshape([each.limits for each in require], (-1, 2)).T))


def _descend(
    problem: Problem, walked: Problem, start: Assignments, rng: np.random.Generator
) -> Assignments:
    """The first plan that has weight in `problem`, or else the last."""
    guides, blend = walked.target.require, blend_for(walked)
    seed, watched = int(rng.integers(2**63)), [guide.observable for guide in guides]
    chain = MixtureChain(walked, None, seed=seed, observables=watched)
    rounds = max(1, round(blend.renewal / 2), _WORK_IN_A_ROUND // blend.work)
    limits = chain.goal.settings
    lo, hi = limits.T.copy()
    limits[:] = -np.inf, np.inf
    chain.place_labels(start)
    best, waited, steps = np.full(len(guides), np.inf), 0, 0
    while waited < _PATIENCE:
        (values,), steps = chain.run(1, thin=steps).values, rounds * blend.steps
        gaps, hair = abs(values - values.clip(lo, hi)), TIE * abs(values)
        if not gaps.any():
            plan = chain.run(1, thin=0, plans=True).plans
            if problem.target.have_weight(problem, plan)[0]:
                return plan[0]
        limits[:, 0] = np.where(values < lo, values - hair, lo)
        limits[:, 1] = np.where(values > hi, values + hair, hi)
        gained = gaps < (1 - _PROGRESS) * best
        best, waited = np.where(gained, gaps, best), 0 if gained.any() else waited + 1
    return chain.run(1, thin=0, plans=True).plans[0]
