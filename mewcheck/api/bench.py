"""What does an independent draw cost each sampler, by its real error against the truth?"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

from mewcheck.adapters.in_process import Rng
from mewcheck.adapters.sampler import Sampler
from mewcheck.api import resolve
from mewcheck.benchmark import exhibits, suites, trial, words
from mewcheck.benchmark.against import Earlier
from mewcheck.benchmark.rows import STEPS, Row
from mewcheck.benchmark.yardstick import distinct, find_yardstick
from mewcheck.checks.case import Case
from mewcheck.errors import InputError, require_choice, require_count
from mewcheck.model.findings import Check
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.runtime.progress import announce
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.kinds import SAMPLER_KINDS, On
from mewcheck.verdict.entrants import enter, with_any_floor

_SECONDS, _SECONDS_IN_A_SUITE = 5, 15
_TRUTH_SECONDS = 600


@takes_numpy
def bench(
    samplers: Iterable[Any],
    problem: Problem | None = None,
    *,
    suite: str | None = None,
    on: On | None = None,
    rng: Rng | None = None,
    seconds: float | None = None,
    steps: int | None = None,
    method: Literal["auto", "statistical"] = "auto",
    check: bool = True,
    observe: Sequence[Any] = (),
    against: Report | str | os.PathLike[str] | None = None,
    relative_to: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Measure what an independent draw costs each sampler, by its error against the truth.

    Parameters
    ----------
    samplers : iterable
        Each is anything that `check` takes.
    problem : Problem, optional
        By default a `MarkovChain`'s own, or else the 3×3 grid in 2 districts of 4 or 5 nodes.
    suite : str, optional
        ``"quick"`` or ``"standard"``, or a fixed version such as ``"quick-1"``. With a `problem`
        that states no target, its map is run under each of the suites' targets.
    on, rng : str, optional
        The state space and the kind of generator of the plain functions, as for `check`.
    seconds : float, optional
        About how long each sampler runs on each problem: 5, or 15 in a suite.
    steps : int, optional
        The length of each of the 20 chains, in place of what `seconds` allow.
    method : {"auto", "statistical"}
        ``"auto"`` works costs out from the transition matrix where replay can give one.
    check : bool
        Whether to check each sampler too, on the first problem that it takes. That adds at most a
        minute and four times `seconds`.
    observe : sequence
        Observables whose costs are measured too.
    against : Report or path, optional
        An earlier run. The verdict then says whether a sampler has become worse.
    relative_to : str, optional
        A sampler of both runs. `against` then compares times as ratios to it, and not steps.
    seed : int
        Seed of every random choice.
    jobs, scheduler : optional
        Processes, or a Dask cluster, for the truth and the checks. Samplers are timed alone.

    Returns
    -------
    Report
        ``figures["samplers"]`` has an entry for each sampler on each problem, with
        ``steps_per_draw``, ``seconds_per_draw``, ``error_floor``, ``cold_start`` and their 95%
        ``intervals``. Where ``basis`` is "too-short" or "uncertified", costs are lower bounds.

    Raises
    ------
    InputError
        If an argument cannot be used, or the earlier run was on other problems or samplers.

    Examples
    --------
    >>> from mewcheck import Problem, bench
    >>> problem = Problem("grid:2x3", 2, bounds=(2, 4))
    >>> (row,) = bench(["cycle-walk"], problem, seconds=0.1, check=False).figures["samplers"]
    >>> round(row["steps_per_draw"]["worst_edge"], 2)
    3.79
    """
    require_count("seed", seed, least=0)
    require_count("steps", trial.FEWEST_STEPS if steps is None else steps, least=trial.FEWEST_STEPS)
    require_choice("method", method, ("auto", "statistical"))
    require_choice("on", on, (*SAMPLER_KINDS, None))
    require_choice("rng", rng, ("random", "numpy", None))
    suite = None if suite is None else suites.versioned(suite)
    if seconds is None:
        seconds = _SECONDS_IN_A_SUITE if suite else _SECONDS
    if not 0 < seconds < math.inf:
        raise InputError(f"seconds={seconds} must be above 0")
    several = isinstance(samplers, Iterable) and not isinstance(samplers, str)
    adapters = [entrant(each, on, rng) for each in (samplers if several else [samplers])]
    if not adapters:
        raise InputError("there is nothing to compare; give at least one sampler")
    entrants = dict(zip(distinct(adapter.name for adapter in adapters), adapters, strict=True))
    problem, problems = _problems(adapters, problem, suite)
    scores = resolve.observables(problems[0], observe)
    earlier = _earlier(against, list(entrants), problems, relative_to)
    files = [file for adapter in adapters for file in adapter.files]
    files += [str(against)] if isinstance(against, str | os.PathLike) else []
    settings = {"suite": suite, "seconds": seconds, "steps": steps, "seed": seed}
    subject = ", on ".join([*[f"suite {suite}"] * bool(suite), *[str(problem)] * bool(problem)])
    report = Report("bench", subject, rerun=resolve.rerun(problem, files, **settings))
    workers, entries, unchecked = Workers(jobs, scheduler), [], set(entrants if check else ())
    for each in problems:
        announce(f"the truth on {each}")
        truth: Any = None
        if not all(adapter.unsupported(each) for adapter in adapters):
            truth = find_yardstick(each, scores, seed, workers, _TRUTH_SECONDS + 10 * seconds)
        if isinstance(truth, str):
            report.notes.append(words.no_truth(each, truth))
            truth = None
        for name, adapter in entrants.items():
            announce(f"{name} on {each}")
            before = earlier.steps(name, str(each)) if earlier else None
            turn = trial.Trial(adapter, each, scores, truth, seconds, seed, steps, before)
            case = Case(adapter, each, workers, method, seed=seed, observe=scores)
            entry, finding = enter(name, turn, case, check=name in unchecked, optional=not problem)
            entries.append(entry)
            if finding := with_any_floor(finding, entry, case) if check else finding:
                entry.row["verdict"] = finding.verdict
                unchecked -= {name} if finding.verdict != "skipped" else set()
                _tell(report, finding, entry.row, earlier, check, len(problems) > 1)
    rows = [entry.row for entry in entries]
    report.figures.update(samplers=rows, suite=suite)
    report.checks.extend(earlier.findings(rows) if earlier else [])
    report.tables.extend(exhibits.tables(entries))
    report.charts.extend(exhibits.charts(entries))
    report.notes.extend([*resolve.graph_notes(problem), *words.notes(rows)])
    return report


