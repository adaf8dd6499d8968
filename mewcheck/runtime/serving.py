"""A child process's side of `children`: run each task, and send back its result or its error."""

from __future__ import annotations

import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any, NoReturn

from mewcheck.errors import MewcheckError
from mewcheck.runtime.clock import OutOfTime, deadline, seconds_left

Alarm = Callable[[float], AbstractContextManager[None]]
"""Inside its block, `unwind` is called once so many seconds have passed."""


class _Terminated(BaseException):
    """Unwinds a task, so that it removes its partial files, its programs and its own children."""


def unwind(number: int, frame: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)
    raise _Terminated if seconds_left() > 0 else OutOfTime


def serve(run: Callable[[int], Any], pipe: Any, alarm: Alarm) -> None:
    """Until the parent sends None."""
    while message := pipe.recv():
        task, until = message
        deadline.set(until)
        pipe.send_bytes(_outcome(run, task, alarm))


def _outcome(run: Callable[[int], Any], task: int, alarm: Alarm) -> bytes:
    try:
        try:
            signal.signal(signal.SIGTERM, unwind)
            with alarm(max(seconds_left(), 0) + 0.02):  # past the coarsest clock's tick of 16 ms
                result = run(task)
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            flush()
        return pickle.dumps((True, result))
    except _Terminated:
        raise
    except BaseException as error:
        trace = traceback.format_exc()
        if not isinstance(error, MewcheckError):
            error.add_note(f"In a worker:\n{trace}")
        try:
            pickle.loads(packed := pickle.dumps((False, error)))
        except Exception:
            packed = pickle.dumps((False, RuntimeError(trace)))
        return packed


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
