"""Tasks in forked children, with no thread and no lock on either side.

A fork runs the very code that the caller holds, whatever a test has patched or configured, and
leaves the caller's copy untouched. The parent watches each child, so a step that blocks is killed.
"""

from __future__ import annotations

import ctypes
import gc
import math
import mmap
import os
import pickle
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Generator
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn

from mewcheck.errors import MewcheckError, StepTimedOut
from mewcheck.runtime.clock import OutOfTime, seconds_left
from mewcheck.runtime.progress import tick

BEATS, ALLOWED, GROUP = range(3)
_POLL_SECONDS, _SECONDS_TO_UNWIND = 0.25, 2
_PR_SET_PDEATHSIG = 1


def _new_pulse() -> memoryview:
    return memoryview(mmap.mmap(-1, 24)).cast("q")


pulse = _new_pulse()
"""What this process shows its parent: a count that is odd during a sampler's step, the seconds that
a step is allowed, and the process group of a program that it has started."""
watched = False
"""Whether a parent is looking at `pulse`."""


def note_group(group: int) -> None:
    """Tell the parent of a process group to kill should this process die first; 0 for none."""
    pulse[GROUP] = group


def kill_group(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def in_forks(run: Callable[[int], Any], tasks: int, jobs: int) -> Generator[Any, None, None]:
    """Yield `run(0)`, `run(1)` and so on."""
    children: list[_Child] = []
    finished: dict[int, tuple[bool, Any]] = {}
    sent = 0
    try:
        for wanted in range(tasks):
            while wanted not in finished:
                # After an error, only the tasks before it can still change what the caller sees.
                while sent < tasks and all(worked for worked, _ in finished.values()):
                    idle = next((child for child in children if child.task is None), None)
                    if idle is None and len(children) == jobs:
                        break
                    if idle is None:
                        children.append(idle := _Child(run, children))
                    idle.send(sent)
                    sent += 1
                busy = [child for child in children if child.task is not None]
                ready = wait([child.pipe for child in busy], _POLL_SECONDS)
                for child in busy:
                    if outcome := child.poll(ready=child.pipe in ready):
                        finished[child.task or 0], child.task = outcome, None
                        if not outcome[0]:
                            children.remove(child)
                            child.stop()
                if seconds_left() < -_SECONDS_TO_UNWIND:
                    raise OutOfTime
                tick()
            worked, result = finished.pop(wanted)
            if not worked:
                raise result
            yield result
    finally:
        for child in children:
            child.signal(signal.SIGTERM)
        for child in children:
            child.stop()


class _Child:
    def __init__(self, run: Callable[[int], Any], siblings: list[_Child]) -> None:
        self.pipe, far_end = Pipe()
        self.task: int | None = None
        self._pulse, self._beats, self._since = _new_pulse(), 0, 0.0
        self._ended = False
        _flush()
        # Held back until the child has its own handlers, or it would run the caller's clean-up.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM, signal.SIGINT})
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._pid = os.fork()  # warns of threads, whose locks the child does not take
            if not self._pid:
                _serve(run, far_end, self._pulse, [each.pipe for each in (*siblings, self)])
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        far_end.close()

    def send(self, task: int) -> None:
        self.task = task
        with suppress(OSError):  # `poll` reports a child that has died
            self.pipe.send(task)

    def poll(self, *, ready: bool) -> tuple[bool, Any] | None:
        """Whether the task worked, and its result or error; None while it runs."""
        if ready or self._has_ended():
            with suppress(EOFError, OSError):
                if self.pipe.poll():
                    return self.pipe.recv()
            return False, MewcheckError(
                "a worker process died, from a crash in the sampler or for lack of memory; "
                "run one step by itself to see which"
            )
        beats, allowed, now = self._pulse[BEATS], self._pulse[ALLOWED], time.monotonic()
        if beats != self._beats:
            self._beats, self._since = beats, now
        elif beats % 2 and now - self._since > allowed > 0:
            return False, StepTimedOut.after(allowed)
        return None

    def signal(self, number: int) -> None:
        if not self._has_ended():
            os.kill(self._pid, number)

    def stop(self) -> None:
        self.signal(signal.SIGTERM)
        patience = time.monotonic() + _SECONDS_TO_UNWIND
        while not self._has_ended():
            if time.monotonic() > patience:
                self.signal(signal.SIGKILL)
            time.sleep(0.001)
        self.pipe.close()
        if self._pulse[GROUP]:
            kill_group(self._pulse[GROUP])

    def _has_ended(self) -> bool:
        try:
            self._ended = self._ended or bool(os.waitpid(self._pid, os.WNOHANG)[0])
        except ChildProcessError:
            self._ended = True
        return self._ended


class _Terminated(BaseException):
    """Unwinds a task, so that it removes its partial files, its programs and its own children."""


def _unwind(number: int, frame: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)
    raise _Terminated if number == signal.SIGTERM else OutOfTime


def _serve(
    run: Callable[[int], Any], pipe: Connection, shared: memoryview, others: list[Connection]
) -> NoReturn:
    global pulse, watched
    try:
        # Collecting the parent's garbage would run its finalisers, which may wait on its locks.
        gc.freeze()
        pulse, watched = shared, True
        for other in others:
            other.close()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        while True:
            pipe.send_bytes(_outcome(run, pipe.recv()))
    finally:
        os._exit(0)


def _outcome(run: Callable[[int], Any], task: int) -> bytes:
    try:
        try:
            for number in (signal.SIGTERM, signal.SIGALRM):
                signal.signal(number, _unwind)
            if math.isfinite(left := seconds_left()):
                signal.setitimer(signal.ITIMER_REAL, max(left, 1e-3))
            result = run(task)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            _flush()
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


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
