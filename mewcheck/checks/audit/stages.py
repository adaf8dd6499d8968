"""Run an audit's stages within a time limit, keeping what the finished ones have found."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from mewcheck.io.atomic import write_bytes
from mewcheck.model.findings import Check, Dossier
from mewcheck.runtime.clock import OutOfTime, time_limit
from mewcheck.runtime.workers import Workers


def in_time(
    stages: Callable[[Dossier], Iterator[None]],
    report: Dossier,
    seconds: float | None,
    workers: Workers,
) -> Dossier:
    """`stages` adds to the report, and yields whenever that is fit to be shown."""
    if seconds is None:
        list(stages(report))
        return report
    with time_limit(seconds), TemporaryDirectory() as folder:
        latest = Path(folder, "findings")

        # Compiled code cannot be interrupted, so the work is done in a process that can be ended.
        def work() -> Dossier:
            for _ in stages(report):
                write_bytes(latest, pickle.dumps(report))
            return report

        try:
            return workers.alone(work)
        except OutOfTime:
            found: Dossier = pickle.loads(latest.read_bytes()) if latest.exists() else report
    message = f"The audit was stopped after {seconds:g} seconds; allow more with --seconds."
    found.checks.append(Check("time", "", "inconclusive", "statistical", message))
    return found
