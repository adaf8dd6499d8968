"""Compare the exact law of a sampler that is no chain with its target."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from mewcheck.adapters.uniform_trees import noting_tree_calls
from mewcheck.checks.case import Case, Found
from mewcheck.checks.draws.law import MOST_PLANS, GivesPopulations, Outcomes, outcomes_of, trial
from mewcheck.checks.exact import witness
from mewcheck.checks.exact.confirmation import FALSE_ALARM, PARTS_OF_THE_RUN
from mewcheck.checks.exact.examination import HARMLESS_BIAS, cut_edges_in, distance_between
from mewcheck.checks.exact.tree_functions import check_tree_functions
from mewcheck.checks.exact.whole import replayed_failure
from mewcheck.checks.other_targets import fitting_targets
from mewcheck.errors import TooLargeError
from mewcheck.model.exhibits import distribution_chart
from mewcheck.model.findings import Check, Counterexample, Evidence
from mewcheck.model.plans import assignment_of
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.model.totals import Floats
from mewcheck.replay.purity import require_no_hidden_generator
from mewcheck.replay.recover import GRIDDED, LOOPED
from mewcheck.replay.script import NotReplayable, TooManyWays
from mewcheck.samplers.costs import unseen_seconds
from mewcheck.samplers.drawing import call_cost
from mewcheck.spaces.draws import DRAWS, Drawn
from mewcheck.spaces.space import Space, require_valid
from mewcheck.stats.p_values import fits_law, smallest_of

_FEWEST_CALLS, _SECONDS_OF_CALLS = 600, 10  # nominal


def check_law(case: Case) -> Found:
    """Raises `StepFailed` only for what a real generator has led to."""
    sampler, problem = case.sampler, case.problem
    insists = case.method == "exact" and case.role == "given"
    try:
        space = DRAWS.space(problem, None if insists else MOST_PLANS)
        try:
            replayer = trial(sampler, problem)
            seconds = replayer.seconds_for_a_run() + unseen_seconds(sampler, problem).likely
            affordable = math.inf if insists else case.replay_seconds / seconds
            outcomes = outcomes_of(replayer, sampler, affordable)
        except StepFailed as failure:
            return replayed_failure(case, failure)
        found = _judged(case, space, outcomes)
        if found.failed:
            require_no_hidden_generator(sampler, problem, [None])
        found.checks += real_calls(case, outcomes, long=not found.failed)
        return found
    except TooLargeError as size:
        if insists:
            raise
        return _no_law(case, size.cause, is_large=True)
    except NotReplayable as obstacle:
        return _no_law(case, obstacle, is_large=isinstance(obstacle, TooManyWays))


def _no_law(case: Case, cause: NotReplayable | str, *, is_large: bool) -> Found:
    message = f"It cannot be checked exactly: {cause}. Only statistical tests can judge it here."
    found = Found(facts={"large"} if is_large else set())
    needed = case.method == "exact"
    if needed or not (is_large or isinstance(cause, GivesPopulations)):
        found.checks.append(
            case.finding(
                "replay",
                "inconclusive" if needed else "warn",
                "exact",
                message,
                doubt="not-replayed",
            )
        )
    else:
        found.notes.append(message)
    return found


def _judged(case: Case, space: Space, outcomes: Outcomes) -> Found:
    logs = outcomes.log_masses(space)
    if not np.isfinite(logs).any():
        message = "Every attempt fails, so it never gives a plan, though valid plans exist."
        if case.may_decline:
            declined = case.finding("supported", "skipped", "exact", message, doubt="declined")
            return Found([declined], facts={"closed"})
        return Found([case.finding("valid-states", "fail", "exact", message, claims=["valid"])])
    logs -= logsumexp(logs)
    counts = {"states": len(space), "plans": len(space)}
    valid = "Whatever its random choices, it gives a valid plan or a failed attempt."
    found = Found([case.finding("valid-states", "pass", "exact", valid, counts, claims=["valid"])])
    found.notes += [LOOPED] * outcomes.looped + [GRIDDED] * outcomes.gridded
    law = _against_the_target(case, space, outcomes, logs)
    found.checks.append(law)
    if law.verdict == "fail":

        def fits(other: Problem) -> bool:
            return (
                distance_between(np.exp(logs), replace(space, problem=other).target) < HARMLESS_BIAS
            )

        found.checks += fitting_targets(case.problem, fits, "float")
        cuts = cut_edges_in(space)
        laws = {"target": (cuts, space.target), "the sampler": (cuts, np.exp(logs))}
        found.charts.append(distribution_chart(str(case.problem), "cut edges", laws))
        found.facts |= {"bars"} if np.isinf(logs).any() else set()
    return found


def _against_the_target(case: Case, space: Space, outcomes: Outcomes, logs: Floats) -> Check:
    """It has the name and the figures of a chain's check, as it answers the same question."""
    law, target, distance = np.exp(logs), space.target, distance_between(np.exp(logs), space.target)
    rational = space.rational and not (outcomes.is_weighted or outcomes.rounded)
    evidence: Evidence = "exact" if rational else "float"
    if rational:
        chances = {d.plans[0]: chance for d, chance in outcomes.chances.items() if d.plans}
        total, pairs = sum(chances.values()), zip(space.plans, space.densities, strict=True)
        wrong = sum(chances.get(plan, 0) != total * share for plan, share in pairs)
    else:
        wrong = int((np.abs(logs - space.log_densities) > case.tolerance).sum())
    figures: dict[str, Any] = {"states": len(space), "unbalanced_states": wrong}
    figures |= {"weighted": outcomes.is_weighted, "bias_tv": distance if wrong else 0.0}
    figures |= {} if rational else {"tolerance": case.tolerance}
    figures["plan_law"] = [
        {"plan": assignment_of(plan), "stationary": float(p), "target": float(q)}
        for plan, p, q in zip(space.plans, law, target, strict=True)
    ]
    counted = ", counted by their importance weights," * outcomes.is_weighted
    message = f"Its draws{counted} give each of the {len(space):,} plans its share of the target."
    passed = case.finding(
        "stationarity", "pass", evidence, message, figures, claims=["keeps", "reaches"]
    )
    if not wrong:
        return passed
    if not rational and distance < HARMLESS_BIAS:
        message = f"Its draws{counted} miss the target by only {distance:.1g}, as rounding would."
        return replace(passed, verdict="warn", message=message)
    cuts = cut_edges_in(space)
    message = (
        f"Its draws{counted} are {distance:.3g} from the target in total variation, with a mean "
        f"of {law @ cuts:.4g} cut edges against {target @ cuts:.4g}."
    )
    if missing := int(np.isinf(logs).sum()):
        message += f" It never gives {missing:,} of the {len(space):,} valid plans."
    failed = replace(passed, message=message, counterexample=_furthest(space, law))
    if outcomes.gridded:
        return replace(failed, verdict="inconclusive", doubt="not-replayed")
    return replace(failed, verdict="fail", claims=["keeps"])


