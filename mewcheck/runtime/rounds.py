"""Work in rounds. The seed decides what each round does, and the clock only how many are run."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Generic, TypeVar

from mewcheck.errors import require_count
from mewcheck.runtime.clock import OutOfTime, time_limit
from mewcheck.runtime.workers import Workers

Result = TypeVar("Result")

InRounds = Generator[Result, None, Result]
"""It yields what stands after each round but the last, and returns what stands at the end."""


@dataclass
class Rounds:
    """The count for one command, which its report records."""

    most: float = math.inf
    done: int = 0

    @property
    def left(self) -> float:
        return self.most - self.done

    def count(self, reached: Reached[Result]) -> Result | None:
        """Once some work is cut short, none follows it, so the count alone tells where."""
        self.done += reached.rounds
        if not reached.finished:
            self.most = self.done
        return reached.result


@dataclass(frozen=True)
class Reached(Generic[Result]):
    result: Result | None = None
    rounds: int = 0
    finished: bool = False


@contextmanager
def counting_rounds(seconds: float | None, rounds: int | None) -> Iterator[Rounds]:
    """A number of `rounds` takes the place of the clock, so that a rerun stops where a run did."""
    if rounds is not None:
        require_count("rounds", rounds, least=0)
    with time_limit(seconds if rounds is None else None):
        yield Rounds(math.inf if rounds is None else rounds)


def one_round(result: Result) -> InRounds[Result]:
    """For work that is done in one piece."""
    yield from ()
    return result


def in_full(work: InRounds[Result]) -> Result:
    """Many rounds as one."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def in_rounds(
    work: Callable[[], InRounds[Result]], most: float, workers: Workers
) -> Reached[Result]:
    """Run at most `most` rounds, in a process of their own."""
    if most < 1:
        return Reached()
    with TemporaryDirectory() as folder:
        # Compiled code cannot be interrupted, so the process may be killed with its results.
        latest = Path(folder, "latest")
        try:
            return workers.alone(lambda: _run(work, most, latest))
        except OutOfTime:
            return pickle.loads(latest.read_bytes()) if latest.exists() else Reached()


def _run(work: Callable[[], InRounds[Result]], most: float, latest: Path) -> Reached:
    reached: Reached[Result] = Reached()
    with closing(work()) as steps:
        while reached.rounds < most:
            try:
                reached = Reached(next(steps), reached.rounds + 1)
            except StopIteration as end:
                return Reached(end.value, reached.rounds + 1, finished=True)
            (partial := latest.with_suffix(".part")).write_bytes(pickle.dumps(reached))
            partial.replace(latest)
    return reached
