"""Statistical tests of a running sampler, under one false-alarm bound.

If the sampler keeps its target, walks from independent exact starts end in independent exact
draws. Tests are looked at up to three times on growing samples, each look at a third of the test's
level, so an unlucky first look costs more steps and never a false alarm.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mewcheck.checks import pvalues
from mewcheck.checks.convergence import ks_distance
from mewcheck.checks.features import CUT_EDGES, plan_features
from mewcheck.checks.statistical.long_run import LongRun, judge_long_run, run_long
from mewcheck.checks.statistical.walks import PLAN, STATE, STEPS, Columns, Course
from mewcheck.model.exhibits import Chart, distribution_chart
from mewcheck.model.findings import Check, Outcome
from mewcheck.runtime.workers import Workers

WALKS = 10_000
_LOOKS = (1, 4, 16)
_TESTS = ("invariance", "observables", "flow", "long-run")
_SUSPICIOUS = 0.02
_FEWEST_PLAN_CHANGES = 50
_TASKS = 8


def default_walks(nodes: int) -> int:
    """A step's cost grows with the graph."""
    return max(1000, WALKS * 10 // max(nodes, 10))


@dataclass
class Harness:
    course: Course
    workers: Workers
    alpha: float
    seed: np.random.SeedSequence
    walks: int
    charts: list[Chart] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.problem, self.truth = self.course.truth.problem, self.course.truth
        self.level = self.alpha / len(_TESTS)

    def checks(self) -> list[Check]:
        """Raises `StepFailed`."""
        problem, (seed_of_run, seed_of_draws) = self.problem, self.seed.spawn(2)
        first = self.course.starts(1, np.random.default_rng(seed_of_run))[0]
        self.course.sampler.prepare(problem, first)
        parts: list[tuple[Columns, Columns]] = []
        long_run: LongRun | None = None
        size = -(-self.walks // _TASKS)
        for multiple in _LOOKS:
            seeds = self.seed.spawn(multiple * _TASKS - len(parts))
            tasks: list[Callable[[], object]] = [partial(self.course.walk, size, s) for s in seeds]
            if not parts and self.course.space:
                tasks.insert(0, partial(run_long, self.course, self.walks, self.level, seed_of_run))
            for result in self.workers.map(lambda task: task(), tasks, label=str(problem)):
                if isinstance(result, LongRun):
                    long_run = result
                elif isinstance(result, tuple):
                    parts.append(result)
            before, after = (
                {n: np.concatenate([p[i][n] for p in parts]) for n in parts[0][i]} for i in (0, 1)
            )
            results = self._p_values(before, after, np.random.default_rng(seed_of_draws))
            least = min(p for p, _ in results.values())
            if least > max(_SUSPICIOUS, self.level) or least <= self.level / len(_LOOKS):
                break
        laws = {
            "exact starts": (before[CUT_EDGES], None),
            f"after {STEPS} steps": (after[CUT_EDGES], None),
        }
        self.charts.append(distribution_chart(str(problem), CUT_EDGES, laws))
        checks = [self._check(name, *results[name], before, after) for name in results]
        checks += self._reversibility(before, after, checks)
        if long_run:
            checks.append(judge_long_run(long_run, self.course, before, after, self.level))
        return checks

    def _p_values(
        self, before: Columns, after: Columns, rng: np.random.Generator
    ) -> dict[str, tuple[float, str]]:
        """Each test's p-value, and the quantity that comes off worst in it."""
        law, count, results = self.truth.law, len(after[PLAN]), {}
        if law:
            results["invariance"] = pvalues.fits_law(after[PLAN], law.probabilities), "the plans"
            ks = {
                name: pvalues.ks_p_value(
                    ks_distance(after[name], values, weights=law.probabilities), count
                )
                for name, values in plan_features(self.problem, law.plans).items()
            }
        else:
            fresh = plan_features(self.problem, self.truth.draw_plans(count, rng))
            ks = {
                name: pvalues.two_sample_ks_p_value(ks_distance(after[name], values), count)
                for name, values in fresh.items()
            }
        flows = {
            name: pvalues.no_net_flow(before[name], after[name], ordered=name not in (PLAN, STATE))
            for name in before
            if (before[name] != after[name]).any()
        }
        for test, each in (("observables", ks), ("flow", flows)):
            results[test] = (
                pvalues.smallest_of(list(each.values())),
                min(each, key=each.__getitem__, default=""),
            )
        return results

    def _check(
        self, name: str, p_value: float, worst: str, before: Columns, after: Columns
    ) -> Check:
        count, level = len(after[PLAN]), self.level / len(_LOOKS)
        changes = int((before[PLAN] != after[PLAN]).sum())
        figures = {"walks": count, "steps": STEPS, "plan_changes": changes, "p_value": p_value}
        figures["false_alarm_bound"] = self.level
        stated = f"p = {p_value:.2g} from {count:,} walks of {STEPS} steps"
        verdict: Outcome = "pass"
        if p_value <= level:
            verdict = "fail"
            message = {
                "invariance": "Walks from exact starts do not end in the target's plans",
                "observables": f"Walks from exact starts end with the wrong law of {worst}",
                "flow": f"There is a net flow between values of: {worst}",
            }[name]
            if worst in before and worst not in (PLAN, STATE):
                message += (
                    f" (mean {before[worst].mean():.5g} before, {after[worst].mean():.5g} after)"
                )
            message += f"; {stated}."
        elif changes < _FEWEST_PLAN_CHANGES and not (
            self.truth.law and len(self.truth.law.plans) == 1
        ):
            verdict = "inconclusive"
            message = f"Only {changes} of {count:,} walks changed the plan, too few to judge."
        else:
            shift = figures["detectable_bias"] = self._visible_shift(name, before, after, level)
            where = {
                "invariance": "any plan's probability",
                "observables": "an observable's distribution function",
                "flow": "the probability of any one plan or state",
            }[name]
            message = f"{stated}. A shift of {shift:.2g} in {where} within them would have shown."
        return Check(name, str(self.problem), verdict, "statistical", message, figures)

    def _visible_shift(self, name: str, before: Columns, after: Columns, level: float) -> float:
        """At the first look's size, since a test that sees nothing there looks no further."""
        if name == "observables":
            shift = pvalues.visible_shift(self.walks, level / len(after))
            return shift if self.truth.law else min(1.0, shift * 2)
        values = max(len(np.unique(after[column])) for column in {PLAN, STATE} & after.keys())
        if name == "invariance" and self.truth.law:
            return pvalues.visible_shift(self.walks, level / 2 / len(self.truth.law.plans))
        return min(1.0, 2 * pvalues.visible_shift(self.walks, level / 6 / values / len(after)))

    def _reversibility(self, before: Columns, after: Columns, checks: list[Check]) -> list[Check]:
        column = STATE if STATE in before else PLAN if self.truth.law else None
        if column is None or any(check.verdict == "fail" for check in checks):
            return []
        p_value = pvalues.symmetric_flows(before[column], after[column])
        if p_value > self.level:
            return []
        message = (
            f"Some moves x -> y outnumber y -> x (p = {p_value:.2g}), with no net flow into any "
            "state. The chain is not reversible, which is no fault."
        )
        figures = {"p_value": p_value}
        return [
            Check("detailed-balance", str(self.problem), "warn", "statistical", message, figures)
        ]
