"""Compare samplers: speed, effective samples, distance from the truth, memory and exact mixing."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.sampler import Sampler
from mewcheck.api import resolve
from mewcheck.api.session import Session
from mewcheck.api.suite import default_suite
from mewcheck.checks.audit.auditor import describe_comparison
from mewcheck.checks.audit.chains import compare
from mewcheck.checks.audit.series import Chain, Yardstick
from mewcheck.checks.convergence import decay, effective_sample_size, mean_ks_to
from mewcheck.checks.exact.examination import invalid_step
from mewcheck.checks.features import CUT_EDGES
from mewcheck.errors import InputError, TooLargeError, require_count
from mewcheck.model.exhibits import Chart, Series, Table
from mewcheck.model.findings import ALPHA, Check
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.report.report import Report
from mewcheck.runtime.limits import limits
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.runs import start_chain
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.truth.draws import find_truth

_MOST_EXACT_STATES = 2000
_MOST_RECORDS = 200_000
_EXACT_DRAWS = 2000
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


def bench(
    samplers: Iterable[Any],
    problem: Problem | None = None,
    *,
    seconds: float = 5,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Run each sampler alone for about `seconds`, and check it, so that speed cannot hide a bias.

    The default problem is the 3×3 grid in 2 districts of 4 or 5 nodes. `jobs` and `scheduler`
    serve only the checks.
    """
    require_count("seed", seed, least=0)
    if not 0 < seconds < float("inf"):
        raise InputError(f"seconds={seconds} must be above 0")
    problem = problem or Problem("grid:3x3", 2, bounds=(4, 5))
    resolve.require_problem(problem)
    adapters = list(map(resolve.resolve, [samplers] if isinstance(samplers, str) else samplers))
    if not adapters:
        raise InputError("there is nothing to compare; give at least one sampler")
    workers, yardstick = Workers(jobs, scheduler), None
    with suppress(TooLargeError):
        truth = find_truth(problem)
        if truth.cut_edge_law is not None:
            yardstick = Yardstick.of_cut_edges(truth.cut_edge_law)
        else:
            yardstick = Yardstick.of_truth(
                truth, _EXACT_DRAWS, np.random.default_rng(seed), workers
            )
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
                timed = _time(adapter, problem, seconds, seed)
                check, row["relaxation_time"] = _judge(
                    adapter, problem, timed, yardstick, workers, seed
                )
                curves += _measure(row, timed, yardstick)
            except StepFailed as failure:
                check = invalid_step(problem, failure)
        row["verdict"] = check.verdict
        report.checks.append(replace(check, problem=adapter.name))
        rows.append(row)
    report.figures["samplers"] = rows
    words = {"pass": "yes", "fail": "WRONG", "inconclusive": "unknown"}
    shown = [[words.get(v, v) if k == "verdict" else v for k, v in row.items()] for row in rows]
    report.tables.append(Table("Samplers", list(_COLUMNS.values()), shown))
    report.notes.extend([*resolve.graph_notes(problem), _METHOD])
    if curves:
        title = "Distance from the truth" if yardstick else "Distance from the whole run"
        report.charts.append(Chart(title, "seconds", "KS on cut edges", curves, True, True))
    return report


_METHOD = (
    "Effective samples and KS distances are on cut edges. Memory is the peak of what Python and "
    "NumPy allocate in starting a chain and taking its first steps; a program's own is not "
    "counted. "
    "The relaxation time is 1 over the exact kernel's spectral gap."
)


def _time(sampler: Sampler, problem: Problem, seconds: float, seed: int) -> _Timed:
    start, sequence = resolve.some_start(sampler, problem, seed), np.random.SeedSequence(seed)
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


def _measure(row: dict[str, Any], timed: _Timed, yardstick: Yardstick | None) -> list[Series]:
    row["steps_per_second"], row["memory_bytes"] = timed.steps / timed.seconds, timed.memory_bytes
    row["effective_samples_per_second"] = effective_sample_size([timed.cut_edges]) / timed.seconds
    values, weights = (
        (yardstick.features[CUT_EDGES], yardstick.probabilities)
        if yardstick
        else (timed.cut_edges, None)
    )
    lengths, distances = decay(
        [timed.cut_edges], lambda part: mean_ks_to(part, values, weights=weights)
    )
    row["ks_to_truth"] = distances[-1] if yardstick else None
    label = row["sampler"]
    return [Series(label, [n * timed.seconds / len(timed.cut_edges) for n in lengths], distances)]


def _judge(
    sampler: Sampler,
    problem: Problem,
    timed: _Timed,
    yardstick: Yardstick | None,
    workers: Workers,
    seed: int,
) -> tuple[Check, float | None]:
    """By the exact kernel if the problem is small; else by the timed run and the default suite."""
    session = Session(sampler, workers, "exact", seed=seed)
    try:
        lifted_space(problem, most=_MOST_EXACT_STATES)
        session.examine(problem)
        small = True
    except TooLargeError:
        small = False
        for each in default_suite():
            if not session.failed:
                with limits(replays=300_000):
                    session.examine(each, optional=True)
    kept = [check for check in session.checks if check.name == "stationarity"]
    gap = kept[0].figures["spectral_gap"] if small and kept else None
    relaxation = 1 / gap if gap else None
    if failures := [check for check in [*kept, *session.checks] if check.verdict == "fail"]:
        return replace(
            failures[0], message=f"On {failures[0].problem}: {failures[0].message}"
        ), relaxation
    if small and kept:
        return kept[0], relaxation
    if yardstick is None:
        return Check(
            "distribution", "", "inconclusive", "statistical", "No truth is within reach."
        ), None
    comparison = compare([Chain(timed.cut_edges.astype(int)).between(0.1, 1)], yardstick, ALPHA)
    return Check(
        "distribution",
        "",
        comparison.verdict,
        "statistical",
        *describe_comparison(comparison, ALPHA),
    ), None
