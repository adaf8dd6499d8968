"""Likely causes of a failure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mewcheck.checks.local.fit import Coefficient
from mewcheck.model.features import IMBALANCE
from mewcheck.model.findings import Check
from mewcheck.model.observables import Splits
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.targets import NAMED_POWERS
from mewcheck.model.totals import Floats, district_totals
from mewcheck.stats.error_bars import Runs
from mewcheck.truth.identities.balance import Balance, balances, p_value_of
from mewcheck.truth.identities.flux import Survey
from mewcheck.truth.identities.measures import Measure
from mewcheck.truth.identities.pool import Pool, by_batches

_FITS, _CLEAR = 0.02, 1e-3


def other_target(name: str, p_value: float) -> Check:
    message = f"The sample does fit the {name} target (p = {p_value:.2g})."
    return Check("other-target", "", "warn", "statistical", message, {"target": name})


def other_targets(measures: Sequence[Measure], survey: Survey, runs: Runs) -> Iterator[Check]:
    claimed = [measure.claimed for measure in measures]
    for name, powers in NAMED_POWERS.items():
        if list(powers) != claimed[:2]:
            found = balances(np.array([*powers, *claimed[2:]]), measures, survey, runs)
            if (p_value := p_value_of(found)) > _FITS:
                yield other_target(name, p_value)


def whole_counties(fit: Sequence[Coefficient]) -> Iterator[Check]:
    """Fewer splits than compactness alone accounts for, by a third of their spread or more."""
    for each in fit:
        splits = each.measure.source
        clear = each.fitted.p_value(each.measure.claimed) < 0.01
        if isinstance(splits, Splits) and clear and each.departure * each.spread < -1 / 3:
            message = (
                f"The sample keeps each {splits.column} whole far more than the target would. "
                "The likely cause is a county constraint, such as redist's `counties`, which "
                "changes the target."
            )
            figures = {"column": splits.column, "slope": each.fitted.value}
            yield Check("county-constraint", "", "warn", "statistical", message, figures)


def district_populations(problem: Problem, plans: Assignments) -> Floats:
    return district_totals(plans, np.array(problem.populations, np.float64), problem.districts)


def narrower_bounds(problem: Problem, pool: Pool, found: Sequence[Balance]) -> Iterator[Check]:
    people = by_batches(district_populations, problem, pool.plans)
    ideal, (lo, hi) = float(people.mean()), map(float, problem.bounds)
    used = float(np.abs(people - ideal).max())
    pressed = any(
        each.measure.name == IMBALANCE and each.z > 0 and each.mean.p_value() < _CLEAR
        for each in found
    )
    if pressed and used < 0.97 * min(ideal - lo, hi - ideal):
        message = (
            f"No tested district is more than {used / ideal:.2%} from the ideal population, though "
            "the bounds allow it. The sample was likely drawn with narrower bounds."
        )
        yield Check(
            "narrower-bounds", "", "warn", "statistical", message, {"epsilon": used / ideal}
        )
