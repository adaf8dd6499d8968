"""The time that a command may spend on checking."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mewcheck.errors import InputError

deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(BaseException):
    """The time is up. Not an `Exception`, so that a sampler's code cannot catch it."""


def seconds_left() -> float:
    return deadline.get() - time.monotonic()


def require_time() -> None:
    if seconds_left() <= 0:
        raise OutOfTime


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Inside the block, `Workers` stop their tasks and raise `OutOfTime` once the time is up."""
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise InputError(f"seconds={seconds!r} must be a number above 0")
    token = deadline.set(min(deadline.get(), time.monotonic() + (seconds or math.inf)))
    try:
        yield
    finally:
        deadline.reset(token)
