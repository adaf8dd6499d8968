"""Compare samplers: speed, effective samples, distance from the truth, memory and exact mixing."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.sampler import Sampler
from mewcheck.api import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.exact.witness import invalid_step
from mewcheck.errors import InputError, TooLargeError, require_choice, require_count
from mewcheck.model.exhibits import Chart, Series, Table
from mewcheck.model.findings import Check
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.report.report import Report
from mewcheck.runtime.clock import time_limit
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.runs import start_chain
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.kinds import KINDS, On
from mewcheck.stats.convergence import decay, effective_sample_size
from mewcheck.stats.distances import Steps, mean_ks_to
from mewcheck.truth.draws import find_truth
from mewcheck.verdict.judge import judge
from mewcheck.verdict.rule import decide

_CHECK_SECONDS = 60  # as `bench` promises
_MOST_RECORDS = 200_000  # `effective_sample_size` thins anything longer
_EXACT_DRAWS = 2000  # their own KS distance is about 0.87 / √2000 = 0.02
_COLUMNS = {
    "sampler": "sampler",
    "verdict": "right?",
    "steps_per_second": "steps/s",
    "effective_samples_per_second": "effective/s",
    "ks_to_truth": "KS to truth",
    "memory_bytes": "memory (bytes)",
    "relaxation_time": "relaxation (steps)",
}


@dataclass(frozen=True)
class _Timed:
    steps: int
    seconds: float
    cut_edges: NDArray[np.float64]
    memory_bytes: int


@takes_numpy
def bench(
    samplers: Iterable[Any],
    problem: Problem | None = None,
    *,
    on: On | None = None,
    seconds: float = 5,
    observe: Sequence[Any] = (),
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Run each sampler alone for about `seconds`, and check it, so that speed cannot hide a bias.

    The default problem is the 3×3 grid in 2 districts of 4 or 5 nodes. Each check takes at most a
    minute and four times `seconds`. `on` and `observe` are as for `check`; `jobs` and `scheduler`
    serve only the checks.
    """
    require_count("seed", seed, least=0)
    if not 0 < seconds < float("inf"):
        raise InputError(f"seconds={seconds} must be above 0")
    problem = problem or Problem("grid:3x3", 2, bounds=(4, 5))
    resolve.require_problem(problem)
    adapters = [
        _entrant(each, on) for each in ([samplers] if isinstance(samplers, str) else samplers)
    ]
    if not adapters:
        raise InputError("there is nothing to compare; give at least one sampler")
    require_choice("on", on, (*KINDS, None))
    workers, known = Workers(jobs, scheduler), None
    with suppress(TooLargeError):
        truth = find_truth(problem)
        if (law := truth.cut_edge_law) is not None:
            known = Steps(np.arange(len(law)), law)
        else:
            drawn = truth.draw_many(_EXACT_DRAWS, np.random.default_rng(seed), workers)
            known = Steps(CutEdges().values(problem, drawn))
    files = [file for adapter in adapters for file in adapter.files]
    report = Report(
        "bench", str(problem), rerun=resolve.rerun(problem, files, seconds=seconds, seed=seed)
    )
    rows, curves = [], []
    for adapter in adapters:
        row: dict[str, Any] = dict.fromkeys(_COLUMNS) | {"sampler": adapter.name}
        if reason := adapter.unsupported(problem):
            check = Check("supported", "", "skipped", "exact", f"Not run: {reason}.")
        else:
            try:
                adapter.warm_up(problem)
                timed = workers.alone(partial(time_chain, adapter, problem, seconds, seed))
                case = Case(
                    adapter,
                    problem,
                    workers,
                    seed=seed,
                    observe=resolve.observables(problem, observe),
                )
                check, row["relaxation_time"] = _judge(case, seconds)
                curves += _measure(row, timed, known)
            except StepFailed as failure:
                check = replace(invalid_step(adapter, problem, failure), claims=[])
        row["verdict"] = check.verdict
        report.checks.append(replace(check, problem=adapter.name))
        rows.append(row)
    report.figures["samplers"] = rows
    words = {"pass": "yes", "fail": "WRONG", "inconclusive": "unknown"}
    shown = [[words.get(v, v) if k == "verdict" else v for k, v in row.items()] for row in rows]
    report.tables.append(Table("Samplers", list(_COLUMNS.values()), shown))
    report.notes.extend([*resolve.graph_notes(problem), _METHOD])
    if curves:
        title = "Distance from the truth" if known else "Distance from the whole run"
        report.charts.append(Chart(title, "seconds", "KS on cut edges", curves, True, True))
    return report


