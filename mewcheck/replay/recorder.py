"""A source of random choices that follows a script and writes down every draw."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from random import Random
from types import CodeType, FrameType
from typing import Any, ClassVar

from mewcheck.model.plans import Edge
from mewcheck.replay.script import MOST_DRAWS, Draw, Script, new_draw
from mewcheck.spaces.listing import log_trees_on, trees_on

MOST_OPTIONS = 100_000  # each is a replay, so this is half of what a whole row may take
MOST_TREES = 20_000  # they are listed and kept; the 3×4 grid has 2,415, and the 4×4 has 100,352
PLAINEST_FLOAT = 1 << 20
"""A float with no larger denominator, such as 0.5, was written. A rounded one has about 2^53."""


class Endless(BaseException):
    """Stops a step that keeps drawing. Not an `Exception`, so that the step cannot catch it."""


active: ContextVar[Recorder] = ContextVar("active")
"""The recorder of the step now running, for symbols, whose comparisons are draws too."""


class Recorder:
    """Takes each choice from the script while it lasts, and at random after that."""

    symbols: ClassVar[list[Callable[[Any], Any]]] = []
    """Wraps a SymPy expression, once the module that makes symbols has been imported."""

    def __init__(self, outermost: CodeType, uniform: Callable[[Recorder], Any]) -> None:
        """Sites are told apart by the calls below the function `outermost`."""
        self.random, self.sites, self._outermost = Random(0), False, outermost
        self.uniform = uniform
        """Makes what `random()` returns."""
        self.begin(())

    def begin(self, script: Script) -> None:
        self._script, self._aside = script, False
        self.draws: list[Draw] = []
        self.rounded = self.too_wide = False
        self.obstacle: str | None = None
        """Why this step's draws do not tell the whole story. The step is still run to its end,
        because stopping it halfway could spoil what it keeps between calls."""
        self.uniforms: list[Any] = []
        self.order: list[tuple[int, int]] = []
        """Pairs of `uniforms`, by their places, of which the first has been found the smaller."""
        self.plain: list[int] = []
        """The choices made directly and not through a uniform."""
        self.refused_symbol: str | None = None
        self.signs: dict[Hashable, int] = {}
        """In a proof, the comparisons of weights already settled in this step."""

    def choose(self, kind: Any, options: int, chances: tuple[Any, ...] | None = None) -> int:
        if self._aside:
            return self._by_chance(chances) if chances else self.random.randrange(options)
        at = len(self.draws)
        if at < len(self._script):
            taken: Any = self._script[at]
            if type(taken) is not int or taken >= options:
                self.obstacle, taken = (
                    "the same random choices do not always lead to the same next one",
                    0,
                )
        elif at > MOST_DRAWS:
            raise Endless
        elif chances is None:
            if options > MOST_OPTIONS:
                self.obstacle = f"one random choice has more than {MOST_OPTIONS:,} outcomes"
                return self.random.randrange(options)
            taken = int(self.random.random() * options)
        else:
            taken = self._by_chance(chances)
        self.draws.append(
            new_draw((kind, options, chances, taken, self.sites and self._site(), None))
        )
        return taken

    def index(self, options: int, weights: Sequence[Any] | None = None) -> int:
        at, script, chances = len(self.draws), self._script, None
        if weights is None and at < len(script) and not (self._aside or self.sites):
            # Most of replay's draws, without the tests of the general case below.
            if type(taken := script[at]) is int and taken < options:
                self.draws.append(new_draw(("index", options, None, taken, False, None)))
                self.plain.append(taken)
                return taken
        elif weights is not None:
            exact = [self.number(weight) for weight in weights]
            total = sum(exact)
            chances = tuple(weight / total for weight in exact)
        taken = self.choose("index", options, chances)
        if not self._aside:
            self.plain.append(taken)
        return taken

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Draws inside are not recorded, and come out the same each time."""
        before = self.random, self.uniform, self.rounded, self._aside
        self.random, self.uniform, self._aside = Random(0), lambda _: self.random.random(), True
        try:
            yield
        finally:
            self.random, self.uniform, self.rounded, self._aside = before

    def tree(self, edges: tuple[Edge, ...]) -> frozenset[Edge] | None:
        """A uniform spanning tree of these edges as one draw; None if there are too many."""
        if too_many_trees(edges):
            self.too_wide = True
            self.obstacle = f"it draws one of more than {MOST_TREES:,} spanning trees"
            return None
        trees = trees_on(edges)
        return trees[self.index(len(trees))]

    def real(self) -> float:
        """A uniform that the step needs as a float."""
        at = len(self.draws)
        if at > MOST_DRAWS:
            raise Endless
        value = self._script[at] if at < len(self._script) else self.random.random()
        self.draws.append(Draw("float", 0, None, value, self.sites and self._site()))
        self.rounded = True
        return value

    def number(self, value: Any) -> Any:
        """A finite number as a Fraction. A proof's symbols pass through."""
        if type(value) is Fraction or hasattr(value, "is_symbolic_weight"):
            return value
        if isinstance(value, Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        if self.symbols and getattr(value, "free_symbols", None):
            return self.symbols[0](value)
        if hasattr(value, "p") and hasattr(value, "q"):  # the rationals of SymPy and FLINT
            return Fraction(int(value.p), int(value.q))
        exact = Fraction(float(value))
        self.rounded |= exact.denominator > PLAINEST_FLOAT
        return exact

    def _by_chance(self, chances: tuple[Any, ...]) -> int:
        left, last = self.random.random(), 0
        for option, chance in enumerate(chances):
            if type(chance) is not Fraction:
                return self.random.randrange(len(chances))
            if chance:
                left, last = left - chance.numerator / chance.denominator, option
                if left < 0:
                    break
        return last

    def _site(self) -> Hashable:
        """The chain of calls down to this draw, with recursion folded so that it too repeats."""
        frame: FrameType | None = sys._getframe(2)
        places: dict[int, tuple[int, int]] = {}
        while frame and (code := frame.f_code) is not self._outermost:
            places.setdefault(id(code), (code.co_firstlineno, frame.f_lasti))
            frame = frame.f_back
        return hash(tuple(places.values()))  # of integers only, so the same in every process


@lru_cache(maxsize=4096)
def too_many_trees(edges: tuple[Edge, ...]) -> bool:
    return log_trees_on(edges) > math.log(MOST_TREES)
