"""Run independent tasks on several cores or on a Dask cluster, with results in task order.

Callers split work and seed it by task, never by worker, so results do not depend on `Workers`.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import cloudpickle

from mewcheck.errors import InputError, MewcheckError, require_count
from mewcheck.runtime.importing import import_sources, imported_sources
from mewcheck.runtime.limits import Limits, current_limits, limits
from mewcheck.runtime.progress import progress, showing_progress

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    """How many processes; None means one for each core."""
    scheduler: str | None = None
    """The address of a Dask scheduler, which then takes the place of local processes."""

    def __post_init__(self) -> None:
        if self.jobs is not None:
            require_count("jobs", self.jobs)

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], *, label: str = ""
    ) -> Iterator[Result]:
        """Yield `work(task)` for each task. `work` may be a closure; results must pickle."""
        with progress(label, len(tasks)) as advance, closing(self._results(work, tasks)) as results:
            for result in results:
                advance(1)
                yield result

    def _results(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Generator[Result, None, None]:
        if self.scheduler:
            return _on_cluster(work, tasks, self.scheduler)
        jobs = min(self.jobs or _cores(), len(tasks))
        if jobs <= 1 or _inherited or multiprocessing.current_process().daemon:
            return (_quietly(work, task, current_limits()) for task in tasks)
        if sys.platform == "linux" and threading.current_thread() is threading.main_thread():
            return _in_forks(work, tasks, jobs)
        return _with_joblib(work, tasks, jobs)


SERIAL = Workers(jobs=1)

# In a forked worker, the one function that it runs.
_inherited: list[Callable[[Any], Any]] = []
# There too, where its task notes the process group of a program that it has started.
_group_slot: list[tuple[Any, int]] = []
_SECONDS_TO_UNWIND = 5


def note_group(group: int) -> None:
    """Tell the parent of a process group to kill should this worker die first; 0 for none."""
    for groups, index in _group_slot:
        groups[index] = group


def kill_group(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _quietly(work: Callable[[Task], Result], task: Task, in_force: Limits) -> Result:
    with showing_progress(False), limits(**asdict(in_force)):
        return work(task)


def _in_forks(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[Result, None, None]:
    # A fork runs the very code that the caller holds. A fresh interpreter would import the
    # sampler anew and miss whatever a test has patched or configured.
    in_force = current_limits()
    groups = multiprocessing.RawArray("i", len(tasks))

    def run(index: int) -> Result:
        _group_slot[:] = [(groups, index)]
        return _quietly(work, tasks[index], in_force)

    pool = ProcessPoolExecutor(
        jobs,
        mp_context=multiprocessing.get_context("fork"),
        initializer=_adopt,
        initargs=(run,),
    )
    before = set(multiprocessing.active_children())
    futures = [pool.submit(_run_inherited, index) for index in range(len(tasks))][::-1]
    children = set(multiprocessing.active_children()) - before
    try:
        while futures:
            result = futures[-1].result()
            futures.pop()
            yield result
    except BrokenProcessPool:
        raise MewcheckError(
            "a worker process died, from a crash in the sampler or for lack of memory; "
            "run again with --jobs 1 to see which"
        ) from None
    finally:
        if futures:
            _stop(children)
            for group in filter(None, groups):
                kill_group(group)
        pool.shutdown(wait=not futures)


def _stop(children: set[multiprocessing.process.BaseProcess]) -> None:
    for child in children:
        child.terminate()
    for child in children:
        child.join(_SECONDS_TO_UNWIND)
        child.kill()


def _adopt(work: Callable[[int], Any]) -> None:
    _inherited.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class _Terminated(BaseException):
    """Unwinds a worker's task, so that it removes its partial files and child programs."""


def _run_inherited(index: int) -> Any:
    def unwind(number: int, frame: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise _Terminated

    try:
        signal.signal(signal.SIGTERM, unwind)
        try:
            return _inherited[0](index)
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
    except _Terminated:
        os._exit(1)


def _with_joblib(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[Result, None, None]:
    from joblib import Parallel, delayed

    packed = _pack(work)
    calls = (delayed(_unpack_and_run)(packed, cloudpickle.dumps(task)) for task in tasks)
    yield from Parallel(n_jobs=jobs, return_as="generator")(calls)


def _on_cluster(
    work: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[Result, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install mewcheck with its [dask] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at scheduler={address!r}: {error}") from None
    with client:
        # Sent as bytes so that each task has its own copy and Dask does not look inside.
        packed = client.scatter(_pack(work), hash=False)
        futures = [
            client.submit(_unpack_and_run, packed, cloudpickle.dumps(task), pure=False)
            for task in tasks
        ]
        for future in futures:
            yield future.result()


def _pack(work: Callable[[Any], Any]) -> bytes:
    return cloudpickle.dumps((imported_sources(), current_limits(), cloudpickle.dumps(work)))


def _unpack_and_run(packed: bytes, task: bytes) -> Any:
    sources, in_force, work = cloudpickle.loads(packed)
    try:
        import_sources(sources)
        work, task = cloudpickle.loads(work), cloudpickle.loads(task)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load the sampler ({error}); let it see the same files, or use "
            "--jobs 1"
        ) from None
    return _quietly(work, task, in_force)
