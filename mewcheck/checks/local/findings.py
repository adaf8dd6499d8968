"""Judge independent runs by the two local identities, and put the findings into words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mewcheck.checks.local import causes, mixing
from mewcheck.checks.local.departures import departure_map
from mewcheck.checks.local.fit import describe_fit, fit_chart, fit_figures, fit_target
from mewcheck.model.exhibits import Table
from mewcheck.model.findings import COARSEST, Check, Findings, Outcome
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.targets import NAMED_POWERS
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.workers import Workers
from mewcheck.stats.error_bars import SUSPICIOUS
from mewcheck.truth.identities.balance import KINDS, Balance, balances, p_value_of, resolution_of
from mewcheck.truth.identities.flux import most_plans, survey_plans
from mewcheck.truth.identities.measures import Measure, measures_of
from mewcheck.truth.identities.pool import Pool, pooled

BALANCE, AGREEMENT = "local-balance", "runs-agree"


def local_findings(
    problem: Problem,
    runs: Sequence[Assignments],
    *,
    alpha: float,
    rng: np.random.Generator,
    workers: Workers,
    observe: Sequence[Any] = (),
    decisive: bool = True,
) -> Findings:
    """Test independent chains of valid plans, with burn-in removed. The work is bounded.

    Unless `decisive`, other evidence is to give the pass, and only a departure here counts.
    """
    measures = measures_of(problem, observe)
    pool = pooled(problem, [run for run in runs if len(run)], most_plans(problem, measures))
    return LocalJudge(problem, measures, pool, rng, workers).findings(alpha, decisive=decisive)


class LocalJudge:
    def __init__(
        self,
        problem: Problem,
        measures: Sequence[Measure],
        pool: Pool,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self.problem, self.measures, self.pool = problem, measures, pool
        self.survey = survey_plans(problem, measures, pool.plans, rng, workers)
        self.claimed = np.array([measure.claimed for measure in measures])
        self.found = balances(self.claimed, measures, self.survey, pool.runs)
        self.tested = [each for each in self.found if each.measure.tested]
        self.tested.sort(key=lambda each: each.mean.p_value())

    def findings(self, alpha: float, *, decisive: bool = True, doubt: str = "") -> Findings:
        """`doubt` is a reason, known from elsewhere, why the sample cannot be judged."""
        doubt = doubt or mixing.doubt_about_sample(self.problem, self.pool, self.survey)
        doubt = doubt or ("" if self.tested else "no move changes any observable")
        report, p_value = Findings(), p_value_of(self.found)
        worst = self.tested[:1]
        if not doubt and p_value <= max(alpha, SUSPICIOUS):
            level = max(alpha, p_value) / len(self.tested) * (1 + 1e-9)
            doubts = {
                mixing.doubt_about_failure(self.problem, self.pool, self.survey, each): each
                for each in reversed(self.tested)
                if each.mean.p_value() <= level
            }
            doubt = "" if "" in doubts else list(doubts)[-1]
            worst = [doubts[doubt]]
        if doubt:
            message = f"The sample cannot be judged, as {doubt}."
            report.checks.append(self._check("inconclusive" if decisive else "skipped", message))
        else:
            report.checks.append(self._verdict(worst[0], p_value, alpha, decisive))
            self._explain(report)
        if decisive and not report.failed:
            report.checks.append(self._agreement())
        report.checks = [replace(check, problem=str(self.problem)) for check in report.checks]
        return report

    def map(self) -> Findings:
        return Findings(
            charts=departure_map(self.problem, self.pool, self.survey.single, self.claimed)
        )

    def _clean(self, p_value: float) -> str:
        return f"Both identities hold on {len(self.pool.plans):,} plans (p = {p_value:.2g})."

    def _verdict(self, worst: Balance, p_value: float, alpha: float, decisive: bool) -> Check:
        scores: dict[str, dict[str, float]] = {}
        for each in self.found:
            scores.setdefault(each.measure.name, {})[each.kind] = each.z
        figures: dict[str, Any] = {"p_value": p_value, "false_alarm_bound": alpha, "z": scores}
        way = "low" if worst.z > 0 else "high"
        gap = (
            f"(p = {p_value:.2g}): it is too {way} in {worst.measure.name}, with z = "
            f"{abs(worst.z):.1f} on {worst.kind}"
        )
        if p_value <= alpha:
            message = f"The sample does not follow the target {gap}."
            return self._check("fail", message, figures | {"ks_distance": worst.distance})
        if p_value <= SUSPICIOUS:
            message = f"The sample may not follow the target {gap}. More plans would settle it."
            return self._check("inconclusive", message, figures)
        if not decisive:
            return self._check("pass", self._clean(p_value), figures)
        resolution = resolution_of(self.found, self.measures, self.survey)
        if resolution > COARSEST:
            more = math.ceil((resolution / COARSEST) ** 2)
            remedy = "more runs" if self.pool.runs.particles else f"runs about {more} times as long"
            message = (
                f"{self._clean(p_value)} But a tilt of {resolution:.2g} in KS distance could hide; "
                f"a pass needs {COARSEST}, and so {remedy}."
            )
            if len(self.pool.plans) > 0.95 * (most := most_plans(self.problem, self.measures)):
                cells = (more + 1) * current_limits().local_cells
                message += (
                    f" At most {most:,} plans are tested here; raise that too, with --limit "
                    f"local_cells={cells}."
                )
            return self._check("inconclusive", message, figures, resolution)
        message = (
            f"{self._clean(p_value)} No tilt along a tested observable moves it by more than "
            f"{resolution:.2g} in KS distance."
        )
        return self._check("pass", message, figures, resolution)

    def _check(
        self,
        verdict: Outcome,
        message: str,
        figures: dict[str, Any] | None = None,
        resolution: float | None = None,
    ) -> Check:
        figures = {"plans": len(self.pool.plans), **(figures or {})}
        return Check(
            BALANCE, "", verdict, "statistical", message, figures, None, ["keeps"], resolution
        )

    def _agreement(self) -> Check:
        count = len(self.pool.runs.sizes)
        differ = mixing.disagreement(self.problem, self.pool, self.survey, self.measures)
        message = (
            f"The runs are not shown to agree: {differ}."
            if differ
            else f"The {count} runs agree. This does not cover a region that all of them miss, nor "
            "a bias in anything but the tested observables."
        )
        verdict: Outcome = "inconclusive" if differ else "pass"
        return Check(
            AGREEMENT, "", verdict, "statistical", message, {"runs": count}, None, ["reaches"]
        )

    def _explain(self, report: Findings) -> None:
        measures, survey, runs = self.measures, self.survey, self.pool.runs
        scores = {(each.row, each.kind): round(each.z, 1) for each in self.found}
        rows = [
            [measure.name, *(scores.get((row, kind)) for kind in KINDS)]
            for row, measure in enumerate(measures)
            if measure.tested
        ]
        title = "Local identities: z, above 0 where the target wants more"
        report.tables.append(Table(title, ["observable", *KINDS], rows))
        if report.failed:
            report.checks += causes.other_targets(measures, survey, runs)
            report.checks += causes.narrower_bounds(self.problem, self.pool, self.found)
        if all(check.name != "narrower-bounds" for check in report.checks):
            self._fit(report)

    def _fit(self, report: Findings) -> None:
        measures, survey, runs = self.measures, self.survey, self.pool.runs
        rows = [row for row, measure in enumerate(measures) if measure.fitted]
        fitting = [c.figures["target"] for c in report.checks if c.name == "other-target"]
        unexplained = report.failed and not fitting
        hints = [row for row, measure in enumerate(measures) if unexplained and not measure.tested]
        free = fit_target(measures, rows + hints, survey, runs)
        counties = list(causes.whole_counties(free)) if unexplained else []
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
        if len(free) > len(quotient) == 1 and quotient[0] > 0.01 and not disputed:
            fit = fit_target(measures, [row for row in rows if row != 1], survey, runs) or free
        told = describe_fit(fit, None if fit is free else held)
        fitted = {each.measure.name: each.fitted.value for each in fit}
        best = np.array([fitted.get(measure.name, measure.claimed) for measure in measures])
        if unexplained and p_value_of(balances(best, measures, survey, runs)) <= SUSPICIOUS:
            told += " That is the nearest target of this form, and it does not fit either."
        report.checks[0] = replace(report.checks[0], message=f"{report.checks[0].message} {told}")
        report.figures["fitted_target"] = fit_figures(fit)
        report.figures["fitted_target_with_free_quotient"] = fit_figures(free)
        report.charts.append(fit_chart(fit))
