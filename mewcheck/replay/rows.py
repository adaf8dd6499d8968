"""Rows of a kernel, and the draws that lead to their entries."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from mewcheck.replay.script import Draw, Script

ROUNDING = 1e-12
"""Chances that differ by less are one chance: it is thousands of roundings of a double."""


class Leaf(NamedTuple):
    draws: list[Draw]
    outcome: Any


@dataclass
class Row:
    """Where a step ends up, given the draws so far, with one way to each outcome at least."""

    chances: dict[Any, Any] = field(default_factory=dict)
    leaves: list[Leaf] = field(default_factory=list)

    def add(self, other: Row, chance: Any) -> None:
        for outcome, part in other.chances.items():
            self.chances[outcome] = self.chances.get(outcome, 0) + chance * part
        self.leaves += other.leaves


def script_of(draws: list[Draw]) -> Script:
    return tuple([d.values[int(d.taken)] if d.values else d.taken for d in draws])


def chance_of(draws: list[Draw]) -> float:
    """The probability of making exactly these choices, floats aside."""
    return math.prod(
        float(chance) if isinstance(chance, Fraction) else 1 / (draw.options or 1)
        for draw in draws
        for chance in [draw.chances and draw.chances[int(draw.taken)]]
    )


def ways_like(draws: list[Draw]) -> float:
    """Knuth's estimate, from one script, of how many there are. Floats take a search each."""
    ways, floats = 1.0, sum(draw.kind == "float" for draw in draws)
    for place, draw in enumerate(draws, 1):
        if draw.kind == "float":
            ways *= 8 if place == len(draws) or floats == 1 else 100
        else:
            ways *= (
                sum(type(chance) is not Fraction or chance > 0 for chance in draw.chances)
                if draw.chances
                else draw.options
            )
    return min(ways, 1e100)


def same_draws(first: list[Draw], second: list[Draw]) -> bool:
    """Alike but for their sites, and but for rounding that a step's own caches may cause."""
    return len(first) == len(second) and all(
        a[:4] == b[:4] or _rounded_alike(a, b) for a, b in zip(first, second, strict=True)
    )


def _rounded_alike(a: Draw, b: Draw) -> bool:
    return (
        (a.kind, a.options, a.taken) == (b.kind, b.options, b.taken)
        and a.chances is not None
        and b.chances is not None
        and all(
            type(p) is type(q) is Fraction and abs(p - q) < ROUNDING
            for p, q in zip(a.chances, b.chances, strict=True)
        )
    )
