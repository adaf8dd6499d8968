"""Stand-ins for NumPy's `Generator` and `RandomState` that draw through a `Recorder`.

Each call is first made on a real generator, for NumPy's own errors and for the type and shape of
the result. Methods that are not overridden draw from the real bit generator, which `strayed` shows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mewcheck.replay.generators import Scripted, without_replacement
from mewcheck.replay.recorder import Recorder


class _NumpyDraws(Scripted):
    _real: Any
    _bits: np.random.PCG64

    def _attach(self, recorder: Recorder, real: Any) -> np.random.PCG64:
        self._recorder, self._real, self._bits = recorder, real, np.random.PCG64(0)
        self._untouched = self._bits.state
        return self._bits

    def strayed(self) -> bool:
        spawned = getattr(self._bits.seed_seq, "n_children_spawned", 0)
        return bool(spawned) or self._bits.state != self._untouched

    def random(self, size: Any = None, *rest: Any, **options: Any) -> Any:
        if rest or options:
            return super().random(size, *rest, **options)  # type: ignore[misc]
        return self._uniform() if size is None else _like(self._real.random(size), self._uniform)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        model = self._real.uniform(low, high, size)
        return _like(model, lambda a, b: a + (b - a) * self._uniform(), low, high)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        model = self._real.exponential(scale, size)
        return _like(model, lambda s: -s * math.log1p(-float(self._uniform())), scale)

    def standard_exponential(self, size: Any = None, *rest: Any, **options: Any) -> Any:
        if rest or options:
            return super().standard_exponential(size, *rest, **options)  # type: ignore[misc]
        return self.exponential(1.0, size)

    def _integers(self, model: Any, low: Any, high: Any, endpoint: Any = False) -> Any:
        def draw(first: Any, last: Any) -> int:
            return int(first) + self._recorder.index(int(last) - int(first) + bool(endpoint))

        drawn = _like(model, draw, *((0, low) if high is None else (low, high)))
        return drawn.astype(model.dtype) if isinstance(model, np.ndarray) else type(model)(drawn)

    def _choice(self, model: Any, a: Any, size: Any, replace: Any, p: Any, axis: Any = 0) -> Any:
        items = np.asarray(a)
        options = items.shape[axis] if items.ndim else int(items)
        count = 1 if size is None else int(np.prod(size))
        if replace:
            drawn = [self._recorder.index(options, p) for _ in range(count)]
        else:
            drawn = without_replacement(self._recorder, options, count, p)
        if size is None:
            return items.take(drawn[0], axis) if items.ndim else type(model)(drawn[0])
        places = np.array(drawn, np.int64).reshape(size)
        return np.asarray(items.take(places, axis)) if items.ndim else places

    def permutation(self, x: Any, *axis: Any, **options: Any) -> Any:
        self._real.permutation(x, *axis, **options)
        items = np.arange(x) if isinstance(x, int | np.integer) else np.asarray(x)
        along = axis[0] if axis else options.get("axis", 0)
        order = without_replacement(self._recorder, items.shape[along], items.shape[along])
        return items.take(np.array(order, np.int64), along)

    def shuffle(self, x: Any, *axis: Any, **options: Any) -> None:
        if isinstance(x, np.ndarray):
            self._real.shuffle(x.copy(), *axis, **options)
            x[...] = self.permutation(x, *axis, **options)
            return
        self._real.shuffle(list(range(len(x))), *axis, **options)
        for last in reversed(range(1, len(x))):
            other = self._recorder.index(last + 1)
            x[last], x[other] = x[other], x[last]


class ScriptedGenerator(_NumpyDraws, np.random.Generator):
    def __init__(self, recorder: Recorder) -> None:
        np.random.Generator.__init__(self, self._attach(recorder, np.random.default_rng(0)))

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        model = self._real.integers(low, high, size, dtype, endpoint)
        return self._integers(model, low, high, endpoint)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: Any = True,
        p: Any = None,
        axis: Any = 0,
        shuffle: Any = True,
    ) -> Any:
        if not (replace or shuffle):
            return super().choice(a, size, replace, p, axis, shuffle)
        model = self._real.choice(a, size, replace, p, axis)
        return self._choice(model, a, size, replace, p, axis)


class ScriptedRandomState(_NumpyDraws, np.random.RandomState):
    """Also stands for the functions of `numpy.random`."""

    def __init__(self, recorder: Recorder) -> None:
        np.random.RandomState.__init__(self, self._attach(recorder, np.random.RandomState(0)))

    def randint(self, low: Any, high: Any = None, size: Any = None, dtype: Any = int) -> Any:
        return self._integers(self._real.randint(low, high, size, dtype), low, high)

    def choice(self, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        return self._choice(self._real.choice(a, size, replace, p), a, size, replace, p)

    def rand(self, *shape: Any) -> Any:
        return self.random(shape or None)

    def random_sample(self, size: Any = None) -> Any:
        return self.random(size)

    ranf = sample = random_sample
    seed = set_state = Scripted._tampered


def _like(model: Any, draw: Callable[..., Any], *arguments: Any) -> Any:
    """One draw for each entry of `model`, with the arguments broadcast to it."""
    if not isinstance(model, np.ndarray):
        return draw(*(a.item() if isinstance(a, np.generic | np.ndarray) else a for a in arguments))
    columns = [np.broadcast_to(a, model.shape).ravel().tolist() for a in arguments]
    drawn = [draw(*(column[k] for column in columns)) for k in range(model.size)]
    return np.array(drawn).reshape(model.shape)
