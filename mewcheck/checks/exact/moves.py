"""The probability of one move on a large graph, from the part of a row that leads to it.

A whole row there takes a hundred thousand replays, nearly all under choices that lead elsewhere.
What is found under the one first choice that matters is a lower bound, and as a rule all of it.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from mewcheck.model.steps import Position
from mewcheck.replay.explore import Explorer
from mewcheck.replay.recover import Replayer, without_rounding_branches
from mewcheck.replay.rows import script_of, ways_like
from mewcheck.replay.script import Broken, Draw, Run, TooManyWays
from mewcheck.spaces.marked_trees import MARKED_TREES

MOST_RUNS, _FEW_RUNS = 2500, 300  # for one part: seconds of a Python step, or a fraction of one
_PROBES, _PROBE_ROUNDS = 2, 4  # 20 tries in all, for an option whose moves are mostly rejected


class Part(NamedTuple):
    """Of the row of one state."""

    chances: dict[Position, Fraction]
    ways: dict[Position, list[Draw]]
    rounded: bool
    gridded: bool


class Moves:
    """Use it inside `sampler.running(problem)`."""

    def __init__(self, replayer: Replayer, most_runs: float = math.inf) -> None:
        self.replayer, self.sampler, self.problem = replayer, replayer.sampler, replayer.problem
        self.runs, self.most_runs = 0, most_runs
        """Past the most, each method raises `TooManyWays`."""

    def head_of(self, run: Run) -> list[Draw] | None:
        """The draws up to the widest, or none for a whole row; None if both cost too much."""
        draws = run.draws
        whole = ways_like(draws)
        # Only on marked trees does one choice, the edge to add, hold all the ways to a state.
        if whole <= (_FEW_RUNS if self.sampler.kind is MARKED_TREES else MOST_RUNS):
            return []
        depth = 1 + max(range(len(draws)), key=lambda place: draws[place].options)
        if ways_like(draws[depth:]) > MOST_RUNS or any(
            draw.kind == "float" for draw in draws[:depth]
        ):
            return None
        return draws[:depth]

    def part(self, state: Position, head: list[Draw], most_runs: int = 8 * MOST_RUNS) -> Part:
        def explore(make: Callable[..., Explorer]) -> Part:
            explorer = make(most_runs=int(min(most_runs, max(1, self.most_runs - self.runs))))
            try:
                row = explorer.row(state, head)
            finally:
                self.runs += explorer.runs
            share = math.prod(
                d.chances[int(d.taken)] if d.chances else Fraction(1, d.options) for d in head
            )
            chances = {end: share * chance for end, chance in row.chances.items()}
            return Part(
                without_rounding_branches(self.sampler, self.problem, state, chances),
                {leaf.outcome: leaf.draws for leaf in reversed(row.leaves)},
                explorer.rounded or explorer.looped,
                explorer.bisector.many_thresholds,
            )

        return self.replayer.explore(explore)

    def way_back(self, x: Position, y: Position, head: list[Draw]) -> Part:
        """The part of y's row that leads to x, or an empty one if none is found."""
        if not head:
            return self.part(y, [])
        (run,) = self.sampler.replay(self.problem, y, [script_of(head[:-1])], seed=0)
        if len(run.draws) < len(head):
            return Part({}, {}, False, False)
        *before, wide = run.draws[: len(head)]
        held, wanted = (self.sampler.kind.edges(self.problem, state)[0] for state in (y, x))
        needed = wanted - held
        likeliest = int(head[-1].taken)
        if needed:  # most code lists the edges outside the tree in order
            likeliest = bisect_left([e for e in self.problem.edges if e not in held], min(needed))
        options = [k for k in range(wide.options) if not wide.chances or wide.chances[k]]
        options.sort(key=lambda option: abs(option - likeliest))

        def under(option: int) -> Part | None:
            try:
                part = self.part(y, [*before, wide._replace(taken=option)])
            except TooManyWays:
                if self.runs >= self.most_runs:
                    raise
                return None
            return part if x in part.chances else None

        if options and (found := under(options.pop(0))):
            return found
        for round_ in range(_PROBE_ROUNDS if needed else 0):
            silent = []
            for option in options:
                if self.runs > self.most_runs:
                    raise TooManyWays("the step back takes too many replays to find")
                gained = self._gained(y, held, [*before, wide._replace(taken=option)], round_)
                if gained & needed and (found := under(option)):
                    return found
                silent += [] if gained else [option]
            options = silent
        return Part({}, {}, False, False)

    def _gained(self, state: Position, held: Any, head: list[Draw], seed: int) -> set[Any]:
        runs = self.sampler.replay(
            self.problem, state, [script_of(head)] * _PROBES * (1 + seed), seed=seed
        )
        self.runs += len(runs)
        ends = (run.result for run in runs if not isinstance(run.result, Broken))
        return {
            edge for end in ends for edge in self.sampler.kind.edges(self.problem, end)[0] - held
        }
