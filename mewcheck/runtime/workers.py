"""Run independent tasks on several cores or on a Dask cluster, with results in task order.

Callers split work and seed it by task, never by worker, so results do not depend on `Workers`.
"""

import os
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from mewcheck.errors import InputError, require_count
from mewcheck.runtime.clock import require_time, seconds_left, time_limit
from mewcheck.runtime.forks import in_forks
from mewcheck.runtime.importing import import_sources, imported_sources
from mewcheck.runtime.limits import Limits, current_limits, limits
from mewcheck.runtime.progress import progress, showing_progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_CAN_FORK = sys.platform == "linux"
# Set in a worker that shares the cores with others, so that it starts no more.
_crowded: list[bool] = []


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
        return 1 if _crowded else self.jobs or _cores()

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
        if not _CAN_FORK:
            return _in_an_interpreter(work)
        (result,) = in_forks(lambda _: work(), 1, 1)
        return result

    def _results(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Generator[Result, None, None]:
        if self.scheduler:
            return _on_cluster(work, tasks, self.scheduler)
        jobs, in_force = min(self.count, len(tasks)), current_limits()
        if jobs <= 1:
            return (_quietly(work, task, in_force) for task in tasks)
        if not _CAN_FORK:
            return _with_joblib(work, tasks, jobs)

        def run(index: int) -> Result:
            _crowded.append(True)
            return _quietly(work, tasks[index], in_force)

        return in_forks(run, len(tasks), jobs)


SERIAL = Workers(jobs=1)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _quietly(work: Callable[[Task], Result], task: Task, in_force: Limits) -> Result:
    require_time()
    with showing_progress(False), limits(**asdict(in_force)):
        return work(task)


def _with_joblib(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[Result, None, None]:
    from joblib import Parallel, delayed

    packed = _pack(work)
    calls = (delayed(_unpack_and_run)(packed, cloudpickle.dumps(task)) for task in tasks)
    yield from Parallel(n_jobs=jobs, return_as="generator")(calls)


def _in_an_interpreter(work: Callable[[], Result]) -> Result:
    from joblib.externals.loky import ProcessPoolExecutor

    with ProcessPoolExecutor(1) as pool:
        return pool.submit(
            _unpack_and_run, _pack(lambda _: work()), cloudpickle.dumps(None)
        ).result()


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
            client.submit(_on_a_worker, packed, cloudpickle.dumps(task), pure=False)
            for task in tasks
        ]
        for future in futures:
            yield future.result()


def _on_a_worker(packed: bytes, task: bytes) -> Any:
    """A cluster's workers outlive the check, so the sampler must leave nothing behind in them."""
    work = partial(_unpack_and_run, packed, task)
    return SERIAL.alone(work) if _CAN_FORK else work()


def _pack(work: Callable[[Any], Any]) -> bytes:
    seconds = max(seconds_left(), 1e-3)
    return cloudpickle.dumps(
        (imported_sources(), current_limits(), seconds, cloudpickle.dumps(work))
    )


def _unpack_and_run(packed: bytes, task: bytes) -> Any:
    sources, in_force, seconds, work = cloudpickle.loads(packed)
    try:
        import_sources(sources)
        work, task = cloudpickle.loads(work), cloudpickle.loads(task)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load the sampler ({error}); let it see the same files, or use "
            "--jobs 1"
        ) from None
    with time_limit(seconds):
        return _quietly(work, task, in_force)
