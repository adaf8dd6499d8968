"""The Marked Edge Walk of McWhorter and DeFord, to be read beside their paper.

A state is a spanning tree T with d−1 marked edges M; its plan is the set of components of T∖M.
This file stands alone: copy it, change it, and run ``mewcheck check your_copy.py:step``.

>>> grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
>>> problem = Problem(grid, populations=(1,) * 9, districts=2, bounds=(4, 5))
>>> for state in chain(problem, steps=100, seed=1):
...     assert sorted(map(len, plan_of(state))) == [4, 5]
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from random import Random
from typing import Any, NamedTuple

import networkx as nx

Edge = tuple[int, int]
Edges = frozenset[Edge]
Plan = frozenset[frozenset[int]]


class State(NamedTuple):
    tree: Edges
    marked: Edges


@dataclass(frozen=True, eq=False)
class Problem:
    """All that the walk asks of a problem. `mewcheck.Problem` serves as well."""

    graph: nx.Graph  # on nodes 0..n−1
    populations: Sequence[float]
    districts: int
    bounds: tuple[float, float]  # inclusive
    energy: Callable[[Plan], float] | None = None
    gamma: float = 1

    def weight(self, plan: Plan) -> Fraction:
        """w = exp(J) · τ^(1−γ), exact where J = 0 and γ is 0 or 1."""
        whole, rest = divmod(1 - self.gamma, 1)
        count = tau(self.graph, plan)
        log_rest = (self.energy(plan) if self.energy else 0) + rest * math.log(count)
        if log_rest == -math.inf:
            return Fraction(0)
        # Powers of two are kept apart because exp(J) leaves the range of a float on real states.
        twos, small = divmod(log_rest, math.log(2))
        return Fraction(count) ** int(whole) * Fraction(2) ** int(twos) * Fraction(math.exp(small))

    def log_weight(self, plan: Plan) -> float:
        top, bottom = self.weight(plan).as_integer_ratio()
        return math.log(top) - math.log(bottom) if top else -math.inf


def edge(u: int, v: int) -> Edge:
    return (u, v) if u < v else (v, u)


# The proposal (the paper's "Procedure")


class Swap(NamedTuple):
    added: Edge  # e₊
    removed: Edge  # e₋
    cycle: Edges  # C
    tree: Edges  # T′


class Slide(NamedTuple):
    old: Edge  # m
    u: int
    v: int  # m′ = {u, v}
    marked: Edges  # M′


def cycle_step(graph: nx.Graph, state: State, rng: Random) -> Swap | None:
    """Add an edge to the tree, and remove an unmarked edge of the cycle that it closes."""
    outside = edges_outside(graph, state.tree)
    if not outside:
        return None  # the graph is a tree
    added = rng.choice(outside)
    cycle = cycle_closed_by(added, state.tree)
    removed = rng.choice(sorted(cycle - state.marked))  # may be `added` itself
    return Swap(added, removed, cycle, (state.tree | {added}) - {removed})


def marked_edge_step(tree: Edges, marked: Edges, rng: Random) -> Slide | None:
    """Turn one marked edge about one of its ends."""
    if not marked:
        return None  # there is one district
    old = rng.choice(sorted(marked))
    u = rng.choice(old)
    v = rng.choice(neighbours(tree)[u])
    return Slide(old, u, v, (marked - {old}) | {edge(u, v)})


def propose(problem: Problem, state: State, rng: Random) -> tuple[State, Fraction]:
    """Both steps in turn: the proposed x′, balanced or not, and P(x|x′) / P(x′|x)."""
    swap = cycle_step(problem.graph, state, rng)
    tree = swap.tree if swap else state.tree
    slide = marked_edge_step(tree, state.marked, rng)
    new = State(tree, slide.marked if slide else state.marked)
    if not (swap and slide):
        return new, Fraction(1)  # either step alone is symmetric
    if swap.added in new.marked:
        return new, Fraction(0)  # 1(m′ ≠ e₊): the way back would remove a marked edge
    return new, cycle_ratio(swap.cycle, state, new) * degree_ratio(slide, state, new)


# The ratio ("Transition Probabilities"). It belongs to the path (e₊, e₋, m, m′) that was drawn.
# Several paths may join two states, but each has one reverse, so the chain is reversible.


@lru_cache(maxsize=4096)
def fraction(top: int, bottom: int) -> Fraction:
    return Fraction(top, bottom)  # the same few come up again and again


def cycle_ratio(cycle: Edges, old: State, new: State) -> Fraction:
    """|C∖M| / |C∖M′|."""
    return fraction(len(cycle - old.marked), len(cycle - new.marked))


def degree_ratio(slide: Slide, old: State, new: State) -> Fraction:
    """deg′(u) / deg(u), times the bracket if m = m′, which either end could have chosen."""
    before, after = neighbours(old.tree), neighbours(new.tree)
    du, dv = len(before[slide.u]), len(before[slide.v])
    du_new, dv_new = len(after[slide.u]), len(after[slide.v])
    if slide.old == edge(slide.u, slide.v):
        return fraction(du_new * (du + dv) * dv_new, du * (du_new + dv_new) * dv)
    return fraction(du_new, du)


# The target ("Target Distribution")


@lru_cache(maxsize=1024)
def density(problem: Problem, plan: Plan) -> Any:
    """p(x) = w / τ, up to a constant: a plan's weight, shared among its τ states."""
    return exactly(problem.weight(plan)) / tau(problem.graph, plan)


