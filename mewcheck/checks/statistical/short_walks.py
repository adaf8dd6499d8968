"""If a sampler keeps its target, walks from independent exact starts end in exact draws too."""

from __future__ import annotations

import numpy as np

from mewcheck.checks.case import Case
from mewcheck.checks.statistical.trials import PLAN, STATE, Columns, Trials
from mewcheck.model.exhibits import Chart, distribution_chart
from mewcheck.model.features import CUT_EDGES, plan_features
from mewcheck.model.findings import Check
from mewcheck.stats import p_values
from mewcheck.stats.bets import FlowBettor, PooledBets
from mewcheck.stats.distances import ks_distance

STEPS = 5
"""Of the first walks: long enough to spread the cost of a start. Odd, because a chain that never
stays put may have period 2."""
_MOST_CELLS = 20_000  # no affordable number of walks teaches a bet on more


class ShortWalks:
    def __init__(self, case: Case, trials: Trials, level: float) -> None:
        self.case, self.trials, self.level = case, trials, level
        self.walks = self.steps = self.changes = 0
        self._fits: dict[str, tuple[float, str]] = {}
        self.flow = PooledBets({})

    def walk(self, count: int, steps: int, seed: np.random.SeedSequence) -> tuple[Columns, Columns]:
        """Where `count` walks begin and end. Raises `StepFailed`."""
        rng, trials = np.random.default_rng(seed), self.trials
        starts = trials.starts(count, rng)
        walks = trials.walk(starts, 1, steps, int(rng.integers(2**31)))
        return trials.describe(starts), trials.describe([walk[0] for walk in walks])

    def add(self, before: Columns, after: Columns, steps: int, rng: np.random.Generator) -> None:
        trials = self.trials
        if not self.walks:
            self._first, self._fits = (before, after), self._fit(after, rng)
            names = [
                n for n in before if (n != PLAN or trials.law) and trials.size(n) <= _MOST_CELLS
            ]
            self.flow = PooledBets({name: FlowBettor(trials.size(name)) for name in names})
        self.walks += len(before[PLAN])
        self.steps += len(before[PLAN]) * steps
        self.changes += int((before[PLAN] != after[PLAN]).sum())
        for name, bettor in self.flow.bettors.items():
            assert isinstance(bettor, FlowBettor)
            bettor.bet(trials.cells(name, before[name]), trials.cells(name, after[name]))
        self.flow.look()

    @property
    def failed(self) -> bool:
        return min([self.flow.p_value, *(p for p, _ in self._fits.values())]) <= self.level

    def _fit(self, after: Columns, rng: np.random.Generator) -> dict[str, tuple[float, str]]:
        """Each test's p-value, and the quantity that comes off worst in it."""
        trials, count, fits = self.trials, len(after[PLAN]), {}
        if law := trials.law:
            fits["invariance"] = p_values.fits_law(after[PLAN], law.probabilities), "the plans"
            ks = {
                name: p_values.ks_p_value(
                    ks_distance(after[name], values, weights=law.probabilities), count
                )
                for name, values in trials.features.items()
            }
        else:
            fresh = plan_features(trials.problem, trials.truth.draw_plans(count, rng))
            ks = {
                name: p_values.two_sample_ks_p_value(ks_distance(after[name], values), count)
                for name, values in fresh.items()
            }
        fits["observables"] = p_values.smallest_of(list(ks.values())), min(ks, key=ks.__getitem__)
        return fits

    def findings(self) -> list[Check]:
        results = {**self._fits, "flow": (self.flow.p_value, self.flow.richest)}
        checks = [self._finding(name, *result) for name, result in results.items()]
        before, after = self._first
        column = STATE if STATE in before else PLAN if self.trials.law else None
        if column and not self.failed:
            p_value = p_values.symmetric_flows(before[column], after[column])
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
                len(self.trials.law.plans)
                if self.trials.law and name == "invariance"
                else len(after)
            )
            shift = p_values.visible_shift(count, self.level / 2 / cells)
            figures["detectable_bias"] = min(
                1.0, shift * (1 if self.trials.law and name != "flow" else 2)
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
        return max(ks_distance(before[name], after[name]) for name in self.trials.features)

    def chart(self) -> Chart:
        before, after = (ends[CUT_EDGES] for ends in self._first)
        laws = {"exact starts": (before, None), f"after {STEPS} steps": (after, None)}
        return distribution_chart(str(self.trials.problem), CUT_EDGES, laws)
