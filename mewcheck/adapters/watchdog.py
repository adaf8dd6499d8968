"""Run a user's Python step: report what it raises, and interrupt it if it never returns."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from random import Random
from typing import Any

import numpy as np

from mewcheck.adapters.sampler import Sampler
from mewcheck.adapters.tracebacks import described
from mewcheck.errors import InputError, StepTimedOut
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.runtime import pulse
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.pulse import ALLOWED, BEATS

STEPS_FOR_THE_LIMIT = 500
"""Where many steps are asked for at once, `step_seconds` is allowed for each so many."""


class WrongGenerator(InputError):
    """The step asks `rng` for a method that this kind of generator has not."""


class _Overdue(BaseException):
    """Not an `Exception`, so that the step cannot catch it."""


class WatchedSampler(Sampler):
    """A sampler whose code runs in this process."""

    _watched = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_watched": False}

    @contextmanager
    def running(self, problem: Problem) -> Iterator[None]:
        pulse.own.counts[ALLOWED] = current_limits().step_seconds
        was_watched, self._watched = self._watched, True
        try:
            with nullcontext() if was_watched or pulse.own.watched else _watching():
                yield
        finally:
            self._watched = was_watched

    def call(
        self, step: Callable[..., Any], *arguments: Any, start: Position, steps: int = 1
    ) -> Any:
        """Run the user's code for some steps, which began at `start`."""
        counts = pulse.own.counts
        if steps > 1:
            counts[ALLOWED] = current_limits().step_seconds * -(-steps // STEPS_FOR_THE_LIMIT)
        counts[BEATS] += 1
        try:
            return step(*arguments)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            lacking = error.obj if isinstance(error, AttributeError) else None
            if isinstance(lacking, Random | np.random.Generator) and any(
                lacking is a for a in arguments
            ):
                raise WrongGenerator(
                    f"{self.name} wants another kind of generator: it raised {described(error)}; "
                    "`rng` is a random.Random with --rng random, and a numpy.random.Generator "
                    "with --rng numpy"
                ) from error
            message = f"it raised {described(error)}"
            raise StepFailed(message, start, raised=type(error).__name__) from error
        finally:
            counts[BEATS] += 1


@contextmanager
def _watching() -> Iterator[None]:
    """For a process that no parent watches. A signal would clash with test runners."""
    counts, watched, done = pulse.own.counts, threading.get_ident(), threading.Event()

    def watch() -> None:
        last, waited = -1, 0
        while not done.wait(1):
            last, waited = counts[BEATS], waited + 1 if counts[BEATS] == last else 0
            if last % 2 and waited >= counts[ALLOWED]:
                interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
                interrupt(ctypes.c_ulong(watched), ctypes.py_object(_Overdue))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    except _Overdue:
        raise StepTimedOut.after(counts[ALLOWED]) from None
    finally:
        done.set()
        watcher.join()