def exactly(weight: Any) -> Any:
    """A float cannot be divided by a τ of 400 digits; its Fraction can."""
    return Fraction(weight) if isinstance(weight, float) else weight


def tau(graph: nx.Graph, plan: Plan) -> int:
    """τ = ∏ t(district) · t(Q)."""
    return forest_count(graph, plan) * count_trees(quotient_edges(graph, plan))


def forest_count(graph: nx.Graph, plan: Plan) -> int:
    return math.prod(_district_trees(graph, district) for district in plan)


@lru_cache(maxsize=4096)
def _district_trees(graph: nx.Graph, nodes: frozenset[int]) -> int:
    return count_trees((u, v) for u, v in all_edges(graph) if u in nodes and v in nodes)


def quotient_edges(graph: nx.Graph, plan: Plan) -> list[Edge]:
    """Q is a multigraph: two districts are joined once for each cut edge between them."""
    label = {node: min(district) for district in plan for node in district}
    return [edge(label[u], label[v]) for u, v in all_edges(graph) if label[u] != label[v]]


def count_trees(edges: Iterable[Edge]) -> int:
    """Kirchhoff's determinant for a connected multigraph, eliminating a node at a time.

    Each link's weight is a pair (top, bottom). As in Bareiss's method, the determinant so far
    serves as a denominator of them all, so nothing is rounded and no fraction needs reducing.
    """
    links: dict[int, dict[int, tuple[int, int]]] = {}
    for u, v in edges:
        parallel = links.setdefault(u, {}).get(v, (0, 1))[0] + 1
        links[u][v] = links.setdefault(v, {})[u] = parallel, 1
    count = 1
    while len(links) > 1:
        node = min(zip(map(len, links.values()), links, strict=True))[1]  # keeps the matrix sparse
        around = {u: top * count // bottom for u, (top, bottom) in links.pop(node).items()}
        pivot = sum(around.values())
        for u in around:
            del links[u][node]
        for u, v in combinations(around, 2):
            top, bottom = links[u].get(v, (0, 1))
            joined = (top * count // bottom * pivot + around[u] * around[v]) // count
            links[u][v] = links[v][u] = joined, pivot
        count = pivot
    return count


# Metropolis-Hastings


def is_balanced(problem: Problem, state: State) -> bool:
    """A mark that lands on another mark leaves too few districts, and fails here too."""
    return _is_balanced(problem, plan_of(state))


@lru_cache(maxsize=256)
def _is_balanced(problem: Problem, plan: Plan) -> bool:
    lo, hi = problem.bounds
    return len(plan) == problem.districts and all(
        lo <= sum(problem.populations[node] for node in district) <= hi for district in plan
    )


def metropolis(problem: Problem, state: State, new: State, ratio: Any, rng: Random) -> State:
    """Accept with probability min(1, p(x′)/p(x) · ratio).

    A proposal that is unbalanced or has no weight is a rejected step: the chain stays. Drawing
    again would bias it.
    """
    if ratio == 0 or not is_balanced(problem, new):
        return state
    return new if rng.random() < _odds(problem, plan_of(state), plan_of(new)) * ratio else state


@lru_cache(maxsize=1024)
def _odds(problem: Problem, old: Plan, new: Plan) -> Any:
    return density(problem, new) / density(problem, old)


def step(problem: Problem, state: State, rng: Random) -> State:
    """One whole step. Returns `state` on a rejection."""
    new, ratio = propose(problem, state, rng)
    return metropolis(problem, state, new, ratio, rng)


def chain(
    problem: Problem, steps: int, *, start: State | None = None, seed: int | None = None
) -> Iterator[State]:
    """Yield the state after each step. Repeats are part of the sample."""
    rng = Random(seed)
    state = start or balanced_start(problem, rng)
    for _ in range(steps):
        state = step(problem, state, rng)
        yield state


# A place to start


def balanced_start(problem: Problem, rng: Random, *, attempts: int = 200) -> State:
    """Cut districts off random trees one at a time, then join them with marked edges."""
    for _ in range(attempts):
        left = set(problem.graph)
        forest: set[Edge] = set()
        for remaining in range(problem.districts - 1, -1, -1):
            cuts = (_cut_off(problem, left, remaining, rng) for _ in range(20))
            if not (cut := next(filter(None, cuts), None)):
                break
            forest |= {(u, v) for u, v in cut[1] if u in cut[0] and v in cut[0]}
            left -= cut[0]
        else:
            pieces = nx.utils.UnionFind()
            tree = set()
            for u, v in [*forest, *all_edges(problem.graph)]:
                if pieces[u] != pieces[v]:
                    pieces.union(u, v)
                    tree.add((u, v))
            return State(frozenset(tree), frozenset(tree - forest))
    raise ValueError(f"found no balanced plan within bounds={problem.bounds}; widen them")


def _cut_off(
    problem: Problem, nodes: set[int], remaining: int, rng: Random
) -> tuple[set[int], Edges] | None:
    """A district that leaves room for `remaining` more, with the random tree it was cut from."""
    tree = random_tree(problem.graph, nodes, rng)
    parent = parents(neighbours(tree), root := min(nodes))
    below = {node: problem.populations[node] for node in nodes}
    for node in reversed(parent):
        if node != root:
            below[parent[node]] += below[node]
    (lo, hi), total = problem.bounds, below[root]
    cuts = [
        (abs(part * (remaining + 1) - total), node, side)
        for node in (nodes - {root} if remaining else {root})
        for side, part in ((node, below[node]), (parent[node], total - below[node]))
        if lo <= part <= hi and lo * remaining <= total - part <= hi * remaining
    ]
    if not cuts:
        return None
    # The most even cut keeps errors from piling up; tight bounds sometimes need another.
    _, node, side = min(cuts) if rng.random() < 0.9 else rng.choice(cuts)
    district = set(parents(neighbours(tree - {edge(node, parent[node])}), side))
    return (district, tree) if len(nodes) - len(district) >= remaining else None


def random_tree(graph: nx.Graph, nodes: set[int], rng: Random) -> Edges:
    """Wilson's algorithm: join each node to the tree by a loop-erased random walk."""
    around = {node: [other for other in graph[node] if other in nodes] for node in nodes}
    joined, onward = {min(nodes)}, {}
    for start in sorted(nodes):
        node = start
        while node not in joined:
            onward[node] = rng.choice(around[node])
            node = onward[node]
        while start not in joined:
            joined.add(start)
            start = onward[start]
    return frozenset(edge(u, v) for u, v in onward.items())


# Trees. The caches only save time: each function depends on its arguments alone.


@lru_cache(maxsize=16)
def all_edges(graph: nx.Graph) -> list[Edge]:
    return sorted(edge(u, v) for u, v in graph.edges)


@lru_cache(maxsize=256)
def edges_outside(graph: nx.Graph, tree: Edges) -> list[Edge]:
    return [e for e in all_edges(graph) if e not in tree]


@lru_cache(maxsize=256)
def neighbours(edges: Edges) -> Mapping[int, list[int]]:
    around: dict[int, list[int]] = {}
    for u, v in sorted(edges):
        around.setdefault(u, []).append(v)
        around.setdefault(v, []).append(u)
    return around


@lru_cache(maxsize=256)
def cycle_closed_by(added: Edge, tree: Edges) -> Edges:
    start, node = added
    parent, cycle = parents(neighbours(tree), start), {added}
    while node != start:
        cycle.add(edge(node, parent[node]))
        node = parent[node]
    return frozenset(cycle)


@lru_cache(maxsize=256)
def plan_of(state: State) -> Plan:
    """The components of T∖M."""
    around = neighbours(state.tree - state.marked)
    left, districts = set(range(len(state.tree) + 1)), []
    while left:
        districts.append(frozenset(parents(around, left.pop())))
        left -= districts[-1]
    return frozenset(districts)


def parents(around: Mapping[int, list[int]], root: int) -> dict[int, int]:
    """Each node that `root` reaches, with the node before it, in breadth-first order."""
    parent, queue = {root: root}, [root]
    for node in queue:
        for other in around.get(node, ()):
            if other not in parent:
                parent[other] = node
                queue.append(other)
    return parent
