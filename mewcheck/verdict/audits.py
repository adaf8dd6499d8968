"""All the findings on one ensemble."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mewcheck.checks.audit.auditor import Auditor
from mewcheck.checks.audit.baseline import add_baseline
from mewcheck.checks.audit.case import AuditCase
from mewcheck.checks.audit.copies import distinct_runs
from mewcheck.errors import TooLargeError
from mewcheck.model.findings import Findings, out_of_time
from mewcheck.model.problem import Problem
from mewcheck.runtime.rounds import InRounds, Rounds, in_rounds
from mewcheck.truth.draws import Truth, find_truth
from mewcheck.truth.identities.flux import most_plans


def judge_audit(case: AuditCase, rounds: Rounds) -> Findings:
    reached = in_rounds(lambda: _findings(case), rounds.left, case.workers)
    found = rounds.count(reached) or Findings()
    if not reached.finished:
        found.checks.append(out_of_time(""))
    found.checks = [replace(check, problem=str(case.problem)) for check in found.checks]
    return found


def _findings(case: AuditCase) -> InRounds[Findings]:
    problem, found = case.problem, Findings()
    truth = _truth(problem, case.draws, found.notes)
    keep = max(500, 3 * most_plans(problem, case.measures) // len(case.sources.paths))
    loaded = case.sources.load(problem, truth.law if truth else None, keep, case.workers)
    found.extend(loaded.found)
    if found.failed:
        return found
    auditor = Auditor(
        problem,
        truth,
        distinct_runs(loaded.runs, found.notes),
        case.measures,
        burn_in=case.burn_in,
        particles=case.smc or loaded.particles,
        rng=np.random.default_rng(case.seed),
        workers=case.workers,
    )
    for findings in auditor.judge(case.alpha, case.draws):
        found.extend(findings)
        yield found
    if case.baseline:
        add_baseline(
            found, problem, auditor.cuts, case.baseline, case.draws, case.seed, case.workers
        )
    return found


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
