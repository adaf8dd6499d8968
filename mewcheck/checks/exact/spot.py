"""Exact rows at sampled states of a graph whose lifted space is too large to list."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

from mewcheck.checks.exact import witness
from mewcheck.checks.exact.balance import RESOLUTION, was_a_float
from mewcheck.model.findings import Check, Evidence, Outcome
from mewcheck.model.plans import State, plan_of
from mewcheck.model.steps import require_valid
from mewcheck.model.targets import is_exact
from mewcheck.model.trees import tau
from mewcheck.replay.explore import Explorer
from mewcheck.replay.recover import Replayer
from mewcheck.runtime.workers import Workers

MOST_NODES = 64
MOST_RUNS_IN_A_ROW = 6000
_CENTRES, _MOST_SUSPECTS = 10, 4


@dataclass
class SpotCheck:
    replayer: Replayer
    workers: Workers
    tolerance: float
    seed: int

    def __post_init__(self) -> None:
        self.problem = self.replayer.problem
        self._rows: dict[State, dict[State, Fraction]] = {}
        self._rounded = self._gridded = False

    def checks(self) -> list[Check]:
        rng = Random(self.seed)
        visited = list(dict.fromkeys(State(*state) for state, _ in self.replayer.steps))
        centres = rng.sample(visited, min(_CENTRES, len(visited)))
        self._recover(centres)
        pairs = [(x, y) for x in centres for y in self._varied_moves(x, rng)]
        self._recover([y for _, y in pairs])
        # Each wrong pair is turned so that its second state receives too much.
        excess = {(x, y): self._excess([x], y, self._rows[y].get(x, 0)) for x, y in pairs}
        excess |= {(y, x): self._excess([y], x, self._rows[x][y]) for x, y in pairs}
        wrong = sorted((pair for pair in excess if excess[pair]), key=lambda pair: -excess[pair])
        figures: dict[str, Any] = {"pairs": len(pairs), "violations": len(wrong)}
        if wrong:
            return self._judge(wrong, figures)
        if not any(plan_of(x) != plan_of(y) for x, y in pairs):
            return [
                self._check("spot-balance", "inconclusive", "No move changed the plan.", figures)
            ]
        message = f"The flows match on all {len(pairs)} sampled pairs."
        return [self._check("spot-balance", "pass", message, figures)]

    def _judge(self, wrong: list[tuple[State, State]], figures: dict[str, Any]) -> list[Check]:
        """Unequal flows alone prove no bias. More flowing into a state than out of it does."""
        differ = f"The flows differ on {len(wrong)} of {figures['pairs']} sampled pairs"
        even = True
        for x, y in wrong[:_MOST_SUSPECTS]:
            self._recover(list(self._rows[y]))
            sources = [z for z, row in self._rows.items() if y in row]
            if self._excess(sources, y, sum(self._rows[y].values())):
                message = f"{differ}, and more flows into one of their states than out of it."
                return [self._check("spot-balance", "fail", message, figures, self._picture(x, y))]
            even &= not self._excess(sources, y, sum(self._rows[y].values()), sign=-1)
        if even:
            message = f"{differ}, yet they even out at each state tried: not reversible, no fault."
            return [self._check("spot-balance", "warn", message, figures)]
        message = f"{differ}; whether the target is still preserved could not be settled."
        return [self._check("spot-balance", "inconclusive", message, figures)]

    def _recover(self, states: Sequence[State]) -> None:
        missing = [state for state in dict.fromkeys(states) if state not in self._rows]
        tasks = [missing[first : first + 6] for first in range(0, len(missing), 6)]

        def block(make: Callable[..., Explorer], starts: list[State]) -> tuple[dict, bool, bool]:
            explorer, rows = make(), {}
            with self.replayer.sampler.running(self.problem):
                for start in starts:
                    chances = explorer.row(start).chances
                    rows[start] = {State(*y): p for y, p in chances.items() if y != start}
                    for end in rows[start]:
                        require_valid(self.problem, end, start)
            return rows, explorer.rounded or explorer.looped, explorer.bisector.many_thresholds

        def blocks(make: Callable[..., Explorer]) -> list[tuple[dict, bool, bool]]:
            return list(self.workers.map(lambda task: block(make, task), tasks, label="Exact rows"))

        for rows, rounded, gridded in self.replayer.explore(blocks):
            self._rows |= rows
            self._rounded |= rounded or any(
                was_a_float(p) for r in rows.values() for p in r.values()
            )
            self._gridded |= gridded

    def _varied_moves(self, x: State, rng: Random) -> list[State]:
        """One move of each kind, since each term of the ratio matters only in some."""
        kinds = defaultdict(list)
        for y in sorted(self._rows[x], key=lambda state: tuple(map(sorted, state))):
            swapped = {node for edge in x.tree ^ y.tree for node in edge}
            beside_mark = any(node in swapped for edge in x.marked | y.marked for node in edge)
            kinds[
                x.marked == y.marked, plan_of(x) == plan_of(y), bool(swapped), beside_mark
            ].append(y)
        return [rng.choice(moves) for moves in kinds.values()]

    def _density(self, state: State) -> Fraction:
        weight = self.problem.weight(plan := plan_of(state))
        self._rounded |= not is_exact(weight)
        return Fraction(weight) / tau(self.problem, plan)

    def _excess(self, sources: list[State], y: State, out: Fraction | int, sign: int = 1) -> float:
        """By what share the flow from `sources` into y passes p(y) · `out`; 0 if it does not."""
        odds = [self._density(x) / self._density(y) for x in sources]
        into: Any = sum(o * self._rows[x].get(y, 0) for o, x in zip(odds, sources, strict=True))
        slack = Fraction(self.tolerance) * max(into, out) + Fraction(RESOLUTION) * max(
            [Fraction(1), *odds]
        )
        gap = sign * (into - out)
        return float(gap / max(into, out)) if gap > slack * self._rounded else 0.0

    def _picture(self, x: State, y: State) -> Any:
        odds = self._density(y) / self._density(x)
        chances = self._rows[x].get(y, Fraction(0)), self._rows[y].get(x, Fraction(0))
        lines = [
            witness.describe_move(self.problem, x, y),
            "Densities are relative to p(x).",
            *witness.flow_lines((Fraction(1), odds), chances),
            *witness.draws_between(self.replayer.sampler, self.problem, x, y),
        ]
        return witness.picture(self.problem, {"x": x, "y": y}, lines)

    def _check(
        self,
        name: str,
        verdict: Outcome,
        message: str,
        figures: dict[str, Any],
        example: Any = None,
    ) -> Check:
        evidence: Evidence = "float" if self._rounded else "exact"
        if self._rounded:
            message += f" Judged to a relative tolerance of {self.tolerance:g}."
        if verdict == "fail" and self._gridded:
            verdict = "inconclusive"
        return Check(name, str(self.problem), verdict, evidence, message, figures, example)
