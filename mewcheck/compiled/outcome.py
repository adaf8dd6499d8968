"""What every compiled walk does with a proposed plan, and with a plan that it keeps."""

import math

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.density import log_density, observe
from mewcheck.compiled.dice import accept
from mewcheck.compiled.districts import take_back
from mewcheck.compiled.layout import BALANCED, MOVED, Dice, Districts, Factor, Goal, Map
from mewcheck.runtime.compiled import part

_SURELY_ACCEPTED = 700.0  # exp() overflows at 709.8


@part
def judge(
    land: Map, plan: Districts, goal: Goal, factor: Factor, dice: Dice, ratio: float, gain: float
) -> bool:
    """Accept the relabelled plan with the odds ratio · exp(gain) · p′/p, or put its labels back."""
    if goal.weighs_trees:
        for move in range(plan.counts[MOVED]):
            plan.log_trees[1, plan.moved[move, 1]] = math.nan
            plan.log_trees[1, plan.label[plan.moved[move, 0]]] = math.nan
    proposed = log_density(plan, goal, factor)
    gain += proposed - plan.log_density[0]
    odds = ratio * math.exp(_SURELY_ACCEPTED if gain > _SURELY_ACCEPTED else gain)
    accepted = proposed != -math.inf and accept(dice, odds)
    if accepted:
        plan.log_density[0] = proposed
    else:
        take_back(plan, goal, land)
    if goal.weighs_trees:
        for district in range(len(plan.population)):
            plan.log_trees[1 - accepted, district] = plan.log_trees[np.int64(accepted), district]
    return accepted


@part
def record(plan: Districts, goal: Goal, values: NDArray, labels: NDArray, row: int) -> None:
    """Write the leading observables and, last, the balanced proposals so far.

    If `labels` has rows, write the plan too.
    """
    for which in range(values.shape[1] - 1):
        values[row, which] = observe(plan, goal, which)
    values[row, -1] = plan.counts[BALANCED]
    if len(labels):
        for node in range(len(plan.label)):
            labels[row, node] = plan.label[node]