def _entrant(sampler: Any, on: On | None) -> Sampler:
    """`on` is for plain functions; the other entrants know their own spaces."""
    adapter = resolve.resolve(sampler)
    with suppress(InputError):
        adapter = resolve.resolve(sampler, on=on)
    return adapter


_METHOD = (
    "Effective samples and KS distances are on cut edges. Memory is the peak of what Python and "
    "NumPy allocate in starting a chain and taking its first steps; a program's own is not "
    "counted. "
    "The relaxation time is 1 over the exact kernel's spectral gap."
)


def time_chain(sampler: Sampler, problem: Problem, seconds: float, seed: int) -> _Timed:
    start, sequence = some_start(sampler, problem, seed), np.random.SeedSequence(seed)
    with sampler.running(problem):
        start_chain(sampler, problem, start, sequence, [CutEdges()]).run(1)  # imports and compiles
        tracemalloc.start()
        try:
            chain = start_chain(sampler, problem, start, sequence, [CutEdges()])
            chain.run(1, thin=10, plans=False)
            memory = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        # Thinning doubles as the record fills, so that any speed fits in the same memory.
        cuts, thin, records, elapsed, steps = np.empty(0), 1, 2, 0.0, 0
        while elapsed < seconds:
            began = time.perf_counter()
            stretch = chain.run(records, thin=thin, plans=False)
            took = time.perf_counter() - began
            cuts, elapsed, steps = (
                np.append(cuts, stretch.values),
                elapsed + took,
                steps + records * thin,
            )
            records = min(records * 2, _MOST_RECORDS // 4) if took < seconds / 20 else records
            if len(cuts) > _MOST_RECORDS:
                cuts, thin, records = cuts[1::2], thin * 2, max(2, records // 4 * 2)
    return _Timed(steps, elapsed, cuts, memory)


def _measure(row: dict[str, Any], timed: _Timed, known: Steps | None) -> list[Series]:
    row["steps_per_second"], row["memory_bytes"] = timed.steps / timed.seconds, timed.memory_bytes
    row["effective_samples_per_second"] = effective_sample_size([timed.cut_edges]) / timed.seconds
    goal = known or Steps(timed.cut_edges)
    lengths, distances = decay([timed.cut_edges], lambda part: mean_ks_to(part, goal))
    row["ks_to_truth"] = distances[-1] if known else None
    label = row["sampler"]
    return [Series(label, [n * timed.seconds / len(timed.cut_edges) for n in lengths], distances)]


def _judge(case: Case, seconds: float) -> tuple[Check, float | None]:
    """As `check` would, in less time; with the relaxation time, if there is an exact kernel."""
    with time_limit(_CHECK_SECONDS + 4 * seconds):
        checks = judge(
            [replace(case, replay_seconds=_CHECK_SECONDS / 2, statistical_seconds=2 * seconds)],
            diagnose=False,
        ).checks
    verdict, kept = decide(checks).verdict, [c for c in checks if c.name == "stationarity"]
    gap = kept[0].figures["spectral_gap"] if kept and kept[0].problem == str(case.problem) else None
    telling = [
        c
        for c in [*kept, *checks]
        if c.verdict == verdict and (verdict != "pass" or "keeps" in c.claims)
    ]
    summary = (telling or checks)[0]
    message = f"On {summary.problem}: " * (summary.problem != str(case.problem)) + summary.message
    return replace(summary, verdict=verdict, message=message, claims=[]), 1 / gap if gap else None
