"""Call a sampler that is no chain many times, and compare its plans with the truth."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from itertools import count

import numpy as np

from mewcheck.checks.audit.observed import observed
from mewcheck.checks.case import Case, Found
from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.rounds import compared_measures, looks
from mewcheck.checks.comparison.words import DISTRIBUTION, without_truth
from mewcheck.checks.draws.populations import OfPopulations
from mewcheck.checks.draws.ruling import finding_on
from mewcheck.checks.statistical.harness import FINEST
from mewcheck.model.findings import COARSEST, Check
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.rounds import InRounds
from mewcheck.samplers.drawing import DrawnPlans, call_cost, draw_plans
from mewcheck.stats.bounds import MISS, share_margin
from mewcheck.truth.best import best_truth
from mewcheck.truth.identities.pool import Pool, pooled
from mewcheck.truth.protocol import TargetSample

_FIRST_PLANS, _FIRST_POPULATIONS = 4000, 8  # the least with which a pass is likely
_TASKS, _PATIENCE = 4, 4
"""A round's calls are split in so many. Work that the answer needs may take so many times more."""


def check_sample(case: Case) -> InRounds[Found]:
    """Each round doubles the calls. Raises `StepFailed`."""
    sampler, problem = case.sampler, case.problem
    with sampler.running(problem):
        sampler.prepare(problem, None)
    drawn, cost = draw_plans(sampler, problem, 1, case.seed), call_cost(sampler, problem)
    truth = best_truth(problem, _FIRST_PLANS)
    observing = observed(problem, case.observe)
    measures = compared_measures(problem, observing.compared)
    wanted = case.detect or COARSEST
    hoped = wanted if case.detect or case.screening or not truth.law else FINEST
    planned = case.statistical_seconds / cost.likely
    most = min(
        math.inf if case.detect else _PATIENCE * case.statistical_seconds / cost.least,
        current_limits().memory_bytes / drawn.size / (8 * len(problem.populations) + 800),
    )
    first = max(_FIRST_POPULATIONS, (case.walks or _FIRST_PLANS) // drawn.size)
    calls, found = int(max(_TASKS, min(first, planned, most))), Found()
    for number in count(1):
        drawn = _extended(case, drawn, calls)
        yield found
        check = _no_plans(case, drawn)
        if len(drawn.plans):
            alpha = case.alpha / number / (number + 1)
            settings = alpha, wanted, None, case.seed, case.workers
            for look in looks(_pool(drawn), truth, measures, *settings):  # noqa: B007
                yield found
            if isinstance(look, TargetSample):
                return Found([_valid(case, drawn), without_truth(problem, look)])
            if drawn.size > 1:
                look = OfPopulations(*(getattr(look, each.name) for each in fields(Comparison)))
            check = finding_on(case, look, drawn)
        calls *= 2
        is_sharp = check.verdict == "pass" and check.figures["bias_bound"] <= hoped
        limit = most if _may_be_settled(check, wanted) else min(planned, most)
        if is_sharp or check.verdict == "fail" or calls > limit:
            break
        found = Found([_valid(case, drawn), check])
    return Found([_valid(case, drawn), check] if len(drawn.plans) else [check], observing.notes)


def _may_be_settled(check: Check, wanted: float) -> bool:
    """More calls mend neither heavy weights nor the bias of small populations."""
    if check.verdict != "inconclusive":
        return False
    if check.doubt == "weights":
        return bool(check.figures["plans"] < _FIRST_PLANS)
    noise = share_margin(check.figures.get("effective_samples", 1), MISS)
    return check.doubt == "suspicious" or check.figures.get("distance", 0) - 2 * noise < wanted


def _extended(case: Case, drawn: DrawnPlans, calls: int) -> DrawnPlans:
    each = -(-(calls - drawn.calls) // _TASKS)
    seeds = np.random.default_rng([case.seed, drawn.calls]).integers(2**31, size=_TASKS).tolist()
    more = case.workers.map(
        lambda seed: draw_plans(case.sampler, case.problem, each, seed), seeds, label="Drawing"
    )
    return DrawnPlans.joined([drawn, *more])


def _pool(drawn: DrawnPlans) -> Pool:
    runs, weights = drawn.runs()
    pool = pooled(runs, weights if drawn.is_weighted else None, particles=drawn.size > 1)
    return replace(pool, in_order=False)


def _valid(case: Case, drawn: DrawnPlans) -> Check:
    message = f"All {len(drawn.plans):,} plans that it gave in {drawn.calls:,} calls are valid."
    check = case.finding("valid-states", "pass", "statistical", message, claims=["valid"])
    return replace(check, claims=[]) if case.screening and case.role == "suite" else check


def _no_plans(case: Case, drawn: DrawnPlans) -> Check:
    message = (
        f"Every attempt in {drawn.calls:,} calls failed, so there is nothing to compare. Widen the "
        "bounds, or let it try again until it has a plan."
    )
    if case.may_decline:
        return case.finding("supported", "skipped", "statistical", message, doubt="declined")
    return case.finding(DISTRIBUTION, "inconclusive", "statistical", message, doubt="coarse")
