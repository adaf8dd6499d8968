"""What the statistical tests have found, as findings."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

from mewcheck.checks.case import Case, Found
from mewcheck.checks.other_targets import fitting_targets
from mewcheck.checks.statistical.long_run import CUT_EDGE_MEANS, LongRuns
from mewcheck.checks.statistical.short_walks import STEPS, ShortWalks
from mewcheck.model.features import CUT_EDGES
from mewcheck.model.findings import COARSEST, Check, Doubt, Outcome
from mewcheck.model.problem import Problem
from mewcheck.truth.law import plan_law

_OWN_STATE = (
    "The sampler remembers earlier steps, or uses randomness that no seed controls, so only its "
    "long chains were judged. Drawing from `rng` alone allows an exact check."
)


class Open(NamedTuple):
    """Why long runs earn no pass."""

    doubt: Doubt
    clause: str


SIGNS_OF_A_BIAS = Open("suspicious", "there are signs of a bias, too weak to be sure of")
IN_ONE_CLASS = Open(
    "reducible",
    "they miss the target, but even the paper's walk cannot connect this problem, so a sound "
    "sampler could miss it by as much",
)


def unmixed(long: LongRuns) -> Open:
    if not long.count:
        return Open("coarse", "its steps are too slow for long chains")
    chains = f"chains of {long.length:,} steps"
    return Open(
        "unmixed",
        f"{chains} have not forgotten their starts, so it mixes slowly or cannot reach every plan",
    )


def too_coarse(bound: float) -> Open:
    return Open("coarse", f"they rule out only a bias above {bound:.2g}")


def never_met(strays: int, long: LongRuns) -> Open:
    some = f"{strays:,} of {long.count:,} chains"
    return Open(
        "uncovered", f"{some} never met the others, so it mixes slowly or cannot reach every plan"
    )


def cut_short(long: LongRuns, goal: float) -> Open:
    if not long.mixed:
        return unmixed(long) if long.count else Open("time", "there was no time for long chains")
    bound = long.distance().bound
    return Open(
        "time",
        f"the time ran out when they had ruled out a bias above {bound:.2g}, short of {goal:.2g}",
    )


def findings(
    case: Case,
    short: ShortWalks | None,
    long: LongRuns,
    level: float,
    failing: LongRuns | None,
    left_open: Open | None,
) -> Found:
    found = Found(short.findings(), charts=[short.chart()]) if short else Found(notes=[_OWN_STATE])
    measured, long = long, failing or long
    figures: dict[str, Any] = {"false_alarm_bound": level}
    chains = f"{long.count:,} chains of {long.length:,} steps"
    if long.count:
        figures |= {
            "steps": long.count * long.length,
            "chains": long.count,
            "p_value": long.shares.p_value,
        }
        figures["effective_samples"] = long.count / max(long.kept_variance, 1e-3)
    if failing:
        message = (
            f"{chains} do not follow the target, most clearly in {long.shares.richest} (p = "
            f"{long.shares.p_value:.2g})."
        )
        found.checks.append(
            case.finding("long-run", "fail", "statistical", message, figures, claims=["keeps"])
        )
    if found.failed:
        _add_the_size(case, found, short, measured)
        found.facts |= {"bars"} if measured.bars_plans() else set()
    elif left_open:
        waived = case.screening and left_open.doubt != "suspicious"
        verdict: Outcome = "skipped" if waived else "inconclusive"
        remedy = (
            ""
            if waived
            else f" --detect {COARSEST}, more --seconds or a smaller graph may settle it."
        )
        message = f"Its long chains settle nothing: {left_open.clause}.{remedy}"
        found.checks.append(
            case.finding(
                "long-run", verdict, "statistical", message, figures, doubt=left_open.doubt
            )
        )
    else:
        bound = figures["detectable_bias"] = _rounded_up(long.distance().bound)
        message = (
            f"{chains} forget their starts and agree. No long-run bias is above {bound:.2g} "
            f"{_measure(long)}."
        )
        passed = case.finding(
            "long-run",
            "pass",
            "statistical",
            message,
            figures,
            claims=["valid", "keeps", "reaches"],
        )
        glance = case.screening and case.role == "suite"
        found.checks.append(
            replace(passed, resolution=bound, claims=[] if glance else passed.claims)
        )
        if long.within_classes:
            reducible = (
                f"{case.sampler.kind.reference} cannot connect this problem either, so the "
                "plans that you get depend on the start"
            )
            message = f"Each chain was compared only with the plans that it can reach: {reducible}."
            found.checks.append(case.finding("connectivity", "warn", "statistical", message))
    if case.role == "suite" and not case.screening and not found.failed:
        found.notes.append(f"Resolved statistically: {case.problem}.")
    elif case.role == "suite" and not found.failed:
        found.notes.append(
            "On the other problems that could not be checked exactly, shorter tests found no fault."
        )
    return found


def _rounded_up(bound: float) -> float:
    digits = 1 - math.floor(math.log10(bound))
    return math.ceil(bound * 10**digits - 1e-9) / 10**digits


def _measure(long: LongRuns) -> str:
    return "in total variation" if long.trials.law else "in KS distance on any observable"


def _add_the_size(case: Case, found: Found, short: ShortWalks | None, long: LongRuns) -> None:
    trials, figures = long.trials, {}
    if long.count:
        distance, cuts = long.distance(), long.all.starts[CUT_EDGE_MEANS]
        expected = long.all.starts[CUT_EDGES].mean()
        if trials.law:
            expected = trials.features[CUT_EDGES] @ trials.law.probabilities
        margin = 2 * cuts.std() / math.sqrt(len(cuts))
        figures = {"bias_tv" if trials.law else "bias_ks": distance.estimate}
        figures |= {"mean_cut_edges": float(cuts.mean()), "target_mean_cut_edges": float(expected)}
        when = "In the long run" if long.mixed else f"Within {long.length:,} steps, too few to mix,"
        most = f" (at most {distance.bound:.2g})" * long.mixed
        size = (
            f" {when} its plans are about {distance.estimate:.2g}{most} from the target "
            f"{_measure(long)}, with a mean of {cuts.mean():.4g} ± {margin:.1g} cut edges where "
            f"the target has {expected:.4g}."
        )
    else:
        assert short
        figures = {"bias_ks": short.shift()}
        size = (
            f" Within {STEPS} steps an observable shifts by {figures['bias_ks']:.2g} in KS "
            "distance."
        )
    place = max(k for k, check in enumerate(found.checks) if check.verdict == "fail")
    failure = found.checks[place]
    found.checks[place] = replace(
        failure, message=failure.message + size, figures=failure.figures | figures
    )
    found.checks += _other_targets(case, long)


def _other_targets(case: Case, long: LongRuns) -> list[Check]:
    if not (long.count and long.mixed and long.trials.law):
        return []
    claimed = long.distance()

    def fits(other: Problem) -> bool:
        """Near it, with no sign of a gap, while the claimed one is plainly off."""
        fit = long.distance(plan_law(other).probabilities)
        return fit.surprise < 3 and fit.bound < 0.1 and claimed.surprise > 10

    return fitting_targets(case.problem, fits, "statistical")
