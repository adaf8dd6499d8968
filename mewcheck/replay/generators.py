"""A stand-in for `random.Random` that draws through a `Recorder`."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from math import isfinite
from operator import index
from random import Random
from typing import Any

import numpy as np

from mewcheck.model.plans import Edge
from mewcheck.replay.lazy import Cell, LazyUniform
from mewcheck.replay.recorder import Recorder

Uniforms = Callable[[Recorder], Any]

# Raises the library's own errors for bad arguments; what it draws is thrown away.
_REAL = Random(0)


def lazy_uniform(recorder: Recorder) -> LazyUniform:
    recorder.uniforms.append(Cell())
    return LazyUniform(recorder, recorder.uniforms[-1])


def eager_uniform(recorder: Recorder) -> float:
    """For code that insists on a true float, as `Fraction(rng.random())` does."""
    return float(lazy_uniform(recorder))


def without_replacement(
    recorder: Recorder, size: int, count: int, weights: Any = None
) -> list[int]:
    left = list(range(size))
    return [
        left.pop(recorder.index(len(left), None if weights is None else [weights[i] for i in left]))
        for _ in range(count)
    ]


class Scripted:
    """What all stand-ins share."""

    _recorder: Recorder

    def _uniform(self) -> Any:
        return self._recorder.uniform(self._recorder)

    def spanning_tree(self, edges: Sequence[Edge]) -> frozenset[Edge] | None:
        """Lets a tree function make one draw of many. None means that it must do the work."""
        return self._recorder.tree(tuple(edges))

    def _tampered(self, *_: Any, **__: Any) -> None:
        self._recorder.obstacle = "it seeds its generator, or sets its state"


class ScriptedRandom(Scripted, Random):
    """`choice`, `randrange`, `randint` and `shuffle` all go through `_randbelow`."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    @property
    def gauss_next(self) -> None:
        """A normal draw kept for the next call would be memory, so none is."""

    @gauss_next.setter
    def gauss_next(self, value: Any) -> None:
        pass

    def random(self) -> Any:
        return self._uniform()

    def _randbelow(self, options: int) -> int:
        return self._recorder.index(index(options))

    def choice(self, seq: Any) -> Any:
        return (
            seq[self._recorder.index(len(seq))]
            if type(seq) in (list, tuple) and seq
            else super().choice(seq)
        )

    def getrandbits(self, k: int) -> int:
        _REAL.getrandbits(k)
        return self._recorder.index(1 << index(k))

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        size, shares = len(population), None
        if isinstance(weights, Iterator):
            weights = list(weights)
        given = weights if cum_weights is None else cum_weights
        if given is None or not any(hasattr(weight, "is_symbolic_weight") for weight in given):
            _REAL.choices(range(size), weights, cum_weights=cum_weights, k=k)
        if cum_weights is None and weights is not None:
            shares = list(weights)
            if not all(_adds_plainly(weight) for weight in shares):
                cum_weights = list(accumulate(shares))
        if cum_weights is not None and any(
            isinstance(t, float) and not isfinite(t) for t in cum_weights
        ):
            self._recorder.obstacle, shares = "it gives `choices` a weight that is no number", None
        elif cum_weights is not None:
            shares = _bisected([self._recorder.number(total) for total in cum_weights])
        return [population[self._recorder.index(size, shares)] for _ in range(k)]

    def sample(self, population: Any, k: int, *, counts: Any = None) -> list[Any]:
        if counts is not None or not isinstance(population, Sequence):
            return super().sample(population, k, counts=counts)
        _REAL.sample(range(len(population)), k)
        return [population[i] for i in without_replacement(self._recorder, len(population), k)]

    def getstate(self) -> Any:
        self._recorder.obstacle = "it copies the state of its generator"
        return self._recorder.random.getstate()

    seed = setstate = Scripted._tampered


def _adds_plainly(weight: Any) -> bool:
    """NumPy's small integers wrap round, its booleans add by `or`, and negatives confuse."""
    if isinstance(weight, int | float | Fraction):
        return weight >= 0
    return not isinstance(weight, np.generic)


def _bisected(totals: list[Any]) -> list[Any]:
    """How much of 0..total the library's binary search gives each place, sorted or not."""
    steps = [after - before for before, after in pairwise([0, *totals])]
    if not all(type(step) is Fraction for step in steps) or min(steps) >= 0:
        return steps
    shares = [Fraction(0)] * len(totals)
    cuts = sorted({Fraction(0), *(total for total in totals if 0 < total <= totals[-1])})
    for low, high in pairwise(cuts):
        shares[bisect(totals, (low + high) / 2, 0, len(totals) - 1)] += high - low
    return shares
