"""Do these saved plans follow the target?"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from mewcheck.api import resolve
from mewcheck.checks.audit.auditor import Auditor
from mewcheck.checks.audit.baseline import Baseline, add_baseline, require_baseline
from mewcheck.checks.audit.copies import distinct_runs
from mewcheck.checks.audit.saved import InvalidPlan, SavedFile, are_valid, load_file
from mewcheck.checks.audit.stages import in_time
from mewcheck.checks.local.flux import most_plans
from mewcheck.checks.local.measures import measures_of
from mewcheck.errors import InputError, TooLargeError, require_choice, require_count, require_share
from mewcheck.io.reading import NodeOrder, Orientation, Reading
from mewcheck.model.findings import ALPHA, Check, Dossier
from mewcheck.model.plans import renumbered
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.workers import Workers
from mewcheck.truth.draws import Truth, find_truth

File = str | os.PathLike[str]


def audit(
    files: File | Iterable[File],
    problem: Problem,
    *,
    observe: Any = (),
    smc: bool = False,
    burn_in: float = 0.1,
    alpha: float = ALPHA,
    plans_in: Orientation | None = None,
    node_order: NodeOrder | None = None,
    levels: Sequence[str] | None = None,
    baseline: Baseline | None = None,
    draws: int = 4000,
    seconds: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Check each plan in the files, and compare the runs that they hold with the target.

    `observe` adds observables, or functions of a plan, to those that are tested and fitted. `smc`
    says that each run is a set of particles and no chain, where the files do not say so.
    `burn_in` is the share of each chain to leave out or, from 1 up, its number of steps.
    `plans_in`, `node_order` and `levels` settle a layout that the file leaves open. `baseline`
    adds the KS distance to ReCom. `draws` sizes that, and exact draws where no list is in reach.
    After `seconds`, what is still open is inconclusive.
    """
    resolve.require_problem(problem)
    require_share("alpha", alpha)
    require_count("draws", draws, least=100)
    require_count("seed", seed, least=0)
    require_choice("plans_in", plans_in, ("rows", "columns", None))
    require_choice("node_order", node_order, ("graph", "ids", None))
    require_choice("baseline", baseline, (*get_args(Baseline), None))
    if baseline:
        require_baseline(problem, baseline)
    if not burn_in >= 0:
        raise InputError(f"burn_in={burn_in} must be a share below 1, or a number of steps")
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    if not paths:
        raise InputError("there is nothing to audit; give at least one file")
    workers, measures = Workers(jobs, scheduler), measures_of(problem, observe)
    keep = max(500, 3 * most_plans(problem, measures) // len(paths))

    def load(truth: Truth | None, path: Path) -> SavedFile:
        layout = partial(_all_valid, problem), plans_in, node_order, levels
        made_for: Any = {"populations": problem.populations, "districts": problem.districts}
        reading = Reading(path, problem.graph, problem.node_ids, *layout, **made_for)
        return load_file(reading, problem, truth.law if truth else None, keep)

    def stages(report: Dossier) -> Iterator[None]:
        truth = _truth(problem, draws, report.notes)
        loaded = list(workers.map(partial(load, truth), paths, label="Reading"))
        for file in loaded:
            report.extend(Dossier(notes=[*file.notes, *_recorded(problem, file)]))
        report.checks += [_invalid(file.invalid) for file in loaded if file.invalid]
        if report.failed:
            return
        auditor = Auditor(
            problem,
            truth,
            distinct_runs([run for file in loaded for run in file.runs], report.notes),
            measures,
            burn_in=burn_in,
            particles=smc or any(file.particles for file in loaded),
            rng=np.random.default_rng(seed),
            workers=workers,
        )
        for findings in auditor.judge(alpha, draws):
            report.extend(findings)
            yield
        if baseline:
            add_baseline(report, problem, auditor.cuts, baseline, draws, seed, workers)

    report = in_time(stages, Dossier(notes=resolve.graph_notes(problem)), seconds, workers)
    report.checks = [replace(check, problem=str(problem)) for check in report.checks]
    settings = {"burn_in": burn_in, "alpha": alpha, "baseline": baseline, "draws": draws}
    settings |= {"seed": seed, "smc": smc, "seconds": seconds}
    observed = [measure.name for measure in measures if measure.tested]
    rerun = resolve.rerun(problem, paths, observables=observed, **settings)
    subject = paths[0].name if len(paths) == 1 else f"{len(paths)} chains"
    return Report("audit", subject, **vars(report), rerun=rerun)


def _truth(problem: Problem, draws: int, notes: list[str]) -> Truth | None:
    truth = None
    with suppress(TooLargeError):
        truth = find_truth(problem)
    try:
        if truth and truth.afford:
            truth.afford(draws)
    except TooLargeError as error:
        notes.append(f"No exact draws were made: {error}.")
        return None
    return truth


def _all_valid(problem: Problem, labels: NDArray[np.integer]) -> bool:
    return bool(are_valid(problem, renumbered(labels)).all())


def _invalid(found: InvalidPlan) -> Check:
    message = f"Plan {found.number:,} of {found.name} is not valid: {found.defect}."
    figures = {"file": found.name, "plan": found.number}
    return Check("valid-plans", "", "fail", "exact", message, figures, claims=["valid"])


def _recorded(problem: Problem, file: SavedFile) -> list[str]:
    power, target = file.recorded.get("compactness"), problem.target
    if power is None or (power, 0) == (float(target.forest_power), target.quotient_power):
        return []
    flag = "--target forest" if power == 1 else f"--powers {power:g} 0"
    return [f"The plans were saved with compactness {power:g}, which claims {flag}."]
