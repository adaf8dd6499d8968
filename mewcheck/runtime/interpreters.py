"""Children that are fresh interpreters, on any platform. They get their work from `packing`.

Importing the libraries takes seconds and a check has a hundred jobs, so an interpreter is used
again. Each job brings its own copy of the caller's code, and what it changed is undone.
"""

from __future__ import annotations

import _thread
import atexit
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import Context
from multiprocessing import connection
from tempfile import mkstemp
from typing import Any

from mewcheck.runtime import pulse
from mewcheck.runtime.children import SECONDS_TO_UNWIND, Child, Outcome
from mewcheck.runtime.clock import seconds_left
from mewcheck.runtime.packing import Job, Packed
from mewcheck.runtime.serving import serve

_IDLE_SECONDS = 60
"""Long beside the gaps between a command's jobs. After that an interpreter frees its memory."""
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[4:]; "
    f"from {__name__} import main; main(*sys.argv[1:4])"
)

_idle: list[Interpreter] = []


def _environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class Interpreter(Child):
    def __init__(self) -> None:
        pipe, far_end = connection.Pipe()
        handle = far_end.fileno()
        file, self._pulse_path = mkstemp(prefix="mewcheck-pulse-")
        with open(file, "wb", buffering=0) as shared:
            shared.write(bytes(pulse.PULSE_BYTES))
            super().__init__(pipe, pulse.Pulse(file))
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            passed = {
                "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
            }
        else:
            passed: dict[str, Any] = {"pass_fds": [handle]}
        arguments = [type(far_end).__name__, handle, self._pulse_path, *sys.path]
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *map(str, arguments)],
                stdin=subprocess.PIPE,
                # Like forks, all must go through a set of strings in the same order.
                env={"PYTHONHASHSEED": "0", **os.environ},
                **passed,
            )
        self._owner, self._idle_since = os.getpid(), 0.0
        self._opaque = self._spent = False
        self._environment = _environment()

    @classmethod
    def with_job(cls, packed: Packed, *, opaque: bool = False) -> Interpreter:
        """With `opaque`, each outcome stays pickled, for a parent that lacks the user's classes."""
        child = cls._spare() or cls()
        child._opaque, child._spent = opaque, packed.leaves_traces
        child.send(packed)
        return child

    @staticmethod
    def _spare() -> Interpreter | None:
        with suppress(IndexError):
            while child := _idle.pop():
                if child._owner != os.getpid():  # inherited by a fork
                    continue
                fresh = time.monotonic() - child._idle_since < _IDLE_SECONDS / 2
                # A library reads the environment when it is imported, and is imported only once.
                if fresh and child._environment == _environment() and not child.has_ended():
                    return child
                child.stop()
        return None

    def receive(self) -> Outcome:
        return (True, self.pipe.recv_bytes()) if self._opaque else super().receive()

    def keep(self) -> bool:
        late = seconds_left() <= 0  # the alarm may have broken off anything
        if self.task is not None or self._spent or late:
            return False
        self.send(None)
        self._idle_since = time.monotonic()
        _idle.append(self)
        return True

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def terminate(self, *, at_once: bool = False) -> None:
        (self._process.kill if at_once else self._process.terminate)()

    def stop(self) -> None:
        super().stop()
        assert self._process.stdin
        self._process.stdin.close()
        del self.pulse  # Windows removes no file that is mapped
        with suppress(OSError):
            os.unlink(self._pulse_path)


@atexit.register
def dismiss_interpreters() -> None:
    while child := Interpreter._spare():
        child.stop()


def main(kind: str, handle: str, pulse_path: str) -> None:
    try:
        pipe = getattr(connection, kind)(int(handle))
        with open(pulse_path, "r+b") as shared:
            pulse.own = pulse.Pulse(shared.fileno())
        with suppress(OSError):
            os.unlink(pulse_path)
        threading.Thread(target=_end_with_parent, args=[os.dup(0)], daemon=True).start()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        while pipe.poll(_IDLE_SECONDS):
            with Job(pipe.recv()) as job:
                Context().run(serve, job.run, pipe, _alarm)
    finally:
        os._exit(0)


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)  # nothing is ever written to it
    signal.raise_signal(signal.SIGTERM)
    time.sleep(SECONDS_TO_UNWIND)
    if program := pulse.own.counts[pulse.GROUP]:
        pulse.kill_group(program)
    os._exit(1)


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    seconds = min(seconds, threading.TIMEOUT_MAX)
    timer = threading.Timer(seconds, _thread.interrupt_main, [signal.SIGTERM])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
