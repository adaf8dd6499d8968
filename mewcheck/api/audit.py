"""Do these saved chains follow the target?"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mewcheck.api import resolve
from mewcheck.checks.audit.auditor import Auditor
from mewcheck.checks.audit.saved import InvalidPlan, SavedChain, are_valid, load_chain
from mewcheck.errors import InputError, TooLargeError, require_choice, require_count, require_share
from mewcheck.io.reading import NodeOrder, Orientation, Reading
from mewcheck.model.findings import ALPHA, Check, Dossier
from mewcheck.model.plans import renumbered
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.workers import Workers
from mewcheck.truth.draws import find_truth

File = str | os.PathLike[str]


def audit(
    files: File | Iterable[File],
    problem: Problem,
    *,
    burn_in: float = 0.1,
    alpha: float = ALPHA,
    plans_in: Orientation | None = None,
    node_order: NodeOrder | None = None,
    levels: Sequence[str] | None = None,
    baseline: Literal["corrected", "plain"] | None = None,
    draws: int = 4000,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Check each plan in the files, one chain a file, and compare the chains with the target.

    `burn_in` is the share of each chain to leave out or, from 1 up, its number of steps.
    `plans_in`, `node_order` and `levels` settle a layout that the file leaves open. `baseline`
    adds the KS distance to ReCom. `draws` sizes that, and exact draws where no list is in reach.
    """
    resolve.require_problem(problem)
    require_share("alpha", alpha)
    require_count("draws", draws, least=100)
    require_count("seed", seed, least=0)
    require_choice("plans_in", plans_in, ("rows", "columns", None))
    require_choice("node_order", node_order, ("graph", "ids", None))
    require_choice("baseline", baseline, ("corrected", "plain", None))
    if not burn_in >= 0:
        raise InputError(f"burn_in={burn_in} must be a share below 1, or a number of steps")
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    if not paths:
        raise InputError("there is nothing to audit; give at least one file")
    workers, truth = Workers(jobs, scheduler), None
    with suppress(TooLargeError):
        truth = find_truth(problem)

    def load(path: Path) -> SavedChain | InvalidPlan:
        reading = Reading(
            path,
            problem.graph,
            problem.node_ids,
            partial(_all_valid, problem),
            plans_in,
            node_order,
            levels,
        )
        return load_chain(reading, problem, truth.law if truth else None)

    loaded = list(workers.map(load, paths, label="Reading"))
    settings = {
        "burn_in": burn_in,
        "alpha": alpha,
        "baseline": baseline,
        "draws": draws,
        "seed": seed,
    }
    subject = paths[0].name if len(paths) == 1 else f"{len(paths)} chains"
    rerun, report = (
        resolve.rerun(problem, paths, **settings),
        Dossier(notes=resolve.graph_notes(problem)),
    )
    if invalid := [found for found in loaded if isinstance(found, InvalidPlan)]:
        for found in invalid:
            message = f"Plan {found.number:,} of {found.name} is not valid: {found.defect}."
            figures = {"file": found.name, "plan": found.number}
            report.checks.append(
                Check("valid-plans", str(problem), "fail", "exact", message, figures)
            )
        return Report("audit", subject, **vars(report), rerun=rerun)
    saved = _distinct([found for found in loaded if isinstance(found, SavedChain)], report.notes)
    auditor = Auditor(report, problem, truth, saved, burn_in)
    auditor.judge(alpha, draws, np.random.default_rng(seed), workers)
    if baseline:
        start = partial(resolve.some_start, resolve.resolve("recom"), problem, seed)
        auditor.against_recom(baseline, draws, seed, workers, start)
    return Report("audit", subject, **vars(report), rerun=rerun)


def _all_valid(problem: Problem, labels: NDArray[np.integer]) -> bool:
    return bool(are_valid(problem, renumbered(labels)).all())


def _distinct(saved: list[SavedChain], notes: list[str]) -> list[SavedChain]:
    """A copy would pass for independent evidence."""
    kept: list[SavedChain] = []
    for each in sorted(saved, key=lambda each: -len(each.chain.codes)):
        notes += each.notes
        codes = each.chain.codes
        twins = [
            k for k in kept if np.ptp(codes) and np.array_equal(k.chain.codes[: len(codes)], codes)
        ]
        if twins and len(codes) > 100:
            notes.append(f"{each.name} repeats {twins[0].name}, and is counted once.")
        else:
            kept.append(each)
    return [each for each in saved if any(each is k for k in kept)]
