"""If a sampler keeps its target, walks from independent draws of it end in such draws too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.case import Case
from mewcheck.checks.statistical.trials import LABELS, PLAN, STATE, Columns, Trials, joined
from mewcheck.model.exhibits import Chart, distribution_chart
from mewcheck.model.features import CUT_EDGES
from mewcheck.model.findings import Check
from mewcheck.stats import p_values
from mewcheck.stats.bets import CrossingBettor, FlowBettor, PooledBets
from mewcheck.stats.distances import ks_distance

STEPS = 5
"""Of the first walks: long enough to spread the cost of a start. Odd, because a chain that never
stays put may have period 2."""
_MOST_CELLS = 20_000  # no affordable number of walks teaches a bet on more
_LEVELS, _EDGES = "levels", "edges"


class Walks(NamedTuple):
    before: Columns
    after: Columns
    crossings: dict[str, NDArray]
    """For each family of sets of plans: how many walks entered each, and how many left it."""


class ShortWalks:
    def __init__(self, case: Case, trials: Trials, level: float) -> None:
        self.case, self.trials, self.level = case, trials, level
        self.walks = self.steps = self.changes = 0
        self._fits: dict[str, tuple[float, str]] = {}
        self.flow = PooledBets({})

    def walk(self, count: int, steps: int, seed: np.random.SeedSequence) -> Walks:
        """Where `count` walks begin and end. Raises `StepFailed`."""
        rng, trials, large = np.random.default_rng(seed), self.trials, self.case.has_windows
        starts = trials.starts(count, rng)
        ends = [end for (end,) in trials.walk(starts, 1, steps, int(rng.integers(2**31)))]
        before, after = (trials.describe(positions, plans=large) for positions in (starts, ends))
        if not large:  # there the bets on cells learn every set
            return Walks(before, after, {})
        was, now = self._sets(before), self._sets(after)
        crossings = {
            name: np.stack([now[name] & ~was[name], was[name] & ~now[name]]).sum(axis=1)
            for name in was
        }
        return Walks(before, after, crossings)

    def _sets(self, columns: Columns) -> Columns:
        """Whether each plan is above each level of each observable, and cuts each edge."""
        plans, (u, v) = columns.pop(LABELS), self.trials.problem.edge_array.T
        above = [columns[name][:, None] > levels for name, levels in self.trials.levels.items()]
        return {_LEVELS: np.hstack(above), _EDGES: plans[:, u] != plans[:, v]}

    def add(self, parts: list[Walks], steps: int, rng: np.random.Generator) -> None:
        trials = self.trials
        before, after = joined([p.before for p in parts]), joined([p.after for p in parts])
        if not self.walks:
            self._first, self._fits = (before, after), self._fit(after, rng)
            names = [
                n for n in before if (n != PLAN or trials.law) and trials.size(n) <= _MOST_CELLS
            ]
            self.flow = PooledBets(
                {name: FlowBettor(trials.size(name)) for name in names}
                | {name: CrossingBettor(c.shape[1]) for name, c in parts[0].crossings.items()}
            )
        self.walks += len(before[PLAN])
        self.steps += len(before[PLAN]) * steps
        self.changes += int((before[PLAN] != after[PLAN]).sum())
        for name, bettor in self.flow.bettors.items():
            if isinstance(bettor, FlowBettor):
                bettor.bet(trials.cells(name, before[name]), trials.cells(name, after[name]))
            elif isinstance(bettor, CrossingBettor):
                bettor.bet(np.sum([part.crossings[name] for part in parts], axis=0))
        self.flow.look(trials.draws.inflation(self.walks))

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
            fresh = trials.measured(trials.draws.plans(count, rng))
            ks = {
                name: p_values.two_sample_ks_p_value(ks_distance(after[name], values), count)
                for name, values in fresh.items()
            }
        smallest = p_values.smallest_of(list(ks.values())) ** (1 / trials.draws.inflation(count))
        fits["observables"] = smallest, min(ks, key=ks.__getitem__)
        return fits

    def findings(self) -> list[Check]:
        results = {**self._fits, "flow": (self.flow.p_value, self.flow.richest)}
        checks = [self._finding(name, *result) for name, result in results.items()]
        before, after = self._first
        column = STATE if STATE in before else PLAN if self.trials.law else None
        if column and not self.failed:
            p_value = p_values.symmetric_flows(before[column], after[column])
            message = (
                f"Some steps x -> y outnumber y -> x (p = {p_value:.2g}), so detailed balance "
                "does not hold. That is no fault, since no state gains or loses by it."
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
            "invariance": (
                "Short chains that start from the target should stay in it, but they end "
                "with some plans too often"
            ),
            "observables": (
                "Short chains that start from the target should stay in it, but they end "
                f"with the wrong distribution of {worst}"
            ),
            "flow": self._drift(worst),
        }[name]
        if worst in before and worst not in (PLAN, STATE):
            means = before[worst].mean(), after[worst].mean()
            message += f" (mean {means[0]:.5g} before {STEPS} steps, {means[1]:.5g} after)"
        return self.case.finding(
            name, "fail", "statistical", f"{message}; {stated}.", figures, claims=["keeps"]
        )

    def _drift(self, name: str) -> str:
        bettor, problem = self.flow.bettors.get(name), self.trials.problem
        if not isinstance(bettor, CrossingBettor):
            what = f"toward some {name}s" if name in (PLAN, STATE) else f"in {name}"
            return (
                f"Short chains that start from the target should stay in it, but they drift {what}"
            )
        entered, left = bettor.crossings[:, bettor.richest]
        if name == _EDGES:
            u, v = (problem.node_ids[end] for end in problem.edges[bettor.richest])
            ways = f"{entered:,} parted nodes {u!r} and {v!r}, and {left:,} joined them"
        else:
            levels = [(n, level) for n, each in self.trials.levels.items() for level in each]
            what, level = levels[bettor.richest]
            ways = f"{entered:,} took {what} above {level:.6g}, and {left:,} took it back"
        return (
            f"Of the short chains that start from the target, {ways}; a sound sampler does "
            "each about as often"
        )

    def shift(self) -> float:
        """The largest KS distance of an observable between the first walks' starts and ends."""
        before, after = self._first
        return max(ks_distance(before[name], after[name]) for name in self.trials.features)

    def chart(self) -> Chart:
        before, after = (ends[CUT_EDGES] for ends in self._first)
        laws = {"starts from the target": (before, None), f"after {STEPS} steps": (after, None)}
        return distribution_chart(str(self.trials.problem), CUT_EDGES, laws)
