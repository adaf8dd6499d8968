"""Stand-ins for `random.Random` and `numpy.random.Generator` that draw through a `Recorder`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Real
from operator import index
from random import Random
from typing import Any

import numpy as np

from mewcheck.replay.lazy import Cell, LazyUniform
from mewcheck.replay.recorder import Recorder

Uniforms = Callable[[Recorder], Any]


def lazy_uniform(recorder: Recorder) -> LazyUniform:
    recorder.uniforms.append(Cell())
    return LazyUniform(recorder, recorder.uniforms[-1])


def eager_uniform(recorder: Recorder) -> float:
    """For code that insists on a true float, as `Fraction(rng.random())` does."""
    return float(lazy_uniform(recorder))


def _without_replacement(
    recorder: Recorder, size: int, count: int, weights: Any = None
) -> list[int]:
    left = list(range(size))
    return [
        left.pop(recorder.index(len(left), None if weights is None else [weights[i] for i in left]))
        for _ in range(count)
    ]


class ScriptedRandom(Random):
    """`choice`, `randrange`, `randint` and `shuffle` all go through `_randbelow`."""

    def __init__(self, recorder: Recorder, uniforms: Uniforms) -> None:
        self._recorder, self._uniforms = recorder, uniforms
        self.gauss_next = None

    def random(self) -> Any:
        return self._uniforms(self._recorder)

    def _randbelow(self, options: int) -> int:
        return self._recorder.index(options)

    def getrandbits(self, k: int) -> int:
        return self._recorder.index(1 << k)

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        if cum_weights is not None:
            if weights is not None:
                raise TypeError("Cannot specify both weights and cumulative weights")
            weights = [after - before for before, after in pairwise([0, *cum_weights])]
        if weights is not None:
            weights = list(weights)
            if len(weights) != len(population):
                raise ValueError("The number of weights does not match the population")
            if any(isinstance(weight, Real) and weight < 0 for weight in weights):
                self._recorder.obstacle = "it gives `choices` a negative weight"
        return [population[self._recorder.index(len(population), weights)] for _ in range(k)]

    def sample(self, population: Any, k: int, *, counts: Any = None) -> list[Any]:
        if (
            counts is not None
            or not isinstance(population, Sequence)
            or not 0 <= k <= len(population)
        ):
            return super().sample(population, k, counts=counts)
        return [population[i] for i in _without_replacement(self._recorder, len(population), k)]

    def seed(self, *_: Any, **__: Any) -> None:
        self._recorder.obstacle = "it reseeds `rng`"

    def getstate(self) -> Any:
        self._recorder.obstacle = "it copies the state of `rng`"
        return self._recorder.random.getstate()

    def setstate(self, state: Any) -> None:
        self._recorder.obstacle = "it sets the state of `rng`"


class ScriptedGenerator(np.random.Generator):
    """Methods that are not overridden draw from the real bit generator, which `strayed` shows."""

    def __init__(self, recorder: Recorder, uniforms: Uniforms) -> None:
        super().__init__(np.random.PCG64(0))
        self._recorder, self._uniforms = recorder, uniforms
        self._untouched = self.bit_generator.state

    def strayed(self) -> bool:
        spawned = getattr(self.bit_generator.seed_seq, "n_children_spawned", 0)
        return bool(spawned) or self.bit_generator.state != self._untouched

    def random(self, size: Any = None, *rest: Any, **options: Any) -> Any:
        if rest or options:
            return super().random(size, *rest, **options)
        return _filled(size, lambda: self._uniforms(self._recorder))

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        if np.ndim(low) or np.ndim(high):
            return super().uniform(low, high, size)
        return _filled(size, lambda: low + (high - low) * self._uniforms(self._recorder))

    def standard_exponential(self, size: Any = None, *_: Any, **__: Any) -> Any:
        return _filled(size, lambda: -math.log1p(-eager_uniform(self._recorder)))

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return scale * self.standard_exponential(np.shape(scale) or size)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        first, last = (0, low) if high is None else (low, high)
        if np.ndim(first) or np.ndim(last) or last + endpoint <= first:
            return super().integers(low, high, size, dtype, endpoint)
        options, kind = int(last) - int(first) + bool(endpoint), np.dtype(dtype).type
        return _filled(size, lambda: kind(int(first) + self._recorder.index(options)))

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: Any = True,
        p: Any = None,
        axis: Any = 0,
        shuffle: Any = True,
    ) -> Any:
        items = np.asarray(a)
        options = items.shape[axis] if items.ndim else index(items.item())
        _VALIDATOR.choice(options, size, replace, p)
        count = int(np.prod(size)) if size is not None else 1
        if replace:
            drawn = [self._recorder.index(options, p) for _ in range(count)]
        elif shuffle:
            drawn = _without_replacement(self._recorder, options, count, p)
        else:
            return super().choice(a, size, replace, p, axis, shuffle)
        places = drawn[0] if size is None else np.reshape(drawn, size)
        return items.take(places, axis) if items.ndim else places

    def permutation(self, x: Any, axis: Any = 0) -> Any:
        items = np.arange(x) if isinstance(x, int | np.integer) else np.asarray(x)
        size = items.shape[axis]
        return items.take(np.array(_without_replacement(self._recorder, size, size), int), axis)

    def shuffle(self, x: Any, axis: Any = 0) -> None:
        if isinstance(x, np.ndarray):
            x[...] = self.permutation(x, axis)
        else:
            x[:] = [x[i] for i in _without_replacement(self._recorder, len(x), len(x))]


# Raises NumPy's own errors for bad arguments; what it draws is thrown away.
_VALIDATOR = np.random.default_rng(0)


def _filled(size: Any, draw: Callable[[], Any]) -> Any:
    if size is None:
        return draw()
    return np.array([draw() for _ in range(int(np.prod(size)))]).reshape(size)
