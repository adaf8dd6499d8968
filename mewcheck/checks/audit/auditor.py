"""The checks of an audit."""

from __future__ import annotations

import numpy as np

from mewcheck.checks.audit import pictures
from mewcheck.checks.audit.baseline import distance_to_baseline
from mewcheck.checks.audit.case import AuditCase
from mewcheck.checks.audit.copies import dropped_repeats
from mewcheck.checks.audit.percentiles import percentiles
from mewcheck.checks.audit.summary import summarise
from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.rounds import compared_measures, last_of, looks
from mewcheck.checks.comparison.sides import Side
from mewcheck.checks.comparison.words import finding, without_truth
from mewcheck.checks.local import causes
from mewcheck.model.exhibits import SAMPLE
from mewcheck.model.features import CUT_EDGES
from mewcheck.model.findings import Check, Findings
from mewcheck.model.observables import CutEdges
from mewcheck.runtime.rounds import InRounds
from mewcheck.stats.distances import Steps
from mewcheck.truth.identities.measures import values_of


def check_plans(case: AuditCase) -> Findings:
    found = Findings()
    found.extend(case.loaded.found)
    if not found.failed:
        plans = sum(len(run.chain.codes) for run in case.loaded.runs)
        message, figures = f"All {plans:,} plans are contiguous and balanced.", {"plans": plans}
        found.checks.append(
            Check("valid-plans", "", "pass", "exact", message, figures, claims=["valid"])
        )
    return found


def check_identities(case: AuditCase) -> Findings:
    """They have half of `alpha`, and the comparison has the rest."""
    return Findings([case.local.check(case.alpha / 2)])


def check_distribution(case: AuditCase) -> InRounds[Findings]:
    problem, pool = case.problem, case.pool
    measures = compared_measures(problem, case.observed.compared)
    settings = case.alpha / 2, case.detect, case.draws, case.seed, case.workers
    answer = yield from last_of(looks(pool, case.truth, measures, *settings))
    judged, notes = {}, list(case.observed.notes)
    for name, plan in case.judged.items():
        if (districts := int(plan.max()) + 1) == problem.districts:
            judged[name] = values_of(measures, problem, plan[None])[:, 0]
        else:
            notes.append(f"The plan {name} has {districts} districts, so it is not judged.")
    names = [measure.name for measure in measures]
    if not isinstance(answer, Comparison):
        sample = Side(problem, pool.plans, values_of(measures, problem, pool.plans), pool.runs)
        found = percentiles(judged, names, (sample, len(pool.plans)), None)
        found.checks.append(without_truth(problem, answer))
        found.charts += pictures.distributions(measures, {SAMPLE: sample}, judged)
    else:
        case.comparison = answer
        sides = (answer.sample, answer.trust.draws), (answer.target, answer.worth)
        found = percentiles(judged, names, *sides)
        found.checks.append(finding(answer))
        found.charts += pictures.distributions(measures, pictures.both_sides(answer), judged)
        found.extend(pictures.departures(answer))
    found.notes += notes
    return found


def explain(case: AuditCase, failed: bool) -> Findings:
    found = Findings()
    if failed and case.comparison:
        found.checks += causes.narrower_bounds(case.comparison)
    # No target of the fitted form has other bounds.
    found.extend(case.local.explanation(failed=failed, fit=not found.checks))
    if failed and not case.particles:
        found.checks += causes.tight_balance(case.problem, case.local.survey)
    if not case.particles:
        found.checks += dropped_repeats(case.problem, case.loaded.runs, case.truth.law)
    return found


def diagnose(case: AuditCase) -> Findings:
    """The paper's figures on cut edges, and the distance to ReCom. They change no verdict."""
    runs, law, compared = case.loaded.runs, case.truth.law, case.comparison
    chains = [run.chain.between(case.burned(run), 1) for run in runs]
    by_code = law.values(CutEdges()) if law else np.arange(len(case.problem.edges) + 1.0)
    cuts = [by_code[chain.evenly()] for chain in chains]
    target: Steps | None = None
    if compared:
        target = compared.target.laws[[each.name for each in compared.measures].index(CUT_EDGES)]
    seen = None
    if law:
        seen = len(np.unique(np.concatenate([run.chain.codes for run in runs]))) / len(law.plans)
    found = summarise(cuts, chains[0].steps / len(cuts[0]), target, seen)
    if compared and compared.grade == "baseline":
        found.checks.append(_agreement(compared))
    if case.baseline:
        settings = case.draws, case.seed, case.workers
        found.extend(distance_to_baseline(case.problem, cuts, case.baseline, case.truth, *settings))
    return found


def _agreement(compared: Comparison) -> Check:
    runs = len(compared.pool.runs.sizes)
    if not compared.pool.in_order or max(compared.pool.runs.sizes) < 3:
        agree, message = False, "It is for chains, in their own order."
    elif agree := compared.trust.mixed:
        message = "All stretches of its runs agree, on every observable and every edge."
    else:
        message = "Its runs are too short for their stretches to agree everywhere."
    return Check(
        "runs-agree", "", "pass" if agree else "skipped", "statistical", message, {"runs": runs}
    )
