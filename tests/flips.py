"""Steps on plans that move a node or two, as people write them. Each docstring gives the truth."""

from mew_reference import merge_split
from mew_reference.recombination import seams
from mew_reference.walk import exactly
from mewcheck.model.validity import plan_defect


def metropolis(problem, plan, new, rng, ratio=1):
    if new == plan or not all(new) or plan_defect(problem, new):
        return plan
    odds = exactly(problem.weight(new)) / exactly(problem.weight(plan)) * ratio
    return new if rng.random() < odds else plan


def flipped(plan, node, rng):
    into = rng.choice(sorted(plan, key=min))
    return frozenset(part | {node} if part == into else part - {node} for part in plan)


def cut_edges(problem, plan):
    return sum(map(len, seams(problem, plan).values()))


def plain_flip(problem, plan, rng):
    """Keeps every target. Like any flip chain, it cannot connect a tightly balanced problem."""
    return metropolis(problem, plan, flipped(plan, rng.randrange(len(problem.graph)), rng), rng)


def pinned_past_64(problem, plan, rng):
    """Wrong above 64 nodes, where the rest never move."""
    node = rng.randrange(min(64, len(problem.graph)))
    return metropolis(problem, plan, flipped(plan, node, rng), rng)


def swap_pair(problem, plan, rng):
    """Sound at exact balance, which is all that it is for: two nodes trade districts."""
    u, v = rng.sample(range(len(problem.graph)), 2)
    trade = {u: v, v: u}
    new = frozenset(frozenset(trade.get(x, x) for x in part) for part in plan)
    return metropolis(problem, plan, new, rng)


def boundary_flip(problem, plan, rng):
    """Wrong everywhere: it flips across a cut edge, and forgets that their number changes."""
    cut = [edge for seam in seams(problem, plan).values() for edge in seam]
    node, other = rng.choice(sorted([*cut, *((v, u) for u, v in cut)]))
    new = frozenset(part | {node} if other in part else part - {node} for part in plan)
    return metropolis(problem, plan, new, rng)


def compactness_bound(problem, plan, rng):
    """Wrong where plans have more than 34 cut edges: a limit that the target does not state."""
    new = merge_split.step(problem, plan, rng)
    return new if cut_edges(problem, new) <= max(34, cut_edges(problem, plan)) else plan
