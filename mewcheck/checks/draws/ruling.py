"""What the comparison of drawn plans with the truth says of their sampler."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from mewcheck.checks.case import Case
from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.words import finding, truth_in_words
from mewcheck.checks.draws.populations import OfPopulations
from mewcheck.model.findings import COARSEST, Check, Doubt
from mewcheck.model.plans import Assignments
from mewcheck.model.totals import Floats
from mewcheck.samplers.drawing import DrawnPlans
from mewcheck.stats.bounds import GROUPS, MISS, share_margin, total_variation
from mewcheck.stats.weights import HEAVY_WEIGHTS
from mewcheck.truth.identities.pool import by_batches
from mewcheck.truth.law import PlanLaw

_MOST_PLANS_FOR_TV = 500  # the draws that bound total variation grow as the root of the plans
_BESIDE_WINDOWS = 2 * COARSEST  # at full size, where the pass rests on them


def finding_on(case: Case, look: Comparison, drawn: DrawnPlans) -> Check:
    check = finding(look)
    figures = check.figures | {"bounds_sample": False, "calls": drawn.calls}
    figures["false_alarm_bound"] = case.alpha
    check, allowing = replace(check, figures=figures), ""
    if isinstance(look, OfPopulations):
        figures |= {"population_worth": look.worth_of_one, "finite_size_allowance": look.allowance}
        allowing = (
            f" One population is worth about {look.worth_of_one:,.0f} independent draws, so a bias "
            f"of about {look.allowance:.2g} was allowed for its size."
        )

    def undecided(doubt: Doubt, message: str) -> Check:
        return replace(check, verdict="inconclusive", doubt=doubt, message=message, resolution=None)

    if look.trust.doubt == "weights" or (check.verdict == "fail" and _misses_the_best(look)):
        return undecided(
            "weights",
            f"It is not settled whether it is sound, as {HEAVY_WEIGHTS}. Check it on a smaller "
            "graph, or under a target that is nearer to what it draws.",
        )
    if check.verdict == "fail":
        return replace(check, message=check.message + allowing)
    if (p_value := _chance_of_no_spread(look, drawn.calls)) <= look.alpha:
        message = f"No observable varies in {drawn.calls:,} calls, though the target's plans do."
        figures["p_value"] = p_value
        return replace(check, verdict="fail", doubt=None, message=message, resolution=None)
    bound, distance = _bound(look, drawn)
    figures["bias_bound"] = bound
    compared = (
        f"Its {len(drawn.plans):,} plans, worth {look.effective:,.0f} independent draws, were "
        f"compared with {truth_in_words(figures)}."
    )
    if check.doubt == "suspicious":
        remedy = f"Give --detect {bound / 2:.1g} for more calls."
        return undecided("suspicious", f"{compared} It seems that {look.ruling.reason}. {remedy}")
    passed = replace(check, verdict="pass", doubt=None, claims=["keeps", "reaches"])
    message = (
        f"{compared} No fault shows, and its bias is at most {bound:.2g} in {distance} (99% "
        f"confidence).{allowing}"
    )
    if not look.trust.doubt and look.edge_gap <= look.wanted:
        if case.screening and (case.role != "given" or bound <= _BESIDE_WINDOWS):
            return replace(passed, message=message, resolution=None, claims=[])
        if bound <= look.wanted:
            return replace(passed, message=message, resolution=bound)
    remedy = f"Give --detect {look.wanted:g} to go on until that is settled"
    if isinstance(look, OfPopulations):
        remedy += ", or use larger populations"
    return undecided("coarse", f"{message} That is too coarse for a pass. {remedy}.")


def _misses_the_best(look: Comparison) -> bool:
    """Whether a steep energy favours plans so rare that weights could not yet make up for them."""
    problem, runs = look.sample.problem, look.pool.runs
    if not (problem.target.energy and (look.pool.weighted or runs.particles)):
        return False

    def energy(plans: Assignments) -> Floats:
        return sum(by_batches(term.values, problem, plans) for term in problem.target.energy)  # type: ignore[return-value]

    best = np.median([run.max() for run in runs.split(energy(look.sample.plans))])
    beyond = look.target.runs.shares @ (energy(look.target.plans) > best + 1e-9)
    return bool(beyond > look.distance / 2 and beyond * look.effective > 1)


def _chance_of_no_spread(look: Comparison, calls: int) -> float:
    """A sample without spread has no error bars, so the usual tests cannot fail it."""
    values = look.sample.values
    if np.ptp(values, axis=1).any() or look.pool.weighted:
        return 1.0
    alike = look.target.runs.shares @ (look.target.values == values[:, :1]).all(axis=0)
    counted = len(look.pool.runs.sizes) if look.pool.runs.particles else len(values[0])
    return min(1.0, float(alike) + look.margin(look.alpha, look.worth)) ** (min(calls, counted) - 1)


def _bound(look: Comparison, drawn: DrawnPlans) -> tuple[float, str]:
    """On the sampler's own law, and so with the error of its sample added."""
    law = look.law
    if law and len(law.plans) == 1:
        return 0.0, "total variation"
    if law and len(law.plans) <= _MOST_PLANS_FOR_TV and len(np.unique(drawn.call)) >= GROUPS:
        errors = errors_by_group(law, drawn, look.pool.runs.shares, law.probabilities)
        bound, distance = total_variation(errors, law.probabilities).bound, "total variation"
    else:
        bound = look.bound + share_margin(look.effective, MISS)
        distance = "KS distance on each observable"
    return min(1.0, math.ceil(1000 * bound) / 1000), distance


def errors_by_group(law: PlanLaw, drawn: DrawnPlans, shares: Floats, expected: Floats) -> Floats:
    """A row for each group of calls: its share of each plan, less what is expected."""
    call = np.unique(drawn.call, return_inverse=True)[1]
    cells = call * GROUPS // (call.max() + 1) * len(expected) + law.index(drawn.plans)
    masses = np.bincount(cells, shares, GROUPS * len(expected)).reshape(GROUPS, -1) * GROUPS
    return masses - np.outer(masses.sum(axis=1), expected)
