"""Detailed balance on sampled moves of a graph whose space is too large to list."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from fractions import Fraction
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

import networkx as nx

from mewcheck.checks.case import Case
from mewcheck.checks.exact import witness
from mewcheck.checks.exact.balance import RESOLUTION, was_a_float
from mewcheck.checks.exact.moves import Moves, Part
from mewcheck.model.far_fractions import as_fraction
from mewcheck.model.findings import Check, Counterexample, Doubt, Evidence, Outcome
from mewcheck.model.steps import Position
from mewcheck.model.targets import is_exact
from mewcheck.replay.explore import MOST_RUNS_IN_A_ROW
from mewcheck.replay.purity import require_no_hidden_generator
from mewcheck.replay.recover import Replayer
from mewcheck.replay.script import Draw, NotReplayable, TooManyWays
from mewcheck.samplers.costs import unseen_seconds

PAIRS = 24  # two or more of each kind of move
_TASKS, _SECONDS_FOR_A_TASK, _SECONDS_FOR_A_ROW = 4, 4, 120  # nominal; a row settles a verdict
_REAL_STEPS = 1500  # they show moves that replay missed, if those have a chance of 0.002
# Logarithms of tree counts in single precision are this far out on a real graph.
_ROUNDING = 1e-3


class _Pair(NamedTuple):
    x: Position
    y: Position
    forth: Part
    back: Part
    whole: bool


class SpotCheck:
    """`reversible` says that the sampler is so on every window, and so is meant to be."""

    def __init__(self, case: Case, replayer: Replayer, *, reversible: bool) -> None:
        self.case, self.replayer, self.reversible = case, replayer, reversible
        self.problem, self.sampler, self.kind = case.problem, case.sampler, case.sampler.kind
        self.moves, self._rounded = Moves(replayer), False
        unseen = unseen_seconds(self.sampler, self.problem).likely
        self._seconds_for_a_run = replayer.seconds_for_a_run() + unseen

    def finds_no_fault(self) -> bool:
        """Whether the flows agree on moves that change the plan. A difference is not confirmed."""
        pairs, wrong = self._compared()
        return not wrong and any(self._plan(pair.x) != self._plan(pair.y) for pair in pairs)

    def _compared(self) -> tuple[list[_Pair], list[_Pair]]:
        """The sampled pairs, and those of them whose flows differ."""
        chosen = self._varied_moves()
        tasks = [chosen[first::_TASKS] for first in range(_TASKS)]
        parts = self.case.workers.map(self._pairs, tasks, label="Sampled moves")
        pairs = [pair for part in parts for pair in part]
        self._rounded = any(
            part.rounded or was_a_float(part.chances.get(end, Fraction(1)))
            for pair in pairs
            for part, end in ((pair.forth, pair.y), (pair.back, pair.x))
        )
        gaps = [(abs(self._excess(pair)), pair) for pair in pairs]
        return pairs, [pair for gap, pair in gaps if gap > _ROUNDING * self._rounded]

    def checks(self) -> list[Check]:
        pairs, wrong = self._compared()
        figures: dict[str, Any] = {"pairs": len(pairs), "violations": len(wrong)}
        if wrong:
            # Where a way back was found, the two flows tell the most.
            return [self._settle(max(wrong, key=lambda pair: pair.x in pair.back.chances), figures)]
        if not pairs:
            message = "No step could be replayed both ways in the work allowed."
            return [self._check("skipped", message, figures)]
        changes = sum(self._plan(pair.x) != self._plan(pair.y) for pair in pairs)
        message = (
            f"The flow is the same both ways for all {len(pairs)} sampled pairs of states, "
            f"{changes} of them with two plans."
        )
        if (worst := max(abs(self._excess(pair)) for pair in pairs)) > self.case.tolerance:
            return [
                self._check(
                    "warn", f"{message[:-1]}, but only to {worst:.1g} of their size.", figures
                )
            ]
        return [self._check("pass", message, figures)]

    def _varied_moves(self) -> list[tuple[Position, Position, list[Draw]]]:
        """Of each kind, since each term of a ratio matters only in some; long cycles among them."""
        kinds = defaultdict(list)
        for x, run in self.replayer.steps:
            if run.result != x and (head := self.moves.head_of(run)) is not None:
                (tree, marks), (new_tree, new_marks) = (
                    self.kind.edges(self.problem, s) for s in (x, run.result)
                )
                swapped = {node for edge in tree ^ new_tree for node in edge}
                beside_mark = any(node in swapped for edge in marks | new_marks for node in edge)
                kind = (
                    self._plan(x) == self._plan(run.result),
                    marks == new_marks,
                    not swapped,
                    beside_mark,
                )
                kinds[kind].append((x, run.result, head))
        groups = [kinds[kind] for kind in sorted(kinds)]
        longest = sorted(chain(*groups), key=lambda move: -self._cycle(*move[:2]))
        varied = filter(None, chain(*zip_longest(*groups)))
        # Two of the one sort for each of the other, since the last may cost too much.
        mixed = chain(*zip_longest(longest, varied, varied))
        return list(islice(filter(None, mixed), PAIRS))

    def _cycle(self, x: Position, y: Position) -> int:
        tree, new_tree = (self.kind.edges(self.problem, state)[0] for state in (x, y))
        with suppress(nx.NetworkXException, ValueError):
            return nx.shortest_path_length(nx.Graph(list(tree)), *min(new_tree - tree))
        return 0

    def _pairs(self, chosen: list[tuple[Position, Position, list[Draw]]]) -> list[_Pair]:
        affordable = _SECONDS_FOR_A_TASK / self._seconds_for_a_run
        pairs, moves = [], Moves(self.replayer, 2 * affordable)
        with self.sampler.running(self.problem):
            for x, y, head in chosen:
                if moves.runs < affordable:
                    with suppress(TooManyWays):
                        back = moves.way_back(x, y, head)
                        pairs.append(_Pair(x, y, moves.part(x, head), back, not head))
        return pairs

    def _settle(self, pair: _Pair, figures: dict[str, Any]) -> Check:
        """A part of a row may miss some ways, so the smaller flow is taken from a whole row."""
        differ = (
            f"The flow is not the same both ways for {figures['violations']} of "
            f"{figures['pairs']} sampled pairs of states"
        )
        for _ in range(2):
            if self._excess(pair) < 0:
                pair = _Pair(pair.y, pair.x, pair.back, pair.forth, pair.whole)
            row = pair.back if pair.whole else self._whole_row(pair.y)
            if row is None:
                message = (
                    f"{differ}, but that counts only the random choices found to join them, "
                    "and replaying every choice would take too long here."
                )
                return self._check("inconclusive", message, figures)
            pair = pair._replace(back=row)
            if (excess := self._excess(pair)) > _ROUNDING * self._rounded:
                break
            if abs(excess) <= _ROUNDING * self._rounded:
                message = (
                    "Many sequences of random choices give the same step, so pairs of states are "
                    "slow to compare. For the one that was, the flow is the same both ways."
                )
                return self._check("warn", message, figures | {"violations": 0})
        self._confirm(pair.y, pair.back)
        if self.reversible and not pair.back.gridded:
            message = (
                f"{differ}, though detailed balance holds on every window. Look for code "
                "that acts only on large graphs."
            )
            return self._check("fail", message, figures, self._picture(pair))
        message = (
            f"{differ}. That is a fault, unless it is meant to keep the target without "
            "detailed balance."
        )
        return self._check("inconclusive", message, figures, self._picture(pair))

    def _whole_row(self, state: Position) -> Part | None:
        runs, workers = self.replayer.runs_in_a_row(), self.case.workers
        if runs > min(5 * MOST_RUNS_IN_A_ROW, _SECONDS_FOR_A_ROW / self._seconds_for_a_run):
            return None
        with self.sampler.running(self.problem):
            (run,) = self.sampler.replay(self.problem, state, [()], seed=0, sites=True)
        first = run.draws[0]
        heads: list[list[Draw]] = [[]]
        if first.kind != "float" and not self.replayer.loops:
            options = (k for k in range(first.options) if not first.chances or first.chances[k])
            heads = [[first._replace(taken=option)] for option in options]

        def explore(some: list[list[Draw]]) -> Part:
            with self.sampler.running(self.problem):
                return _joined(
                    [self.moves.part(state, head, 5 * MOST_RUNS_IN_A_ROW) for head in some]
                )

        tasks = [heads[k::16] for k in range(min(16, len(heads)))]
        return _joined(list(workers.map(explore, tasks, label="Replaying one state")))

    def _confirm(self, state: Position, row: Part) -> None:
        require_no_hidden_generator(self.sampler, self.problem, [state])
        with self.sampler.running(self.problem):
            starts = [self.kind.copy(state) for _ in range(_REAL_STEPS)]
            walks = self.sampler.walks(self.problem, starts, records=1, thin=1, seed=self.case.seed)
        if any(walk[0] not in row.chances for walk in walks):
            raise NotReplayable("with a real generator it takes steps that replay did not find")

    def _plan(self, state: Position) -> Any:
        return self.kind.plan_of(self.problem, state)

    def _odds(self, pair: _Pair) -> Fraction:
        """p(y) / p(x)."""
        plans = self._plan(pair.x), self._plan(pair.y)
        if plans[0] == plans[1]:
            return Fraction(1)
        weights = list(map(self.problem.weight, plans))
        self._rounded |= not all(map(is_exact, weights))
        old, new = (
            as_fraction(w) / self.kind.lifts(self.problem, p)
            for w, p in zip(weights, plans, strict=True)
        )
        return new / old

    def _excess(self, pair: _Pair) -> float:
        """By what share the flow from x to y passes the flow back."""
        odds = self._odds(pair)
        there, back = pair.forth.chances.get(pair.y, 0), odds * pair.back.chances.get(pair.x, 0)
        if abs(there - back) <= Fraction(RESOLUTION) * max(Fraction(1), odds) * self._rounded:
            return 0.0
        return float((there - back) / max(there, back))

    def _picture(self, pair: _Pair) -> Counterexample:
        x, y = pair.x, pair.y
        chances = pair.forth.chances.get(y, Fraction(0)), pair.back.chances.get(x, Fraction(0))
        lines = [
            witness.describe_move(self.problem, x, y),
            "Probabilities are given relative to p(x)."
            + " P(x,y) counts only the random choices found." * (not pair.whole),
            *witness.flow_lines((Fraction(1), self._odds(pair)), chances),
        ]
        with self.sampler.running(self.problem):
            for start, end, part, move in (
                (x, y, pair.forth, "x -> y"),
                (y, x, pair.back, "y -> x"),
            ):
                ways = [part.ways[end]] if end in part.ways else []
                lines += witness.told(self.sampler, self.problem, start, move, ways)
        return witness.picture(self.problem, {"x": x, "y": y}, lines)

    def _check(
        self, verdict: Outcome, message: str, figures: dict[str, Any], example: Any = None
    ) -> Check:
        evidence: Evidence = "float" if self._rounded else "exact"
        doubt: Doubt | None = "not-replayed" if verdict in ("inconclusive", "skipped") else None
        head = "spot-balance", verdict, evidence, message
        return self.case.finding(*head, figures, example, doubt=doubt)


def _joined(parts: list[Part]) -> Part:
    chances: dict[Position, Fraction] = defaultdict(Fraction)
    for part in parts:
        for end, chance in part.chances.items():
            chances[end] += chance
    ways = {end: draws for part in parts for end, draws in part.ways.items()}
    return Part(dict(chances), ways, any(p.rounded for p in parts), any(p.gridded for p in parts))