def entrant(sampler: Any, on: On | None, rng: Rng | None = None) -> Sampler:
    """`on` and `rng` are for plain functions; the other entrants know their own."""
    try:
        adapter = resolve.resolve(sampler, on=on)
    except InputError as error:
        try:
            adapter = resolve.resolve(sampler)
        except InputError:
            raise error from None
    return (rng and not getattr(adapter, "declared", None) and adapter.declaring(rng)) or adapter


def _problems(
    adapters: list[Sampler], problem: Problem | None, suite: str | None
) -> tuple[Problem | None, list[Problem]]:
    """The user's own, if there is one, and all that are to be run."""
    if problem is None:
        problem = next(filter(None, (resolve.problem_for(each, None) for each in adapters)), None)
    if problem is None and suite:
        return None, suites.suite_problems(suite)
    problem = Problem("grid:3x3", 2, bounds=(4, 5)) if problem is None else problem
    resolve.require_problem(problem)
    return problem, suites.under_each_target(problem) if suite else [problem]


def _earlier(
    against: Any, names: list[str], problems: list[Problem], relative_to: str | None
) -> Earlier | None:
    if against is None:
        if relative_to:
            raise InputError("relative_to is for comparing two runs, so it needs --against too")
        return None
    require_choice("relative_to", relative_to, [*names, None])
    report = against if isinstance(against, Report) else Report.load(against)
    try:
        rows = report.figures["samplers"]
        if STEPS in rows[0]:
            return Earlier.matching(rows, names, list(map(str, problems)), relative_to)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        pass
    raise InputError(
        f"against={against!r:.80} holds no costs; save a run with `mewcheck bench --json`"
    )


def _tell(
    report: Report, finding: Check, row: Row, earlier: Earlier | None, check: bool, several: bool
) -> None:
    name, problem, verdict = row["sampler"], row["problem"], finding.verdict
    message = f"On {problem}: " * several + finding.message
    if verdict == "skipped" and not check:
        report.notes.append(f"{name}: {message}")
        return
    # Against an earlier run, only what is new counts.
    if earlier and (
        verdict == "inconclusive" or (verdict == "fail" and earlier.was_wrong(name, problem))
    ):
        verdict = "warn"
    report.checks.append(
        replace(finding, problem=name, verdict=verdict, message=message, claims=[])
    )
