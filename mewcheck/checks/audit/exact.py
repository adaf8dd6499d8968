"""Compare saved runs with an exact distribution, listed or drawn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mewcheck.checks.audit.chains import Comparison, compare
from mewcheck.checks.audit.estimates import Batched
from mewcheck.checks.audit.reducible import fit_their_classes
from mewcheck.checks.audit.series import Chain, KnownLaw
from mewcheck.checks.local.causes import district_populations, other_target
from mewcheck.checks.walk_classes import class_laws
from mewcheck.model.energies import Custom
from mewcheck.model.findings import Check
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.targets import NAMED_POWERS, Target
from mewcheck.model.totals import Floats
from mewcheck.runtime.workers import Workers
from mewcheck.truth.identities.flux import survey_plans
from mewcheck.truth.identities.measures import Measure
from mewcheck.truth.identities.pool import Pool, by_batches
from mewcheck.truth.law import PlanLaw, plan_law

# Another target is said to fit only if it passes a far harsher test than the claimed one had to.
_FITS = 1e-3


def listed_law(law: PlanLaw, measures: Sequence[Measure]) -> KnownLaw:
    known = KnownLaw.of_plans(law)
    for measure in measures:
        in_energy = measure.claimed and isinstance(measure.source, Custom)
        if (
            measure.source
            and measure.tested
            and not in_energy
            and measure.name not in known.features
        ):
            values = by_batches(measure.source.values, law.problem, law.plans)
            known.features[measure.name] = values.round(9)
    return known


def against_draws(
    problem: Problem,
    measures: Sequence[Measure],
    pool: Pool,
    values: Floats,
    draws: Assignments,
    alpha: float,
    workers: Workers,
) -> tuple[Comparison, KnownLaw]:
    """On every measure. `values` are the pool's; the codes count the draws, then the pool."""
    drawn = survey_plans(problem, measures, draws, np.random.default_rng(0), workers, moves=False)
    both = np.hstack([drawn.values, values]).round(7)
    features = {m.name: row for m, row in zip(measures, both, strict=True) if m.tested}
    chances = (np.arange(both.shape[1]) < len(draws)) / len(draws)
    known, runs = KnownLaw(chances, features, len(draws)), pool.runs
    codes = runs.split(np.arange(len(draws), both.shape[1]))
    ends: list = [weights.cumsum() for weights in pool.importance or []] or [None] * len(codes)
    return compare(list(map(Chain, codes, ends)), known, alpha, by_entry=runs), known


def other_listed_targets(
    problem: Problem, chains: Sequence[Chain], particles: bool
) -> Iterator[Check]:
    for name, powers in NAMED_POWERS.items():
        if name != problem.target.name:
            law = plan_law(problem.with_target(Target(*powers, problem.target.energy)))
            fit = compare(chains, KnownLaw.of_plans(law), _FITS, particles=particles)
            if fit.verdict == "pass":
                yield other_target(name, fit.p_value)


def reducibility(chains: Sequence[Chain], known: KnownLaw, alpha: float) -> str | None:
    """A clause if the walk's classes account for the chains, "" if not, None if unknown."""
    laws = class_laws(known.law) if known.law else None
    if laws is None:
        return None
    if laws.shape[0] > 1 and fit_their_classes(chains, known, laws, alpha):
        return (
            f"the paper's walk is reducible here, with {laws.shape[0]:,} classes, and each chain "
            "follows the target within one of them; widen the bounds"
        )
    return ""


def fills_narrower_bounds(chains: Sequence[Chain], law: PlanLaw, comparison: Comparison) -> bool:
    """Is what the chains shun just what lies beyond the populations that they reach?

    A chain that is merely stuck is not held in by populations alone.
    """
    if comparison.shunned is None:
        return False
    seen = Batched(chains).visits(len(law.plans)) > 0
    people = by_batches(district_populations, law.problem, law.plans)
    within = ((people >= people[seen].min()) & (people <= people[seen].max())).all(axis=1)
    inside, missed = (law.probabilities[part].sum() for part in (within, within & ~seen))
    beyond = (1 - inside) * comparison.effective
    return bool(seen.sum() >= 3 and beyond > 30 and missed < inside / 5)


def with_exact_cut_edges(drawn: Comparison, counted: Comparison) -> Comparison:
    if counted.verdict == "fail":
        return counted
    return replace(drawn, cut_edges=counted.cut_edges or drawn.cut_edges)
