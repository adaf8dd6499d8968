"""Progress on standard error, where a caller has asked: bars on a terminal, and lines elsewhere."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from mewcheck.runtime import pulse

SECONDS_BETWEEN_LINES = 15

_bars = ContextVar("bars", default=False)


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
    """Each parent passes it on, up to the one process that prints."""
    pulse.own.activity = activity


def tick() -> None:
    """Print a line if one is due."""
    lines, now = _lines.get(), time.monotonic()
    if lines and lines.process == os.getpid() and now - lines.last > SECONDS_BETWEEN_LINES:
        lines.last = now
        activity = "".join(filter(str.isprintable, pulse.own.activity)).strip()
        print(f"mewcheck: {now - lines.began:.0f} s, {activity}", file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount of work just finished."""
    if not (label and _bars.get()):
        done, began = 0, time.monotonic()

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            if label and _lines.get():
                left = (time.monotonic() - began) * (total - done) / max(1, done)
                forecast = f", about {left:.0f} s left" if 0 < done < total else ""
                announce(f"{label} ({done / max(1, total):.0%}{forecast})")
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
