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
    """Say how far a saved ensemble is from the problem's target.

    Parameters
    ----------
    files : path or iterable of paths
        Each holds one chain, or the runs that it names.
    problem : Problem
        Districts, bounds and a target that it was not given are the file's own, if recorded.
    observe : str, observable, callable or sequence of them
        More observables, or functions of a plan, to compare and fit.
    plan : path or iterable of paths
        Files of plans whose percentiles are wanted, such as an enacted plan.
    plan_col : str or iterable of str
        The same, for plans in columns of the graph.
    smc : bool
        Each run is a set of SMC particles and no chain, where the files do not say so.
    burn_in : float
        The share of each chain to leave out or, from 1 up, its number of steps.
    alpha : float
        The bound on the chance of failing a sound ensemble.
    detect : float
        A pass needs the ensemble this near the target, in KS distance on every observable.
    plans_in : {"rows", "columns"}, optional
        Where a table has its plans, if the file leaves that open.
    node_order : str, optional
        As for ``--node-order``: whether nodes come as the graph lists them, or by ascending id.
    levels : sequence of str, optional
        The columns that an Atlas file's keys are made of.
    weight_col : str, optional
        The field that holds importance weights, or ``"none"``.
    accepted_only : bool
        Each saved plan lasted until the next step number.
    encoding : str, optional
        The code page of a file that is no Unicode.
    baseline : {"corrected", "gerrychain", "plain"}, optional
        Also give the KS distance to this ReCom. It changes no verdict.
    draws : int, optional
        How many independent draws that ReCom, and the truth at first, are worth.
    seconds, rounds, seed, jobs, scheduler
        As for `check`.

    Returns
    -------
    Report
        ``write_html`` makes a page of it, with pictures and percentiles.

    Raises
    ------
    InputError
        If an argument cannot be used, or a file cannot be read as plans of this graph.
    TooLargeError
        If a file is past one of the `limits`.

    Examples
    --------
    A chain that was run for the uniform target does not follow ``forest``:

    >>> import mewcheck
    >>> problem = mewcheck.Problem("grid:2x3", 2, bounds=(2, 4), target="forest")
    >>> uniform = mewcheck.Problem("grid:2x3", 2, bounds=(2, 4))
    >>> run = mewcheck.sample(uniform, "merge-split", steps=2000, out="plans.csv")
    >>> mewcheck.audit(run.files, problem).verdict
    'fail'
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
