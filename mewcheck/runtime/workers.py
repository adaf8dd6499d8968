"""Run independent tasks on several cores or on a Dask cluster, with results in task order.

Callers split work and seed it by task, never by worker, so results do not depend on `Workers`.
"""

import os
import pickle
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from mewcheck.errors import InputError, MewcheckError, require_choice, require_count
from mewcheck.runtime.children import POLL_SECONDS, in_children, result_of
from mewcheck.runtime.clock import require_time, seconds_left, time_limit
from mewcheck.runtime.forks import Fork
from mewcheck.runtime.interpreters import Interpreter
from mewcheck.runtime.packing import Packed, pack
from mewcheck.runtime.progress import progress, showing_progress, tick

Task = TypeVar("Task")
Result = TypeVar("Result")

# Set in a worker that shares the cores with others, so that it starts no more.
_crowded = ContextVar("crowded", default=False)


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    """How many processes; None means one for each core."""
    scheduler: str | None = None
    """The address of a Dask scheduler, which then takes the place of local processes."""

    def __post_init__(self) -> None:
        if self.jobs is not None:
            require_count("jobs", self.jobs)

    @property
    def count(self) -> int:
        """How many tasks run at once on this machine."""
        return 1 if _crowded.get() else self.jobs or _cores()

    def map(
        self,
        work: Callable[[Task], Result],
        tasks: Sequence[Task],
        *,
        label: str = "",
    ) -> Generator[Result, None, None]:
        """Yield `work(task)` for each task. `work` may be a closure; results must pickle.

        Raises `OutOfTime`.
        """
        with (
            progress(label, len(tasks)) as advance,
            closing(self._results(work, tasks)) as results,
        ):
            for result in results:
                advance(1)
                yield result

    def alone(self, work: Callable[[], Result]) -> Result:
        """Run `work` in a process of its own on this machine. It may use workers in turn."""
        require_time()
        (result,) = _in_processes(lambda _: work(), 1, 1)
        return result

    def _results(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Generator[Result, None, None]:
        def run(index: int) -> Result:
            _crowded.set(True)
            return _quietly(work, tasks[index])

        if self.scheduler:
            return _on_cluster(run, len(tasks), self.scheduler)
        if (jobs := min(self.count, len(tasks))) > 1:
            return _in_processes(run, len(tasks), jobs)
        return (_quietly(work, task) for task in tasks)


SERIAL = Workers(jobs=1)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _quietly(work: Callable[[Task], Result], task: Task) -> Result:
    require_time()
    with showing_progress(False):
        return work(task)


def _in_processes(run: Callable[[int], Any], tasks: int, jobs: int) -> Generator[Any, None, None]:
    # macOS has forks, but its own libraries crash in them.
    ways = ["fork", "spawn"] if sys.platform == "linux" and hasattr(os, "fork") else ["spawn"]
    way = os.environ.get("MEWCHECK_START") or ways[0]
    require_choice("MEWCHECK_START", way, ways)
    if way == "fork":
        return in_children(partial(Fork, run), range(tasks), jobs)
    packed = pack(run)
    return in_children(lambda _: Interpreter.with_job(packed), range(tasks), jobs)


def _on_cluster(run: Callable[[int], Any], tasks: int, address: str) -> Generator[Any, None, None]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask; install mewcheck with its [dask] extra") from None
    packed = pack(run, remote=True)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at scheduler={address!r}: {error}") from None
    with client:
        require_time()
        job, seconds = client.scatter(packed, hash=False), seconds_left()
        futures = [client.submit(_on_a_worker, job, k, seconds, pure=False) for k in range(tasks)]
        for future in futures:
            while not future.done():
                require_time()
                tick()
                with suppress(TimeoutError):
                    future.exception(POLL_SECONDS)
            try:
                yield result_of(pickle.loads(future.result()))
            except KilledWorker:
                raise MewcheckError("a worker of the Dask cluster died; see its log") from None


def _on_a_worker(packed: Packed, task: int, seconds: float) -> bytes:
    """A cluster's workers outlive the check, so the sampler runs in a child of theirs."""
    with time_limit(max(seconds, 1e-3)):
        (outcome,) = in_children(lambda _: Interpreter.with_job(packed, opaque=True), [task], 1)
    return outcome
