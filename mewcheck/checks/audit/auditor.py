"""The checks of an audit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from mewcheck.checks.audit import pictures
from mewcheck.checks.audit.baseline import distance_to_baseline
from mewcheck.checks.audit.case import AuditCase
from mewcheck.checks.audit.constraints import Suspicion
from mewcheck.checks.audit.copies import dropped_repeats
from mewcheck.checks.audit.percentiles import percentiles
from mewcheck.checks.audit.summary import summarise
from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.comparison.rounds import compared_measures, last_of, looks
from mewcheck.checks.comparison.sides import Side
from mewcheck.checks.comparison.words import finding, without_truth
from mewcheck.checks.local import causes
from mewcheck.model.counties import fit_counties
from mewcheck.model.energies import Custom
from mewcheck.model.exhibits import SAMPLE
from mewcheck.model.features import CUT_EDGES, LOG_QUOTIENTS
from mewcheck.model.findings import Check, Findings
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import plan_from_labels
from mewcheck.model.totals import Floats
from mewcheck.model.validity import plan_defect, weight_defect
from mewcheck.runtime.rounds import InRounds
from mewcheck.stats.distances import Steps
from mewcheck.truth.identities.measures import Measure, values_of


def check_plans(case: AuditCase) -> Findings:
    found = Findings()
    found.extend(case.loaded.found)
    if not found.failed:
        plans = sum(len(run.chain.codes) for run in case.loaded.runs)
        rest = ", and meet the constraints" * case.problem.target.is_limited
        message = f"All {plans:,} plans are contiguous and balanced{rest}."
        figures = {"plans": plans}
        found.checks.append(
            Check("valid-plans", "", "pass", "exact", message, figures, claims=["valid"])
        )
    return found


def check_identities(case: AuditCase) -> Findings:
    """They have half of `alpha`, and the comparison has the rest."""
    return Findings([case.local.check(case.alpha / 2)])


def check_distribution(case: AuditCase, failed: bool) -> InRounds[Findings]:
    problem, pool = case.problem, case.pool
    measures = compared_measures(problem, case.observed.compared)
    settings = case.alpha / 2, case.detect, case.draws, case.seed, case.workers
    answer = yield from last_of(looks(pool, case.truth, measures, *settings))
    judged, about = _judged(case, measures)
    names = [measure.name for measure in measures]
    if not isinstance(answer, Comparison):
        sample = Side(problem, pool.plans, values_of(measures, problem, pool.plans), pool.runs)
        found = percentiles(judged, names, (sample, len(pool.plans)), None)
        found.checks.append(without_truth(problem, answer))
        found.charts += pictures.distributions(measures, {SAMPLE: sample}, judged)
        if failed and len(answer.plans):
            # Chains that do not agree still show where the target has weight, if nearly all do.
            seen = Side.of_truth(problem, answer, measures), answer.chains / 2
            case.suspicion = Suspicion(measures, pool, sample, case.local.worth, *seen, None)
    else:
        case.comparison = answer
        sides = (answer.sample, answer.trust.draws), (answer.target, answer.worth)
        # Beside the target's plans, those within a tight limit look like relatives, worth little.
        if draws := max(answer.effective * (not answer.trust.doubt), case.local.worth * failed):
            case.suspicion = Suspicion(measures, pool, answer.sample, draws, *sides[1], answer)
        found = percentiles(judged, names, *sides)
        found.checks.append(finding(answer, failed))
        found.charts += pictures.distributions(measures, pictures.both_sides(answer), judged)
        found.extend(pictures.departures(answer))
    found.extend(about)
    return found


def _judged(case: AuditCase, measures: Sequence[Measure]) -> tuple[dict[str, Floats], Findings]:
    """Each named plan's values. One is NaN where a plan of no weight has none."""
    problem, judged, notes, weightless = case.problem, {}, list(case.observed.notes), {}
    for name, plan in case.judged.items():
        if (districts := int(plan.max()) + 1) != problem.districts:
            notes.append(
                f"The plan {name} has {districts} districts and not {problem.districts}, so it "
                "gets no percentiles."
            )
            continue
        values = values_of(measures, problem, plan[None])[:, 0]
        if problem.county_of and not fit_counties(problem, plan[None])[0]:
            values[[each.name for each in measures].index(LOG_QUOTIENTS)] = np.nan
        judged[name] = np.where(np.isfinite(values), values, np.nan)
        whole = plan_from_labels(plan.tolist())
        if defect := weight_defect(problem, whole) or plan_defect(problem, whole):
            weightless[name] = defect
            notes.append(
                f"The plan {name} has a weight of zero, so the target would never draw it: "
                f"{defect}. Its percentiles are given all the same."
            )
    return judged, Findings(notes=notes, figures={"plans_of_no_weight": weightless})


def explain(case: AuditCase, failed: bool) -> Findings:
    found = Findings()
    if failed and case.comparison:
        found.checks += causes.narrower_bounds(case.comparison)
    if case.suspicion:
        found.checks += case.suspicion.warnings(failed, partial(case.sources.plans, case.problem))
    counties = next((each for each in found.checks if each.name == causes.COUNTY_CONSTRAINT), None)
    # No target of the fitted form has other bounds, or an edge.
    fit = not failed or all(each is counties for each in found.checks)
    local = case.local.explanation(failed=failed, fit=fit)
    for each in local.checks[:]:
        if counties and each.name == counties.name:
            counties.figures.update(each.figures | counties.figures)
            local.checks.remove(each)
    found.extend(local)
    if failed and not case.particles:
        found.checks += causes.tight_balance(case.problem, case.local.survey)
    if not case.particles:
        found.checks += dropped_repeats(case.problem, case.loaded.runs, case.truth.law)
    found.notes += _next_steps(case, failed)
    return found


def _next_steps(case: AuditCase, failed: bool) -> Iterator[str]:
    target = case.problem.target
    passed = not failed and case.comparison and case.comparison.ruling.verdict == "pass"
    if not passed and target.name == "spanning-tree":
        yield "What GerryChain and redist call the spanning-tree distribution is --target forest."
    if failed and not any(isinstance(term, Custom) for term in target.energy):
        yield "`mewcheck sample baseline`, with the same problem, runs chains that keep the target."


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
        agree, message = (
            False,
            "This applies only to chains saved in order, so not to SMC or shuffled plans.",
        )
    elif agree := compared.trust.mixed:
        message = "The chains have mixed: all parts of them agree on every observable and edge."
    else:
        message = "The chains have not mixed on every observable and edge; longer ones would help."
    return Check(
        "runs-agree", "", "pass" if agree else "skipped", "statistical", message, {"runs": runs}
    )
