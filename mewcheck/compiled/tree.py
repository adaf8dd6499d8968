"""Changes to the rooted tree. Each costs the length of a path, never a scan of the graph."""

import numpy as np

from mewcheck.compiled.layout import MARKED, PLAIN, Tree
from mewcheck.runtime.compiled import part

NO_NODE = -1


@part
def find_cycle(tree: Tree, a: int, b: int, number: int) -> tuple[int, int, int]:
    """Climb from a and b in turn until they meet. Return both arms' lengths and the meeting node.

    `tree.path[arm, :length]` are the nodes whose upward edges lie on the cycle.
    """
    visit, left, right = tree.visit, 0, 0
    while True:
        # An arm that has reached the root, its own parent, waits there for the other.
        if visit[a, 0] != number:
            visit[a, 0], visit[a, 1], visit[a, 2] = number, 0, left
            tree.path[0, left] = a
            a, left = tree.parent[a], left + 1
        elif visit[a, 1] == 1:
            return left, visit[a, 2], a
        if visit[b, 0] != number:
            visit[b, 0], visit[b, 1], visit[b, 2] = number, 1, right
            tree.path[1, right] = b
            b, right = tree.parent[b], right + 1
        elif visit[b, 1] == 0:
            return visit[b, 2], right, b


@part
def on_cycle(tree: Tree, u: int, v: int, edge: int, number: int, left: int, right: int) -> bool:
    """Whether the tree edge {u, v} lies on the cycle just found, whose arms have these lengths."""
    child = u if tree.up[u] == edge else v
    length = right if tree.visit[child, 1] else left
    return tree.visit[child, 0] == number and tree.visit[child, 2] < length


@part
def top_of(tree: Tree, node: int) -> int:
    """The highest node of a district; `tree.below` there is the district's population."""
    while tree.role[tree.up[node]] != MARKED:
        node = tree.parent[node]
    return node


@part
def _add_upward(tree: Tree, node: int, amount: int, stop: int) -> None:
    while node != stop:
        tree.below[node] += amount
        if tree.role[tree.up[node]] == MARKED:
            return
        node = tree.parent[node]


@part
def rehang(tree: Tree, arm: int, last: int, onto: int, edge: int, stop: int) -> None:
    """Cut above `path[arm, last]` and hang that subtree from `path[arm, 0]` below `onto`.

    Populations change no higher than `stop`. The path is left reversed, so that a second call
    with the old parent and the old edge undoes the first.
    """
    path = tree.path[arm]
    _add_upward(tree, np.int64(tree.parent[path[last]]), -tree.below[path[last]], stop)
    for place in range(last, 0, -1):
        upper, lower = path[place], path[place - 1]
        tree.parent[upper], tree.up[upper] = lower, tree.up[lower]
        if tree.role[tree.up[lower]] == PLAIN:
            whole = tree.below[upper]
            tree.below[upper], tree.below[lower] = whole - tree.below[lower], whole
    tree.parent[path[0]], tree.up[path[0]] = onto, edge
    _add_upward(tree, onto, tree.below[path[0]], stop)
    for place in range((last + 1) // 2):
        path[place], path[last - place] = path[last - place], path[place]


@part
def set_role(tree: Tree, u: int, v: int, edge: int, role: int) -> None:
    """Mark or unmark the tree edge {u, v}."""
    child = u if tree.up[u] == edge else v
    tree.role[edge] = role
    amount = -tree.below[child] if role == MARKED else tree.below[child]
    _add_upward(tree, np.int64(tree.parent[child]), amount, NO_NODE)
