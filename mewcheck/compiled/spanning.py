"""Uniform spanning trees of one district or of two, by Wilson's algorithm.

A checker cannot follow that walk, so it may give a tree of its own choice instead.
"""

import numpy as np

from mewcheck.compiled.dice import below, logged
from mewcheck.compiled.layout import Dice, Districts, Map, Splitting
from mewcheck.runtime.compiled import lean, part, trailing_zeros

ANY_ROOT = -1
A_TREE = -1
"""The options of a tree in the log of draws."""
FIRST, SECOND, ROOT, GIVEN = range(4)


@part
def _gather(land: Map, work: Splitting, plan: Districts, a: int, b: int) -> int:
    """Fill in the region and its inner edges, and return its size."""
    size = 0
    for word in range(plan.members.shape[1]):
        bits = plan.members[a, word] | plan.members[b, word]
        while bits:
            node = np.uint32(word * 64 + np.int64(trailing_zeros(bits)))
            bits &= bits - np.uint64(1)
            work.region[size], work.joined[node], size = node, 0, size + 1
            end = first = land.starts[node]
            for slot in range(first, land.starts[node + 1]):
                work.inside[end] = other = land.neighbours[slot]
                end = np.uint32(end + ((plan.label[other] == a) | (plan.label[other] == b)))
            work.degree[node] = end - first
    return size


@part
def _is_given(work: Splitting, dice: Dice, size: int, a: int, b: int, root: int) -> bool:
    """Log the draw. If the checker has no tree for it yet, its script ends here."""
    at = dice.cursor[0]
    if at >= dice.cursor[2]:
        return False
    logged(dice, A_TREE, 0)
    work.asked[at, FIRST], work.asked[at, SECOND], work.asked[at, ROOT] = a, b, root
    if not work.asked[at, GIVEN]:
        dice.cursor[1] = 0
        return False
    for place in range(size):
        work.parent[work.region[place]] = work.given[at, work.region[place]]
    return True


@part
def draw_tree(
    land: Map, work: Splitting, plan: Districts, dice: Dice, a: int, b: int, root: int, at: int
) -> int:
    """Set the parents in districts a and b, list them in `work.order[at:]`, and return the end."""
    size = _gather(land, work, plan, a, b)
    root = np.int64(work.region[size // 2]) if root == ANY_ROOT else root
    given = _is_given(work, dice, size, a, b, root)
    work.order[at], work.joined[root], at = root, 1, at + 1
    for place in range(size):
        node = start = work.region[place]
        while not (given or work.joined[node]):
            slot = np.uint32(land.starts[node] + below(dice, np.int64(work.degree[node])))
            work.parent[node] = work.inside[slot]
            node = work.inside[slot]
        node = start
        while not work.joined[node]:
            node, at = work.parent[node], at + 1
        node, back = start, at
        while not work.joined[node]:
            back -= 1
            work.order[back], work.joined[node] = node, 1
            node = work.parent[node]
    return at


@lean
def one_tree(
    land: Map, work: Splitting, plan: Districts, dice: Dice, a: int, b: int, root: int
) -> int:
    """For testing apart."""
    return draw_tree(land, work, plan, dice, a, b, root, 0)
