"""Do these saved plans follow the target?"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

from mewcheck.api import resolve
from mewcheck.checks.audit.baseline import Baseline, require_baseline
from mewcheck.checks.audit.case import AuditCase
from mewcheck.checks.audit.observed import observed
from mewcheck.checks.audit.sources import Sources, named_plans, refuse_unsettled_fail
from mewcheck.errors import InputError, require_choice, require_count, require_share
from mewcheck.io.ensembles.reading import NodeOrder, Orientation
from mewcheck.model.columns import find_column
from mewcheck.model.findings import ALPHA, COARSEST, Findings
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.runtime.rounds import counting_rounds
from mewcheck.runtime.workers import Workers
from mewcheck.truth.identities.measures import measures_of
from mewcheck.verdict.audits import judge_audit

File = str | os.PathLike[str]


@takes_numpy
def audit(
    files: File | Iterable[File],
    problem: Problem,
    *,
    observe: Any = (),
    plan: File | Iterable[File] = (),
    plan_col: str | Iterable[str] = (),
    smc: bool = False,
    burn_in: float = 0.1,
    alpha: float = ALPHA,
    detect: float = COARSEST,
    plans_in: Orientation | None = None,
    node_order: NodeOrder | None = None,
    levels: Sequence[str] | None = None,
    weight_col: str | None = None,
    accepted_only: bool = False,
    encoding: str | None = None,
    baseline: Baseline | None = None,
    draws: int | None = None,
    seconds: float | None = None,
    rounds: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Check each plan in the files, and compare the runs that they hold with the target.

    A pass needs the plans within `detect` of the target, in KS distance on every observable.
    `observe` adds observables, or functions of a plan. The files `plan` and the graph's columns
    `plan_col` hold plans whose percentiles are wanted, beside the ensemble's own reference plans.
    `smc` says that each run is a set of particles and no chain, where the files do not say so.
    `burn_in` is the share of each chain to leave out or, from 1 up, its number of steps.
    `plans_in`, `node_order` and `levels` settle a layout that the file leaves open, and
    `encoding` its code page. `weight_col` names the field that weighs the plans, or is "none".
    `accepted_only` says that each plan lasted until the next step number. Districts, bounds and a
    target that `problem` was not given are the file's own, if it records them. `baseline`
    adds the KS distance to ReCom. `draws` sizes that, and the truth at first where it is no list.
    After `seconds`, what is still open is inconclusive. `rounds`, from a report's `rerun`, stops
    the work where that run stopped, whatever the clock says.
    """
    resolve.require_problem(problem)
    require_share("alpha", alpha)
    require_share("detect", detect)
    require_count("draws", 100 if draws is None else draws, least=100)
    require_count("seed", seed, least=0)
    require_choice("baseline", baseline, (*get_args(Baseline), None))
    paths, plan_files, columns = (
        list(map(Path, _each(files))),
        list(map(Path, _each(plan))),
        _each(plan_col),
    )
    sources = Sources(paths, plans_in, node_order, levels, weight_col, accepted_only, encoding)
    problem = sources.own_problem(problem)
    if baseline:
        require_baseline(problem, baseline)
    if not burn_in >= 0:
        raise InputError(f"burn_in={burn_in} must be a share below 1, or a number of steps")
    workers, seen = Workers(jobs, scheduler), observed(problem, observe)
    judged = _judged(problem, plan_files, columns, encoding)
    case = AuditCase(
        sources, problem, seen, judged, workers, smc, burn_in, alpha, detect, baseline, draws, seed
    )
    report = Findings(notes=resolve.graph_notes(problem))
    with counting_rounds(seconds, rounds) as counted:
        report.extend(judge_audit(case, counted))
    refuse_unsettled_fail(report)
    settings: dict[str, Any] = {"burn_in": burn_in, "alpha": alpha, "baseline": baseline}
    settings |= {"seed": seed, "smc": smc, "seconds": seconds, "rounds": counted.done}
    settings |= {"plan": list(map(str, plan_files)) or None, "plan_col": columns or None}
    settings |= {"draws": draws, "detect": detect}
    settings |= sources.settings
    names = [measure.name for measure in measures_of(problem, seen.compared) if measure.tested]
    rerun = resolve.rerun(problem, paths + plan_files, observables=names, **settings)
    rerun["settings"].setdefault("draws", None)  # readers of an audit expect the key
    subject = paths[0].name if len(paths) == 1 else f"{len(paths)} chains"
    return Report("audit", subject, **vars(report), rerun=rerun)


def _each(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def _judged(
    problem: Problem, files: list[Path], columns: list[str], encoding: str | None
) -> dict[str, Assignments]:
    judged: dict[str, Assignments] = {}
    sources: list[File] = [*(find_column(problem.graph, name) for name in columns), *files]
    for source in sources:
        for name, labels in named_plans(problem, source, encoding).items():
            if (judged.setdefault(name, labels) != labels).any():
                judged[f"{name} of {source}"] = labels
    return judged
