"""Observables and the target's density, from the plan's running totals."""

import math

import numpy as np

from mewcheck.compiled.counts import log_quotient_trees, log_trees
from mewcheck.compiled.layout import (
    CUT,
    CUT_EDGES,
    EFFICIENCY_GAP,
    GAUSSIAN,
    GROUP_DISTRICTS,
    ISOPERIMETRIC,
    LINEAR,
    MEAN_MEDIAN,
    RANKED_GROUP_SHARE,
    RANKED_SHARE,
    SEATS,
    SPLITS,
    VOTE_SHARE,
    WITHIN,
    Districts,
    Factor,
    Goal,
)
from mewcheck.model.observables import TIE
from mewcheck.runtime.compiled import part, trailing_zeros


@part
def lowest_node(plan: Districts, district: int) -> int:
    word = 0
    while plan.members[district, word] == 0:
        word += 1
    return word * 64 + np.int64(trailing_zeros(plan.members[district, word]))


@part
def _insert(values: np.ndarray, count: int, value: float) -> None:
    """Keep `values[: count + 1]` sorted."""
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


@part
def _share(plan: Districts, district: int, party: int, rival: int) -> float:
    cast = plan.tallies[district, party] + plan.tallies[district, rival]
    return plan.tallies[district, party] / cast if cast else 0.5


@part
def _district_term(plan: Districts, goal: Goal, which: int, district: int) -> float:
    """One district's part of an observable that sums or ranks the districts."""
    kind, first, second, place = goal.observables[which]
    if kind == SEATS:
        return 1.0 if _share(plan, district, first, second) > 0.5 + TIE else 0.0
    if kind == RANKED_SHARE:
        return 100 * _share(plan, district, first, second)
    part, whole = float(plan.tallies[district, first]), float(plan.tallies[district, second])
    if kind == EFFICIENCY_GAP:
        lead = _share(plan, district, first, second) - 0.5
        half = 0.5 if lead > TIE else -0.5 if lead < -TIE else 0.0
        return goal.rates[which] * (part + whole) * (half - 2 * lead)
    if kind == ISOPERIMETRIC:
        return goal.rates[which] * part * part / whole
    share = part / whole if whole else 0.0
    if kind == RANKED_GROUP_SHARE:
        return 100 * share
    if kind == GROUP_DISTRICTS:
        return 1.0 if share > goal.rates[which] + TIE else 0.0
    short = goal.rates[which] - share
    return short ** goal.rates[place] if short > TIE else 0.0


@part
def _observe_tallies(plan: Districts, goal: Goal, which: int) -> float:
    kind, party, rival, place = goal.observables[which]
    districts, in_order = len(plan.population), goal.scratch[0]
    total = 0.0
    if kind == SPLITS:
        return float(plan.tallies[districts, party])
    if kind >= SEATS:
        # Summed in order, so that the districts' labels do not affect the rounding.
        for district in range(districts):
            _insert(in_order, district, _district_term(plan, goal, which, district))
        if kind >= RANKED_SHARE:
            return in_order[place]
        for district in range(districts):
            total += in_order[district]
        return total
    if kind == MEAN_MEDIAN:
        for district in range(districts):
            _insert(in_order, district, _share(plan, district, party, rival))
        for district in range(districts):
            total += in_order[district]
        return (in_order[districts // 2] + in_order[(districts - 1) // 2]) / 2 - total / districts
    for district in range(districts):
        _insert(in_order, district, np.float64(lowest_node(plan, district)))
    district = np.int64(plan.label[np.int64(in_order[place])])
    if kind == VOTE_SHARE:
        return 100 * _share(plan, district, party, rival)
    weight = plan.tallies[district, party] * goal.vote_unit
    size = weight + plan.tallies[district, rival] * goal.vote_unit
    return -math.log(math.erfc((weight - size / 2) / math.sqrt(size / 6)) / 2) / goal.rates[which]


@part
def _observe(plan: Districts, goal: Goal, tallied: int | None, which: int) -> float:
    # Numba drops a branch only where it tests an argument for None.
    if tallied is not None:  # noqa: SIM102
        if goal.observables[which, 0] != CUT_EDGES:
            return _observe_tallies(plan, goal, which)
    return float(plan.counts[CUT])


@part
def observe(plan: Districts, goal: Goal, which: int) -> float:
    return _observe(plan, goal, goal.tallied, which)


@part
def log_trees_of_pair(plan: Districts, factor: Factor, a: int, b: int, power: float) -> float:
    """ln (t(a) · t(b))^power. At power 0 nothing is counted."""
    if power == 0:
        return 0.0
    first = log_trees(factor, plan.ranked[a], plan.key[a])
    return power * (first + log_trees(factor, plan.ranked[b], plan.key[b]))


@part
def log_density(plan: Districts, goal: Goal, factor: Factor) -> float:
    """ln p of the plan as labelled. Districts whose `log_trees[1]` is NaN are counted anew."""
    total, districts = 0.0, len(plan.population)
    for term in range(len(goal.terms)):
        shape, value = goal.terms[term, 0], observe(plan, goal, goal.terms[term, 1])
        if shape == GAUSSIAN:
            total -= goal.settings[term, 1] * (value - goal.settings[term, 0]) ** 2
        elif shape == LINEAR:
            total += goal.settings[term, 0] * value
        elif shape != WITHIN:
            total += goal.tables[term, np.int64(value)]
        elif not goal.settings[term, 0] <= value <= goal.settings[term, 1]:
            return -math.inf
    if goal.weighs_trees:
        for district in range(districts):
            if math.isnan(plan.log_trees[1, district]):
                count = log_trees(factor, plan.ranked[district], plan.key[district])
                plan.log_trees[1, district] = count
            total += goal.forest_power * plan.log_trees[1, district]
    if goal.quotient_power != 0 and districts == 2:
        total += goal.quotient_power * math.log(plan.counts[CUT])
    elif goal.quotient_power != 0:
        total += goal.quotient_power * log_quotient_trees(plan.links, goal.scratch)
    return total
