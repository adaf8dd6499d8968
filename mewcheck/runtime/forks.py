"""Children that are forks, on Linux. They run the very code that the caller holds."""

from __future__ import annotations

import ctypes
import gc
import math
import os
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Pipe
from typing import Any, NoReturn

from mewcheck.runtime import pulse
from mewcheck.runtime.children import Child
from mewcheck.runtime.serving import flush, serve, unwind

_PR_SET_PDEATHSIG = 1


class Fork(Child):
    def __init__(self, run: Callable[[int], Any], siblings: list[Child]) -> None:
        pipe, far_end = Pipe()
        super().__init__(pipe, pulse.Pulse())
        self._ended = False
        flush()
        # Held back until the child has its own handlers, or it would run the caller's clean-up.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM, signal.SIGINT})
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._pid = os.fork()  # warns of threads, whose locks the child does not take
            if not self._pid:
                self._serve(run, far_end, siblings)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        far_end.close()

    def _serve(self, run: Callable[[int], Any], pipe: Any, siblings: list[Child]) -> NoReturn:
        try:
            # Collecting the parent's garbage would run its finalisers, which may wait on its locks.
            gc.freeze()
            pulse.own = self.pulse
            for other in (*siblings, self):
                other.pipe.close()
            signal.set_wakeup_fd(-1)  # or the caller's event loop would get this process's signals
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, ())
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
            serve(run, pipe, _alarm)
        finally:
            os._exit(0)

    def has_ended(self) -> bool:
        try:
            self._ended = self._ended or bool(os.waitpid(self._pid, os.WNOHANG)[0])
        except ChildProcessError:
            self._ended = True
        return self._ended

    def terminate(self, *, at_once: bool = False) -> None:
        if not self.has_ended():
            os.kill(self._pid, signal.SIGKILL if at_once else signal.SIGTERM)


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """With no thread, since the task may fork in turn."""
    signal.signal(signal.SIGALRM, unwind)
    signal.setitimer(signal.ITIMER_REAL, seconds if math.isfinite(seconds) else 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
