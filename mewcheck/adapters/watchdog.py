"""Interrupt a Python step that never returns."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mewcheck.adapters.sampler import StepTimedOut
from mewcheck.runtime.limits import current_limits


class _Overdue(BaseException):
    """Not an `Exception`, so that the step cannot catch it."""


class Heartbeat:
    """Raised by one on entering a step and on leaving it, so it is odd during a step."""

    count = 0


@contextmanager
def watching(heartbeat: Heartbeat) -> Iterator[None]:
    """A thread and no signal, which would clash with test runners and fail off the main thread."""
    seconds, watched, done = current_limits().step_seconds, threading.get_ident(), threading.Event()

    def watch() -> None:
        last, waited = -1, 0
        while not done.wait(1):
            last, waited = heartbeat.count, waited + 1 if heartbeat.count == last else 0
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
