"""The compiled twin of `model.spanning`: uniform spanning trees of a region, and their cuts.

A repeated neighbour is a parallel edge. A checker cannot follow Wilson's walk, so it may give a
tree of its own choice instead.
"""

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.dice import below, logged
from mewcheck.compiled.layout import Dice, Districts, Map, Splitting
from mewcheck.runtime.compiled import lean, part, trailing_zeros

ANY_ROOT = -1
A_TREE = -1
"""The options of a tree in the log of draws."""
FIRST, SECOND, ROOT, GIVEN = range(4)


@part
def gather(land: Map, work: Splitting, label: NDArray, members: NDArray, a: int, b: int) -> int:
    """Make districts a and b the region, list its inner edges, and return its size."""
    size = 0
    for word in range(members.shape[1]):
        bits = members[a, word] | members[b, word]
        while bits:
            node = np.uint32(word * 64 + np.int64(trailing_zeros(bits)))
            bits &= bits - np.uint64(1)
            work.region[size], size = node, size + 1
            end = first = land.starts[node]
            for slot in range(first, land.starts[node + 1]):
                work.inside[end] = other = land.neighbours[slot]
                end = np.uint32(end + ((label[other] == a) | (label[other] == b)))
            work.degree[node] = end - first
    return size


@part
def is_given(work: Splitting, dice: Dice, size: int, a: int, b: int, root: int) -> bool:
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
def wilson(
    land: Map, work: Splitting, dice: Dice, size: int, root: int, at: int, given: bool
) -> int:
    """Draw the region's parents, unless given. List it in `work.order[at:]`, and return the end."""
    for place in range(size):
        work.joined[work.region[place]] = 0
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


@part
def draw_tree(
    land: Map, work: Splitting, plan: Districts, dice: Dice, a: int, b: int, root: int, at: int
) -> int:
    """`wilson` on districts a and b, as one logged draw."""
    size = gather(land, work, plan.label, plan.members, a, b)
    root = np.int64(work.region[size // 2]) if root == ANY_ROOT else root
    return wilson(land, work, dice, size, root, at, is_given(work, dice, size, a, b, root))


@lean
def one_tree(
    land: Map, work: Splitting, plan: Districts, dice: Dice, a: int, b: int, root: int
) -> int:
    """For testing apart."""
    return draw_tree(land, work, plan, dice, a, b, root, 0)


@part
def balanced_cuts(land: Map, work: Splitting, size: int) -> int:
    """List them in `work.cuts`, for the tree on the first `size` nodes of `work.order`."""
    total = count = 0
    for place in range(size):
        work.below[work.order[place]] = land.populations[work.order[place]]
        total += land.populations[work.order[place]]
    for place in range(size - 1, 0, -1):
        node = work.order[place]
        held = work.below[node]
        work.below[work.parent[node]] += held
        if land.lo <= held <= land.hi and land.lo <= total - held <= land.hi:
            work.cuts[count], count = node, count + 1
    return count


@part
def mark_sides(work: Splitting, label: NDArray, size: int, cut: int, a: int) -> int:
    """Fill in `work.side`. Returns how many nodes move if those below the cut become district a."""
    work.side[work.order[0]] = 0
    moving = np.int64(label[work.order[0]] == a)
    for place in range(1, size):
        node = work.order[place]
        work.side[node] = work.side[work.parent[node]] | (node == cut)
        moving += work.side[node] != (label[node] == a)
    return moving


@part
def seam_length(land: Map, work: Splitting, size: int) -> int:
    """How many edges join the region's two sides."""
    seam = 0
    for place in range(size):
        node = work.region[place]
        if work.side[node]:
            for slot in range(land.starts[node], land.starts[node] + work.degree[node]):
                seam += not work.side[work.inside[slot]]
    return seam
