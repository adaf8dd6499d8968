"""Tasks in child processes, however those were started.

The caller's objects stay untouched, and it watches each child, so a step that blocks is killed.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from mewcheck.errors import MewcheckError, StepTimedOut
from mewcheck.runtime.clock import OutOfTime, deadline, seconds_left
from mewcheck.runtime.progress import announce, tick
from mewcheck.runtime.pulse import ALLOWED, BEATS, GROUP, Pulse, kill_group

POLL_SECONDS = 0.25
"""Often enough for limits that are given in whole seconds."""
SECONDS_TO_UNWIND = 2
"""For a child to remove its files and stop its programs, even on a busy machine."""

Outcome = tuple[bool, Any]
"""Whether a task worked, and its result or its error."""


def in_children(
    start: Callable[[list[Child]], Child], tasks: Sequence[int], jobs: int
) -> Generator[Any, None, None]:
    """Yield each task's result. `start` is given the children so far."""
    children: list[Child] = []
    finished: dict[int, Outcome] = {}
    sent = 0
    try:
        for wanted in tasks:
            while wanted not in finished:
                # After an error, only the tasks before it can still change what the caller sees.
                while sent < len(tasks) and all(worked for worked, _ in finished.values()):
                    idle = next((child for child in children if child.task is None), None)
                    if idle is None and len(children) == jobs:
                        break
                    if idle is None:
                        children.append(idle := start(children))
                    idle.begin(tasks[sent])
                    sent += 1
                busy = {child.task: child for child in children if child.task is not None}
                ready = wait([child.pipe for child in busy.values()], POLL_SECONDS)
                for task, child in busy.items():
                    if outcome := child.poll(ready=child.pipe in ready):
                        finished[task], child.task = outcome, None
                        if not outcome[0]:
                            children.remove(child)
                            child.stop()
                if seconds_left() < -SECONDS_TO_UNWIND:
                    raise OutOfTime
                tick()
            yield result_of(finished.pop(wanted))
    finally:
        leaving = [child for child in children if not child.keep()]
        for child in leaving:
            child.terminate()
        for child in leaving:
            child.stop()


def result_of(outcome: Outcome) -> Any:
    worked, result = outcome
    if not worked:
        raise result
    return result


class Child:
    """The parent's side of a process that runs `serving.serve`."""

    def __init__(self, pipe: Any, pulse: Pulse) -> None:
        self.pipe, self.pulse = pipe, pulse
        self.task: int | None = None
        self._beats, self._since, self._activity = 0, 0.0, ""

    def has_ended(self) -> bool:
        raise NotImplementedError

    def terminate(self, *, at_once: bool = False) -> None:
        raise NotImplementedError

    def keep(self) -> bool:
        """Put it by for later work, if it is of any use for that."""
        return False

    def send(self, message: Any) -> None:
        with suppress(OSError):  # `poll` reports a child that has died
            self.pipe.send(message)

    def begin(self, task: int) -> None:
        self.task = task
        self.send((task, deadline.get()))

    def receive(self) -> Outcome:
        return self.pipe.recv()

    def poll(self, *, ready: bool) -> Outcome | None:
        """None while the task runs."""
        if ready or self.has_ended():
            with suppress(EOFError, OSError):
                if self.pipe.poll():
                    return self.receive()
            return False, MewcheckError(
                "a worker process died, from a crash in the sampler or for lack of memory; call "
                "one step by itself to see which"
            )
        if (activity := self.pulse.activity) != self._activity:
            self._activity = activity
            announce(activity)
        beats, allowed, now = self.pulse.counts[BEATS], self.pulse.counts[ALLOWED], time.monotonic()
        if beats != self._beats:
            self._beats, self._since = beats, now
        elif beats % 2 and now - self._since > allowed > 0:
            return False, StepTimedOut.after(allowed)
        return None

    def stop(self) -> None:
        self.terminate()
        self.pipe.close()
        patience = time.monotonic() + SECONDS_TO_UNWIND
        while not self.has_ended():
            if time.monotonic() > patience:
                self.terminate(at_once=True)
            time.sleep(0.001)
        if self.pulse.counts[GROUP]:
            kill_group(self.pulse.counts[GROUP])
