"""Run a user's Python step: report what it raises, and interrupt it if it never returns."""

import ctypes
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mewcheck.adapters.sampler import Sampler
from mewcheck.errors import StepTimedOut
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.runtime.limits import current_limits


class _Overdue(BaseException):
    """Not an `Exception`, so that the step cannot catch it."""


class WatchedSampler(Sampler):
    """A sampler whose code runs in this process."""

    _beats = 0
    """Raised by one on entering a step and on leaving it, so it is odd during a step."""
    _watched = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_watched": False}

    @contextmanager
    def running(self, problem: Problem) -> Iterator[None]:
        if self._watched:
            yield
            return
        self._watched = True
        try:
            with _watching(lambda: self._beats):
                yield
        finally:
            self._watched = False

    def call(self, step: Callable[..., Any], *arguments: Any, start: Position) -> Any:
        """Run one step of the user's code, which began at `start`."""
        self._beats += 1
        try:
            return step(*arguments)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise StepFailed(f"it raised {_described(error)}", start) from error
        finally:
            self._beats += 1


def _described(error: BaseException) -> str:
    """The exception, and the innermost line of the sampler's own code that led to it."""
    own = [Path(__file__).parents[1] / folder for folder in ("adapters", "replay", "model")]
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).parent not in own
    ]
    text = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    if not frames:
        return text
    home = Path(frames[0].filename).parent
    last = [frame for frame in frames if Path(frame.filename).parent == home][-1]
    return f"{text}, at {Path(last.filename).name}:{last.lineno}: `{last.line}`"


@contextmanager
def _watching(beats: Callable[[], int]) -> Iterator[None]:
    """A thread and no signal, which would clash with test runners and fail off the main thread."""
    seconds, watched, done = current_limits().step_seconds, threading.get_ident(), threading.Event()

    def watch() -> None:
        last, waited = -1, 0
        while not done.wait(1):
            last, waited = beats(), waited + 1 if beats() == last else 0
            if last % 2 and waited >= seconds:
                interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
                interrupt(ctypes.c_ulong(watched), ctypes.py_object(_Overdue))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    except _Overdue:
        raise StepTimedOut(
            f"a step did not return within {seconds} s; look for a loop with no way out, "
            "or raise --limit step_seconds=N"
        ) from None
    finally:
        done.set()
        watcher.join()
