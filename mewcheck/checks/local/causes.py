"""Likely causes of a failure."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from mewcheck.checks.comparison.comparison import Comparison
from mewcheck.checks.local.fit import Coefficient
from mewcheck.checks.other_targets import fitting_targets
from mewcheck.model.findings import Check
from mewcheck.model.observables import Splits
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats, district_totals
from mewcheck.stats.error_bars import SUSPICIOUS, Runs
from mewcheck.truth.identities.balance import balances, p_value_of
from mewcheck.truth.identities.flux import Survey
from mewcheck.truth.identities.measures import Measure
from mewcheck.truth.identities.pool import by_batches

HINT = 0.01
"""The level of a test that changes only the explanation. One hint in a hundred is then amiss."""
MANY_MISSING = -2 * np.log(SUSPICIOUS)
"""The chance of missing so many draws is e to minus that, with draws known to a factor of 2."""
COUNTY_CONSTRAINT = "county-constraint"


def other_targets(
    problem: Problem, measures: Sequence[Measure], survey: Survey, runs: Runs
) -> list[Check]:
    """None if the claim itself fits, for then the identities cannot tell what is wrong."""

    def fits(other: Problem) -> bool:
        target = other.target
        energy = [measure.claimed * bool(target.energy) for measure in measures[2:]]
        claim = np.array([target.forest_power, target.quotient_power, *energy], float)
        return p_value_of(balances(claim, measures, survey, runs)) > HINT

    return [] if fits(problem) else fitting_targets(problem, fits, "statistical", listed=False)


def whole_counties(problem: Problem, fit: Sequence[Coefficient]) -> Iterator[Check]:
    """Fewer splits than compactness alone accounts for, by a third of their spread or more."""
    for each in fit:
        splits = each.measure.source
        clear = each.fitted.p_value(each.measure.claimed) < HINT
        if isinstance(splits, Splits) and clear and each.departure * each.spread < -1 / 3:
            message = (
                f"The ensemble keeps each {splits.column} whole far more than the target would. "
                "If its sampler penalises splits, state that with --energy "
                + shlex.quote(f"linear:splits,column={splits.column},slope={each.fitted.value:.2g}")
                + ", or with the sampler's own slope."
            )
            figures = {"column": splits.column, "slope": each.fitted.value}
            yield Check(COUNTY_CONSTRAINT, str(problem), "warn", "statistical", message, figures)


def narrower_bounds(found: Comparison) -> Iterator[Check]:
    """The target has plans more uneven than any of the sample's, too many to miss by chance."""
    problem, target = found.sample.problem, found.target
    used = float(by_batches(_deviation, problem, found.sample.plans).max())
    beyond = target.runs.shares @ (by_batches(_deviation, problem, target.plans) > used + 1e-9)
    if beyond * min(found.effective, found.worth) > MANY_MISSING:
        message = (
            f"No district is more than {used:.2%} from the ideal population, though {beyond:.0%} "
            "of the target has one that is. The ensemble was likely drawn with narrower bounds; "
            "give its own with --epsilon."
        )
        figures = {"epsilon": used}
        yield Check("narrower-bounds", str(problem), "warn", "statistical", message, figures)


def tight_balance(problem: Problem, survey: Survey) -> Iterator[Check]:
    if not len(survey.single.origin):
        message = (
            "The bounds or constraints are so tight that no single node can move. Even a sound "
            "chain may then reach only part of the target; run `mewcheck check` on the sampler."
        )
        yield Check("tight-balance", str(problem), "warn", "statistical", message)


def _deviation(problem: Problem, plans: Assignments) -> Floats:
    people = district_totals(plans, np.array(problem.populations, np.float64), problem.districts)
    return np.abs(people / (people[0].mean() or 1) - 1).max(axis=1)
