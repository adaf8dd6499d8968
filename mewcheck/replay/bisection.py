"""Find where a step's behaviour changes along a uniform that it has turned into a float."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

from mewcheck.replay.rows import ROUNDING, Row

_SMALLEST, _LARGEST = 2.0**-60, 1 - 2.0**-53  # a uniform has 53 bits, and log(0) would raise
_RELATIVE_WIDTH = 1e-13  # a threshold's error is then 10,000 times below the default tolerance
GRID = 64  # finer than the options of any choice on a graph small enough to replay
_TRIAL_DRAWS = 24  # a second threshold in one draw of eight shows among so many 19 times in 20


class Bisector:
    """Between two points that behave alike, the step is taken to behave alike throughout.

    That is safe for an acceptance test, which has one threshold. So every float is first searched
    on a grid, and the grid is dropped only for a draw that decides no other, once trials have shown
    that it never has more than one threshold.
    """

    def __init__(self) -> None:
        self.used = False
        self.many_thresholds = False
        self._last_draws = 0
        self._known: list[float] = []

    @property
    def has_found_one(self) -> bool:
        return bool(self._known)

    def pieces(self, at: Callable[[float], Row], *, last: bool) -> list[tuple[Fraction, Row]]:
        """The stretches of 0..1 on which `at` is constant, with their lengths."""
        self.used = True
        self._last_draws += last
        trusted = last and not self.many_thresholds and self._last_draws > _TRIAL_DRAWS
        inner = [] if trusted else [cell / GRID + 1e-9 for cell in range(1, GRID)]
        points = [(point, at(point)) for point in (_SMALLEST, *inner, _LARGEST)]
        starts = [(0.0, points[0][1])]
        for left, right in pairwise(points):
            starts += self._changes(at, *left, *right)
        self.many_thresholds |= len(starts) > 2
        ends = [start for start, _ in starts[1:]] + [1.0]
        return [
            (Fraction(end) - Fraction(start), row)
            for (start, row), end in zip(starts, ends, strict=True)
        ]

    def _changes(
        self, at: Callable[[float], Row], low: float, below: Row, high: float, above: Row
    ) -> list[tuple[float, Row]]:
        if _alike(below, above):
            return []
        if high - low <= _RELATIVE_WIDTH * min(high, 1 - low) or math.nextafter(low, 1) == high:
            for end in (low, high):
                if end not in self._known:
                    insort(self._known, end)
            return [(high, above)]
        # The same few thresholds come up again and again, so those found before are tried first.
        first, last = bisect_right(self._known, low), bisect_left(self._known, high)
        middle = self._known[(first + last) // 2] if first < last else (low + high) / 2
        row = at(middle)
        return self._changes(at, low, below, middle, row) + self._changes(
            at, middle, row, high, above
        )


def _alike(first: Row, second: Row) -> bool:
    return first.chances.keys() == second.chances.keys() and all(
        abs(chance - second.chances[outcome]) < ROUNDING
        for outcome, chance in first.chances.items()
    )
