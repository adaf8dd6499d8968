"""Progress on standard error, where a caller has asked: bars on a terminal, and lines elsewhere."""

import mmap
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

SECONDS_BETWEEN_LINES = 15

_bars = ContextVar("bars", default=False)
# Shared with forks, so that the one process that prints can say what they are doing.
_activity = mmap.mmap(-1, 200)


@dataclass
class _Lines:
    process: int
    began: float
    last: float


_lines: ContextVar[_Lines | None] = ContextVar("lines", default=None)


@contextmanager
def showing_progress(wanted: bool = True) -> Iterator[None]:
    token = _bars.set(wanted)
    try:
        yield
    finally:
        _bars.reset(token)


@contextmanager
def printing_lines() -> Iterator[None]:
    now = time.monotonic()
    announce("starting")
    token = _lines.set(_Lines(os.getpid(), now, now))
    try:
        yield
    finally:
        _lines.reset(token)


def announce(activity: str) -> None:
    _activity[:] = activity.encode(errors="replace")[: len(_activity)].ljust(len(_activity))


def tick() -> None:
    """Print a line if one is due."""
    lines, now = _lines.get(), time.monotonic()
    if lines and lines.process == os.getpid() and now - lines.last > SECONDS_BETWEEN_LINES:
        lines.last = now
        activity = "".join(filter(str.isprintable, _activity[:].decode(errors="ignore"))).strip()
        print(f"mewcheck: {now - lines.began:.0f} s, {activity}", file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount of work just finished."""
    if not (label and _bars.get()):
        done = 0

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            if label and _lines.get():
                announce(f"{label} ({done / max(1, total):.0%})")
            tick()

        advance(0)
        yield advance
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # No refresh thread: workers are forked while the bar is up.
    bar = Progress(
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task(escape(label), total=total)
    with bar:
        yield lambda amount: bar.update(task, advance=amount, refresh=True)
