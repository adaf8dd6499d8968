"""The baseline's step: a sweep of exchanges, or one step of the mixture.

A sweep gives each district a uniform tree when it is first needed, and drops them all at its end.
Exchanges are reversible for the target with such trees, so a sweep is reversible on plans, and
nothing but the plan is carried from step to step.
"""

from numpy.typing import NDArray

from mewcheck.compiled import mixture
from mewcheck.compiled.dice import accept
from mewcheck.compiled.exchange import exchange
from mewcheck.compiled.layout import CUT, Dice, Districts, Factor, Goal, Map, Splitting
from mewcheck.compiled.outcome import record
from mewcheck.compiled.seams import Sweep, list_edges, two_below
from mewcheck.compiled.spanning import balanced_cuts, draw_tree
from mewcheck.runtime.compiled import lean, part


@part
def _sweep(
    land: Map,
    work: Splitting,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    sweep: Sweep,
    dice: Dice,
) -> None:
    """Any two districts are as likely to be tried, so the odds need no count of adjacent pairs."""
    for node in range(len(plan.label)):
        work.parent[node] = node
    for district in range(len(plan.population)):
        sweep.has_tree[district] = 0
    list_edges(land, plan, sweep)
    for _ in range(sweep.tries):
        a, b = two_below(dice, len(plan.population))
        if plan.links[a, b] < 2:
            continue
        for each in (a, b):
            if not sweep.has_tree[each]:
                root = mixture.hub(plan, goal, each, each)
                size = draw_tree(land, work, plan, dice, each, each, root, 0)
                balanced_cuts(land, work, size)  # for `work.below`
                work.parent[root], sweep.has_tree[each] = root, 1
        exchange(land, work, plan, goal, factor, sweep, dice, a, b)


@lean
def advance(
    land: Map,
    work: Splitting,
    plan: Districts,
    goal: Goal,
    factor: Factor,
    sweep: Sweep,
    dice: Dice,
    thin: int,
    values: NDArray,
    labels: NDArray,
) -> None:
    """For each row of `values`, take `thin` steps and record."""
    for row in range(len(values)):
        for _ in range(thin if plan.counts[CUT] else 0):
            if sweep.share and accept(dice, sweep.share):
                _sweep(land, work, plan, goal, factor, sweep, dice)
            else:
                mixture.step(land, work, plan, goal, factor, dice)
        record(plan, goal, values, labels, row)
