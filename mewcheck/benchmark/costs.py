"""What one sampler's draws cost on one problem, in steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mewcheck.benchmark.chains import Recorded
from mewcheck.benchmark.exact import Solved
from mewcheck.benchmark.yardstick import MEAN_EDGE, WORST_EDGE, Yardstick
from mewcheck.model.totals import Floats
from mewcheck.stats import draw_costs
from mewcheck.stats.draw_costs import Averages, Estimate, exactly, steps_until
from mewcheck.stats.weights import kish_size

GOAL = 0.01
"""The headline is the time until the worst edge's squared error is below this: 100 draws' worth."""
_STILL = 1e-12
_FEWEST_DRAWS = 100  # with weights that are worth fewer, the largest have not been met

Basis = Literal[
    "exact",  # from the transition matrix
    "measured",  # from chains that have mixed, with intervals
    "too-short",  # the chains have not mixed, so costs are lower bounds
    "uncertified",  # there is no truth, so costs are lower bounds and no floor can be seen
]


@dataclass
class Costs:
    basis: Basis
    steps: dict[str, Estimate] = field(default_factory=dict)
    """For one independent draw, by key."""
    floors: dict[str, Estimate] = field(default_factory=dict)
    cold_start: Estimate | None = None
    """The steps until `GOAL`."""
    by_edge: dict[int, float] = field(default_factory=dict)
    """The cost of each edge that is measured, by its number. It is noisy, and only for the map."""


def averages_of(chains: Recorded, yardstick: Yardstick) -> Averages:
    count, records, nodes = chains.plans.shape
    parts = []
    for values in yardstick.standardised(chains.plans.reshape(-1, nodes)):
        if chains.weights is not None:
            # To first order, a weighted mean is the plain mean of these.
            weights = chains.weights.reshape(-1, 1)
            mean = (weights * values).mean(axis=0)
            values = mean + weights * (values - mean)
        parts.append(draw_costs.averages(values.reshape(count, records, -1)))
    return draw_costs.joined(parts)


def _by_edge(yardstick: Yardstick, costs: Floats) -> dict[int, float]:
    numbers = yardstick.series[yardstick.edges] - 1 - len(yardstick.observe)
    return dict(zip(numbers.tolist(), costs[yardstick.edges].tolist(), strict=True))


def exact_costs(solved: Solved, yardstick: Yardstick) -> Costs:
    def by_key(values: Floats) -> dict[str, Estimate]:
        return {
            key: exactly(float(values[at].max() if key == WORST_EDGE else values[at].mean()))
            for key, at in yardstick.groups.items()
        }

    edges = np.transpose([solved.floors, solved.costs, solved.delays])[yardstick.edges]
    longest = max(steps_until(GOAL, *edge) for edge in edges.tolist())
    found = by_key(solved.costs), by_key(solved.floors), exactly(longest)
    return Costs("exact", *found, _by_edge(yardstick, solved.costs))


def measured_costs(
    warm: Recorded, cold: Averages | None, yardstick: Yardstick, *, biased: bool = False
) -> Costs:
    """`warm` chains begin at plans of the target, so that slowness gives them no bias.

    The `cold` ones have as many records. Without them there is no truth, and `warm` began anywhere.
    A floor that is not seen counts as none, unless the sampler is known to be `biased`.
    """
    found, groups = averages_of(warm, yardstick), yardstick.groups
    chains, own, unpooled = len(warm.plans), found.spreads[0].mean(axis=0), found
    if yardstick.worth < math.inf and not warm.call:
        # The truth's variance of a rare cut is rough, so the chains' own is pooled with it.
        draws = chains * found.lengths[-1] / max(1, found.spreads[-1].mean())
        pooled = (yardstick.worth + draws * own) / (yardstick.worth + draws)
        found = found._replace(spreads=found.spreads / pooled.clip(_STILL))
    asked = [(at, key == WORST_EDGE) for key, at in groups.items()]
    level = None
    if cold and warm.call and warm.weights is not None:
        if warm.weights.any() and kish_size(warm.weights.ravel()) >= _FEWEST_DRAWS:
            level = 1 + int(np.searchsorted(found.lengths, warm.call))
    elif cold and own[yardstick.edges].max() > _STILL:
        level = draw_costs.settled_level(found, asked)
    costs = Costs("uncertified" if not cold else "too-short" if level is None else "measured")
    settled = found.between(-3, -1)  # a biased sampler needs time to leave the target
    for key, at in groups.items():
        worst = key == WORST_EDGE
        cost = draw_costs.cost(found.of(at), level, worst=worst, thin=warm.thin)
        # What never changed shows no error, and may cost anything.
        if (own[at] < _STILL).any() if worst else (own[at] < _STILL).all():
            cost = cost._replace(high=math.inf)
        if cold and not level and not warm.call:
            cost = cost.at_least(draw_costs.least_cost(unpooled.of(at)) * warm.thin)
        costs.steps[key] = cost
        if cold:
            noise = (cost.value / warm.steps) if level else 1.0
            floor = draw_costs.floor(settled[:, at], yardstick.errors[:, at], noise, worst=worst)
            costs.floors[key] = floor if level else floor._replace(high=math.inf)
    each = (found.spreads[-1] if level is None else draw_costs.windowed(found, level)).mean(axis=0)
    # Chains that have not mixed show where they are slow by how little they have changed.
    forgets = each * warm.thin if level else draw_costs.unmixed_costs(found) * warm.thin
    costs.by_edge = _by_edge(yardstick, np.where(own < _STILL, math.inf, forgets))
    costs.cold_start = costs.steps[WORST_EDGE].times(exactly(1 / GOAL))
    if cold:
        delay, at = Estimate(0.0, 0.0, math.inf), yardstick.edges
        if warm.call:
            delay = exactly(0.0)
        elif level:
            typical = each[at].clip(max(1, costs.steps[MEAN_EDGE].value / warm.thin))
            delay = draw_costs.delay(cold.of(at), settled[:, at].mean(axis=0), typical, chains)
        floor = costs.floors[WORST_EDGE]
        parts = floor if floor.low or biased else exactly(0.0), costs.steps[WORST_EDGE]
        ends = zip(*parts, delay.times(exactly(warm.thin)), strict=True)
        costs.cold_start = Estimate(*(steps_until(GOAL, *end) for end in ends))
    return costs
