"""If a sampler keeps its target, walks from independent exact starts end in exact draws too."""

from __future__ import annotations

import numpy as np

from mewcheck.checks import pvalues
from mewcheck.checks.case import Case
from mewcheck.checks.convergence import ks_distance
from mewcheck.checks.features import CUT_EDGES, plan_features
from mewcheck.checks.statistical.betting import FlowBettor, Syndicate
from mewcheck.checks.statistical.course import PLAN, STATE, Columns, Course
from mewcheck.model.exhibits import Chart, distribution_chart
from mewcheck.model.findings import Check

STEPS = 5
"""Of the first walks: long enough to spread the cost of a start. Odd, because a chain that never
stays put may have period 2."""
_MOST_CELLS = 20_000


class ShortWalks:
    def __init__(self, case: Case, course: Course, level: float) -> None:
        self.case, self.course, self.level = case, course, level
        self.walks = self.steps = self.changes = 0
        self._fits: dict[str, tuple[float, str]] = {}
        self.flow = Syndicate({})

    def walk(self, count: int, steps: int, seed: np.random.SeedSequence) -> tuple[Columns, Columns]:
        """Where `count` walks begin and end. Raises `StepFailed`."""
        rng, course = np.random.default_rng(seed), self.course
        starts = course.starts(count, rng)
        walks = course.walk(starts, 1, steps, int(rng.integers(2**31)))
        return course.describe(starts), course.describe([walk[0] for walk in walks])

    def add(self, before: Columns, after: Columns, steps: int, rng: np.random.Generator) -> None:
        course = self.course
        if not self.walks:
            self._first, self._fits = (before, after), self._fit(after, rng)
            names = [
                n for n in before if (n != PLAN or course.law) and course.size(n) <= _MOST_CELLS
            ]
            self.flow = Syndicate({name: FlowBettor(course.size(name)) for name in names})
        self.walks += len(before[PLAN])
        self.steps += len(before[PLAN]) * steps
        self.changes += int((before[PLAN] != after[PLAN]).sum())
        for name, bettor in self.flow.bettors.items():
            assert isinstance(bettor, FlowBettor)
            bettor.bet(course.cells(name, before[name]), course.cells(name, after[name]))
        self.flow.look()

    @property
    def failed(self) -> bool:
        return min([self.flow.p_value, *(p for p, _ in self._fits.values())]) <= self.level

    def _fit(self, after: Columns, rng: np.random.Generator) -> dict[str, tuple[float, str]]:
        """Each test's p-value, and the quantity that comes off worst in it."""
        course, count, fits = self.course, len(after[PLAN]), {}
        if law := course.law:
            fits["invariance"] = pvalues.fits_law(after[PLAN], law.probabilities), "the plans"
            ks = {
                name: pvalues.ks_p_value(
                    ks_distance(after[name], values, weights=law.probabilities), count
                )
                for name, values in course.features.items()
            }
        else:
            fresh = plan_features(course.problem, course.truth.draw_plans(count, rng))
            ks = {
                name: pvalues.two_sample_ks_p_value(ks_distance(after[name], values), count)
                for name, values in fresh.items()
            }
        fits["observables"] = pvalues.smallest_of(list(ks.values())), min(ks, key=ks.__getitem__)
        return fits

    def findings(self) -> list[Check]:
        results = {**self._fits, "flow": (self.flow.p_value, self.flow.richest)}
        checks = [self._finding(name, *result) for name, result in results.items()]
        before, after = self._first
        column = STATE if STATE in before else PLAN if self.course.law else None
        if column and not self.failed:
            p_value = pvalues.symmetric_flows(before[column], after[column])
            message = (
                f"Some moves x -> y outnumber y -> x (p = {p_value:.2g}), with no net flow into "
                "any "
                "state. The chain is not reversible, which is no fault."
            )
            if p_value <= self.level:
                checks.append(
                    self.case.finding(
                        "detailed-balance", "warn", "statistical", message, {"p_value": p_value}
                    )
                )
        return checks

    def _finding(self, name: str, p_value: float, worst: str) -> Check:
        before, after = self._first
        count = self.walks if name == "flow" else len(after[PLAN])
        figures = {"walks": count, "steps": STEPS, "plan_changes": self.changes, "p_value": p_value}
        figures["false_alarm_bound"] = self.level
        stated = f"p = {p_value:.2g} from {count:,} walks"
        if p_value > self.level:
            cells = (
                len(self.course.law.plans)
                if self.course.law and name == "invariance"
                else len(after)
            )
            shift = pvalues.visible_shift(count, self.level / 2 / cells)
            figures["detectable_bias"] = min(
                1.0, shift * (1 if self.course.law and name != "flow" else 2)
            )
            return self.case.finding(name, "pass", "statistical", f"{stated}.", figures)
        message = {
            "invariance": "Walks from exact starts do not end in the target's plans",
            "observables": f"Walks from exact starts end with the wrong law of {worst}",
            "flow": f"There is a net flow between values of: {worst}",
        }[name]
        if worst in before and worst not in (PLAN, STATE):
            means = before[worst].mean(), after[worst].mean()
            message += f" (mean {means[0]:.5g} before {STEPS} steps, {means[1]:.5g} after)"
        return self.case.finding(
            name, "fail", "statistical", f"{message}; {stated}.", figures, claims=["keeps"]
        )

    def shift(self) -> float:
        """The largest KS distance of an observable between the first walks' starts and ends."""
        before, after = self._first
        return max(ks_distance(before[name], after[name]) for name in self.course.features)

    def chart(self) -> Chart:
        before, after = (ends[CUT_EDGES] for ends in self._first)
        laws = {"exact starts": (before, None), f"after {STEPS} steps": (after, None)}
        return distribution_chart(str(self.course.problem), CUT_EDGES, laws)