def _furthest(space: Space, law: Floats) -> Counterexample:
    gaps = law - space.target
    places = {"x": int(gaps.argmax()), "y": int(gaps.argmin())}
    lines = [
        f"{name} has a share of {law[k]:.6g}, where the target gives it {space.target[k]:.6g}"
        for name, k in places.items()
    ]
    return witness.picture(space.problem, {n: space.plans[k] for n, k in places.items()}, lines)


def real_calls(case: Case, outcomes: Outcomes, *, long: bool) -> list[Check]:
    """Raises `NotReplayable` if a real generator does not bear replay out, or `StepFailed`."""
    sampler, problem, calls = case.sampler, case.problem, _FEWEST_CALLS
    if long and case.unbroken_steps > calls:
        affordable = int(_SECONDS_OF_CALLS / call_cost(sampler, problem).likely)
        calls = max(calls, min(case.unbroken_steps, affordable))

    def rounded(drawn: Drawn) -> Drawn:
        return drawn._replace(log_weights=tuple(round(log, 6) for log in drawn.log_weights))

    places: dict[Drawn, int] = {}
    numbers = [places.setdefault(rounded(drawn), len(places)) for drawn in outcomes.chances]
    chances = np.bincount(numbers, np.array(list(outcomes.chances.values()), float))
    seen: list[int] = []
    with noting_tree_calls() as trees, sampler.running(problem):
        while len(seen) < calls:
            count, seed = min(calls - len(seen), 5 * _FEWEST_CALLS), case.seed + len(seen)
            for drawn in sampler.walks(problem, [None], records=count, thin=1, seed=seed)[0]:
                if (place := places.get(rounded(drawn))) is None:
                    require_valid(DRAWS, problem, drawn, None)
                    raise NotReplayable("with a real generator it gave a draw that replay did not")
                seen.append(place)
    parts = (np.array(seen[calls - calls // part :]) for part in PARTS_OF_THE_RUN)
    if (p_value := smallest_of([fits_law(part, chances) for part in parts])) < FALSE_ALARM:
        raise NotReplayable(
            "with a real generator, its draws were not distributed as replay predicts (p = "
            f"{p_value:.1g})"
        )
    message = f"With a real generator, {calls:,} calls in a row are distributed as replay predicts."
    figures = {"unbroken_steps": calls, "p_value": p_value}
    agreed = case.finding("real-steps", "pass", "statistical", message, figures)
    return [agreed, *check_tree_functions(case, trees)]
