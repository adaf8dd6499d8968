"""The little memory that a worker shares with its parent, which reads it even if the step hangs."""

import mmap
import os
import signal
import subprocess
from contextlib import suppress

BEATS, ALLOWED, GROUP = range(3)
_COUNT_BYTES, _ACTIVITY_BYTES = 3 * 8, 200
PULSE_BYTES = _COUNT_BYTES + _ACTIVITY_BYTES


class Pulse:
    def __init__(self, file: int = -1, *, watched: bool = True) -> None:
        """Without the descriptor of a file, only forks can share it."""
        self._memory = memoryview(mmap.mmap(file, PULSE_BYTES))
        self.counts = self._memory[:_COUNT_BYTES].cast("q")
        """One that is odd during a sampler's step, the seconds that a step is allowed, and the
        process group of a program, to be killed should the worker die first."""
        self.watched = watched

    @property
    def activity(self) -> str:
        return bytes(self._memory[_COUNT_BYTES:]).decode(errors="ignore").rstrip("\0")

    @activity.setter
    def activity(self, words: str) -> None:
        written = words.encode(errors="replace")[:_ACTIVITY_BYTES]
        self._memory[_COUNT_BYTES:] = written.ljust(_ACTIVITY_BYTES, b"\0")


own = Pulse(watched=False)
"""This process's."""


def kill_group(leader: int) -> None:
    """Kill a program and whatever it has started."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(leader, signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
