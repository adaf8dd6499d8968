"""Judge independent runs by the two local identities. They can fail a sample, not pass it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mewcheck.checks.comparison.departures import effective_size
from mewcheck.checks.comparison.relatives import with_families
from mewcheck.checks.comparison.sides import Side
from mewcheck.checks.comparison.trust import STILL_MOVING, is_fading, trust_in
from mewcheck.checks.local import causes
from mewcheck.checks.local.fit import describe_fit, fit_chart, fit_figures, fit_target
from mewcheck.model.exhibits import Table
from mewcheck.model.findings import Check, Doubt, Findings, Outcome
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.targets import NAMED_POWERS
from mewcheck.runtime.workers import Workers
from mewcheck.stats.error_bars import SUSPICIOUS
from mewcheck.truth.identities.balance import KINDS, Balance, balances, p_value_of
from mewcheck.truth.identities.flux import most_plans, survey_plans
from mewcheck.truth.identities.measures import Measure, measures_of
from mewcheck.truth.identities.pool import Pool, pooled

BALANCE = "local-balance"
# The sums are skewed, and with fewer draws than this their mean is still far from normal.
_FEWEST_EFFECTIVE = 30


def local_findings(
    problem: Problem,
    runs: Sequence[Assignments],
    *,
    alpha: float,
    rng: np.random.Generator,
    workers: Workers,
    observe: Sequence[Any] = (),
) -> Findings:
    """Test independent chains of valid plans, with burn-in removed. The work is bounded."""
    pool = pooled([run for run in runs if len(run)])
    judge = LocalJudge(problem, measures_of(problem, observe), pool, rng, workers)
    found = Findings([judge.check(alpha)])
    found.extend(judge.explanation(failed=found.failed))
    return found


class LocalJudge:
    def __init__(
        self,
        problem: Problem,
        measures: Sequence[Measure],
        pool: Pool,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self.problem, self.measures = problem, measures
        self.pool = pool = with_families(problem, pool.thinned(most_plans(problem)))
        self.survey = survey_plans(problem, measures, pool.plans, rng, workers)
        self.side = Side(problem, pool.plans, self.survey.values, pool.runs)
        self.trust = trust_in(pool, self.side)
        claimed = np.array([measure.claimed for measure in measures])
        self.found = balances(claimed, measures, self.survey, pool.runs)
        self.tested = [each for each in self.found if each.measure.tested]
        self.tested.sort(key=lambda each: each.mean.p_value())

    @property
    def worth(self) -> float:
        """In independent draws; 0 if that cannot be told."""
        return 0 if self.trust.doubt else effective_size(self.side, self.trust.draws)

    def check(self, alpha: float) -> Check:
        if self.trust.doubt:
            return self._skipped(self.trust.doubt, self.trust.reason)
        if not self.tested:
            return self._skipped("uncovered", "no small change to a plan moves any observable")
        p_value, scores = p_value_of(self.found), dict[str, dict[str, float]]()
        for each in self.found:
            scores.setdefault(each.measure.name, {})[each.kind] = each.z
        figures: dict[str, Any] = {"p_value": p_value, "false_alarm_bound": alpha, "z": scores}
        if p_value > max(alpha, SUSPICIOUS):
            message = (
                f"Small changes to {len(self.pool.plans):,} of the plans show no tilt from the "
                f"target beyond chance, by the local identities (p = {p_value:.2g})."
            )
            return self._check("pass", message, figures)
        level = (alpha if p_value <= alpha else SUSPICIOUS) / len(self.tested)
        broken = [each for each in self.tested if each.mean.p_value() <= level * (1 + 1e-9)]
        if not (worst := next((each for each in broken if not self._excuse(each)), None)):
            return self._skipped("unmixed", self._excuse(broken[0]))
        gap = (
            f"(p = {p_value:.2g}): it is too {'low' if worst.z > 0 else 'high'} in "
            f"{worst.measure.name}, by the local identities (z = {worst.z:+.1f} on {worst.kind})"
        )
        if p_value <= alpha:
            message = f"The ensemble does not follow the target {gap}."
            return self._check("fail", message, figures | {"ks_distance": worst.distance})
        message = f"The ensemble may not follow the target {gap}. More plans would settle it."
        return self._check("inconclusive", message, figures, "suspicious")

    def _excuse(self, broken: Balance) -> str:
        """Why a sound sampler might have given this sum, as a clause; or nothing."""
        runs, values = self.pool.runs, self.survey.values[broken.row]
        if not self.pool.in_order:
            return ""
        if broken.effective < _FEWEST_EFFECTIVE:
            return f"it is too short: it is worth only {broken.effective:.0f} independent draws"
        # The sum does not tell how far off the measure is, so only a clear drift counts there.
        excess = -np.sign(broken.mean.value) * np.inf
        moving = is_fading(broken.sums, runs, broken.mean.value) or is_fading(values, runs, excess)
        return STILL_MOVING if moving else ""

    def _skipped(self, doubt: Doubt, reason: str) -> Check:
        message = f"The local identities cannot judge this ensemble, as {reason}."
        return self._check("skipped", message, {}, doubt)

    def _check(
        self, verdict: Outcome, message: str, figures: dict[str, Any], doubt: Doubt | None = None
    ) -> Check:
        figures = {"plans": len(self.pool.plans), **figures}
        head = BALANCE, str(self.problem), verdict
        return Check(*head, "statistical", message, figures, claims=["keeps"], doubt=doubt)

    def explanation(self, *, failed: bool, fit: bool = True) -> Findings:
        """The z scores, the target that the sample behaves like, and why it may have `failed`."""
        if self.trust.doubt or not self.tested:
            return Findings()
        scores = {(each.row, each.kind): round(each.z, 1) for each in self.found}
        rows = [
            [measure.name, *(scores.get((row, kind)) for kind in KINDS)]
            for row, measure in enumerate(self.measures)
            if measure.tested
        ]
        title = "Local identities: z, above 0 where the target has more"
        found = Findings(tables=[Table(title, ["observable", *KINDS], rows)])
        if failed:
            found.checks += causes.other_targets(
                self.problem, self.measures, self.survey, self.pool.runs
            )
        if fit:
            self._fit(found, unexplained=failed and not found.checks)
        return found

    def _fit(self, report: Findings, unexplained: bool) -> None:
        measures, survey, runs = self.measures, self.survey, self.pool.runs
        rows = [row for row, measure in enumerate(measures) if measure.fitted]
        fitting = [check.figures["target"] for check in report.checks]
        hints = [row for row, measure in enumerate(measures) if unexplained and not measure.tested]
        free = fit_target(measures, rows + hints, survey, runs)
        counties = list(causes.whole_counties(self.problem, free)) if unexplained else []
        report.checks += counties
        if hints and not counties:
            free = fit_target(measures, rows, survey, runs)
        if not free:
            return
        # ln t(Q) moves almost in step with ln ∏t, so fitting both blurs each. It is held at the
        # claimed power unless the sample objects, or fits a target with another.
        fit, held = free, measures[1].claimed
        quotient = [each.fitted.p_value(held) for each in free if each.measure == measures[1]]
        disputed = counties or any(NAMED_POWERS[name][1] != held for name in fitting)
        if len(free) > len(quotient) == 1 and quotient[0] > causes.HINT and not disputed:
            fit = fit_target(measures, [row for row in rows if row != 1], survey, runs) or free
        told = describe_fit(fit, None if fit is free else held)
        fitted = {each.measure.name: each.fitted.value for each in fit}
        best = np.array([fitted.get(measure.name, measure.claimed) for measure in measures])
        if unexplained and p_value_of(balances(best, measures, survey, runs)) <= SUSPICIOUS:
            told += " That is the nearest target of this form, and it does not fit either."
        report.notes.append(told)
        report.figures["fitted_target"] = fit_figures(fit)
        report.figures["fitted_target_with_free_quotient"] = fit_figures(free)
        report.charts.append(fit_chart(fit))
