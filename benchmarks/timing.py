"""What the speed benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def timed(
    work: Callable[[], Any], clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    began = clock()
    result = work()
    return clock() - began, result


def command(*arguments: Any, **options: Any) -> tuple[float, float]:
    """Seconds on the clock, and the peak gigabytes of all its processes together."""
    import psutil

    began, peak = time.monotonic(), 0
    words = [sys.executable, "-m", "mewcheck", *map(str, arguments)]
    process = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    while True:
        with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
            status = process.wait(0.5)
            break
        with suppress(psutil.Error):
            family = [process, *process.children(True)]
            peak = max(peak, sum(each.memory_full_info().pss for each in family))
    assert status in (0, 1), arguments
    return time.monotonic() - began, peak / 1e9


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells: Any) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
