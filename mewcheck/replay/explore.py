"""One exact row of a kernel: run the step on every script of choices that it can meet."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from functools import partial
from typing import Any

from mewcheck.model.problem import Problem
from mewcheck.replay.bisection import Bisector
from mewcheck.replay.loops import Again, Primed, UnforeseenLoop, ends_of, repeated_sites, sum_loop
from mewcheck.replay.rows import Leaf, Row, same_draws, script_of
from mewcheck.replay.script import (
    Draw,
    NotReplayable,
    Replayable,
    Run,
    Script,
    TooManyWays,
    new_draw,
)
from mewcheck.runtime.clock import require_time

MOST_RUNS_IN_A_ROW = 200_000  # some tens of seconds of a plain Python step, for a single state
_THOROUGH_EVERY = 8  # a thorough test doubles a row's replays, so this adds an eighth in all
# Each wave is one more fork in the road, and 60 of them leave next to no probability.
_MOST_WAVES = 60
_SUSPICIOUS_WAVE = 200  # from here on, one more replay to look for a loop costs next to nothing
UNSTEADY = "the same random choices do not always give the same result"


Branch = tuple[list[Draw], int, Any]
"""Draws that lead to unexplored scripts, with the divisor and the factor that make their chance."""


class _Steers(Exception):
    """A float decides which draws follow it."""


class Explorer:
    """Use it inside `sampler.running(problem)`."""

    def __init__(
        self,
        sampler: Replayable,
        problem: Problem,
        *,
        loops: frozenset[Hashable] = frozenset(),
        no_loops: set[Hashable] | None = None,
        most_runs: int = MOST_RUNS_IN_A_ROW,
        sums_stays: bool = True,
    ) -> None:
        """`loops` are the sites at which the step is thought to start over.

        Given `no_loops`, the sites at which it does not, any other raises `UnforeseenLoop`.
        Without `sums_stays`, rows leave out the chance to stay, which is costly in symbols.
        """
        self.no_loops, self.sums_stays = no_loops, sums_stays
        self.sampler, self.problem, self.loops, self.most_runs = sampler, problem, loops, most_runs
        self._begun_at: dict[Hashable, list[Hashable]] = {}
        for loop in sorted(loops, key=lambda loop: (isinstance(loop, Primed), repr(loop))):
            self._begun_at.setdefault(ends_of(loop)[0], []).append(loop)
        self.bisector, self._may_defer = Bisector(), sums_stays and not loops
        self.rounded = self.looped = False
        self.runs = self._rows = 0

    def row(self, state: Any, after: list[Draw] | None = None) -> Row:
        self._state, self._last_run = state, self.runs + self.most_runs
        self._rows += 1
        return self._explore(after or [], {})

    def replay(self, scripts: list[Script], *, sites: bool = False) -> list[Run]:
        require_time()
        self.runs += len(scripts)
        if self.runs > self._last_run:
            raise TooManyWays(f"one step can go more than {self.most_runs:,} ways")
        return self.sampler.replay(self.problem, self._state, scripts, seed=self.runs, sites=sites)

    def _explore(self, prefix: list[Draw], heads: dict[Hashable, int]) -> Row:
        """Scripts go out in waves, so that a sampler in another process gets them in batches."""
        row = Row()
        wave: list[Branch] = [(prefix, 1, 1)]
        sums: dict[tuple[Any, int], Any] = {}
        waves = 0
        while wave:
            if (waves := waves + 1) > _MOST_WAVES:
                raise NotReplayable(
                    "it has a loop that can repeat without end, and that does not start "
                    "afresh each time"
                )
            runs = self.replay([script_of(branch[0]) for branch in wave], sites=bool(self.loops))
            if len(wave) > _SUSPICIOUS_WAVE or waves == _MOST_WAVES:
                self._look_for_loops(max(runs, key=lambda run: len(run.draws)))
            branches, wave = wave, []
            for (known, divisor, factor), (draws, outcome, rounded) in zip(
                branches, runs, strict=True
            ):
                if not _agrees(draws, known):
                    raise NotReplayable(UNSTEADY)
                self.rounded |= rounded
                for depth in range(len(known), len(draws)):
                    kind, options, chances, taken, site, values = draws[depth]
                    if site in self.loops and heads.get(site, depth) < depth:
                        draws, outcome = draws[:depth], Again(site)
                        break
                    if kind == "float" or (self.loops and self._new_loops(site, heads)):
                        row.add(self._beneath(draws, depth, heads), Fraction(1, divisor) * factor)
                        outcome = None
                        break
                    for option in range(options):
                        if option != taken and not (chances and _impossible(chances[option])):
                            turn = draws[:depth]
                            turn.append(new_draw((kind, options, chances, option, site, values)))
                            wave.append((turn, *_times(divisor, factor, options, chances, option)))
                    divisor, factor = _times(divisor, factor, options, chances, taken)
                if outcome is not None:
                    row.leaves.append(Leaf(draws, outcome))
                    if self.sums_stays or outcome != self._state:
                        sums[outcome, divisor] = sums.get((outcome, divisor), 0) + factor
        for (outcome, divisor), total in sums.items():
            share = Fraction(total, divisor) if type(total) is int else total / divisor
            row.chances[outcome] = row.chances[outcome] + share if outcome in row.chances else share
        return row

    def _look_for_loops(self, longest: Run) -> None:
        if self.no_loops is not None:
            traced = self.replay([script_of(longest.draws)], sites=True)
            if sites := repeated_sites(traced, self.no_loops) - self.loops:
                raise UnforeseenLoop(sites)

    def _new_loops(self, site: Hashable, heads: dict[Hashable, int]) -> list[Hashable]:
        """Those that begin at this site, outermost first."""
        return [loop for loop in self._begun_at.get(site, ()) if ends_of(loop)[1] not in heads]

    def _beneath(self, draws: list[Draw], depth: int, heads: dict[Hashable, int]) -> Row:
        """The row from a draw that cannot simply be branched: a loop's first, or a float."""
        prefix, draw = draws[:depth], draws[depth]
        if loops := self._new_loops(draw.site, heads):
            site = ends_of(loops[0])[1]
            row = self._explore(prefix, heads | {site: depth})
            self.looped |= Again(site) in row.chances
            thorough = self._rows % _THOROUGH_EVERY == 1
            return sum_loop(row, loops[0], depth, self.replay, thorough=thorough, seed=self.runs)
        if depth + 1 < len(draws) and self._may_defer:
            try:
                return self._with_float_last(draws[: depth + 1], heads)
            except (_Steers, NotReplayable):  # with another value, the script may not even fit
                self._may_defer = False
        row = Row()
        pieces = self.bisector.pieces(
            lambda value: self._explore([*prefix, draw._replace(taken=value)], heads),
            last=depth + 1 == len(draws),
        )
        for width, piece in pieces:
            row.add(piece, width)
        return row

    def _with_float_last(self, head: list[Draw], heads: dict[Hashable, int]) -> Row:
        """A float that changes no later draw, like an acceptance drawn in advance, is searched
        under each of their scripts. Above them, each of its thresholds would repeat them all."""
        row, depth = Row(), len(head) - 1

        def at(draws: list[Draw], value: float) -> Row:
            asked = [*draws[:depth], draws[depth]._replace(taken=value), *draws[depth + 1 :]]
            (run,) = self.replay([script_of(asked)])
            if not same_draws(run.draws, asked):
                raise _Steers
            return Row({run.result: 1}, [Leaf(asked, run.result)])

        for draws, _ in self._explore(head, heads).leaves:
            divisor, factor = 1, 1
            for kind, options, chances, taken, *_ in draws[depth + 1 :]:
                if kind == "float":
                    raise _Steers
                divisor, factor = _times(divisor, factor, options, chances, taken)
            last = self.bisector.has_found_one
            for width, piece in self.bisector.pieces(partial(at, draws), last=last):
                row.add(piece, width * factor / divisor)
        return row


def _times(divisor: int, factor: Any, options: int, chances: Any, taken: Any) -> tuple[int, Any]:
    """Whole numbers multiply and add far faster than fractions do."""
    if not chances:
        return divisor * options, factor
    if type(chance := chances[taken]) is Fraction:
        return divisor * chance.denominator, factor * chance.numerator
    return divisor, factor * chance


def _impossible(chance: Any) -> bool:
    return type(chance) is Fraction and not chance.numerator


def _agrees(draws: list[Draw], known: list[Draw]) -> bool:
    return draws[: len(known)] == known or same_draws(draws[: len(known)], known)
