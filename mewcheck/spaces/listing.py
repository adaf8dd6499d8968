"""List the plans and the spanning trees that a small space is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache

from mewcheck.errors import TooLargeError
from mewcheck.model.counties import rewired
from mewcheck.model.plans import Edge, Plan, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.trees import log_count_trees
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.spaces.county_trees import for_trees
from mewcheck.truth.law import list_plans

_INSTEAD = "use --method statistical or a smaller graph"
# With this many times more trees than the limit on states, balance cannot thin them enough.
_HOPELESS = 1e4
# Plans alone are far fewer than trees, but the 7×7 grid's already pass any limit on states.
_HOPELESS_FOR_PLANS = 1e18
_STRIDE = 101  # a prime, so that it follows no pattern in the list


def plans_within(
    problem: Problem,
    most: int | None,
    lifts: Callable[[Problem, Plan], int],
    *,
    lifted: bool = True,
) -> list[Plan]:
    """Raises `TooLargeError` if their states, `lifts` to a plan, are more than `most`."""
    most, nodes = most or current_limits().states, len(problem.populations)
    counted = for_trees(problem)
    log_trees = log_count_trees(nodes, rewired(counted, nodes, list(problem.edges), problem.edges))
    estimate = f"the graph has about 10^{log_trees / math.log(10):.0f} spanning trees"
    too_many = over_limit("states", f"{estimate}, and states in proportion", instead=_INSTEAD)
    if log_trees > math.log(most * _HOPELESS if lifted else _HOPELESS_FOR_PLANS):
        raise too_many
    try:
        rows = list_plans(problem)
    except TooLargeError:
        raise too_many from None
    plans, states = [], 0
    # A stride makes the plans seen so far a fair sample, should the count pass the limit.
    order = [i for start in range(_STRIDE) for i in range(start, len(rows), _STRIDE)]
    for index in order:
        plans.append(plan_from_labels(rows[index].tolist()))
        states += lifts(problem, plans[-1])
        if max(states, len(rows)) > most and len(plans) >= min(len(rows), 1000):
            size = f"{len(rows):,} plans and about {states * len(rows) // len(plans):,} states"
            raise over_limit("states", f"the space has {size}", instead=_INSTEAD)
    return [plan for _, plan in sorted(zip(order, plans, strict=True))]


def district_masks(problem: Problem, district: frozenset[int]) -> list[int]:
    """The district's trees, with bit i for `problem.edges[i]`."""
    return masks_between(problem, {node: place for place, node in enumerate(sorted(district))})


def masks_between(problem: Problem, part: Mapping[int, int]) -> list[int]:
    """The trees that join some parts of the graph, which are numbered from 0."""
    edges = [(u, v) for u, v in problem.edges if u in part and v in part and part[u] != part[v]]
    parts = max(part.values()) + 1
    ends = rewired(for_trees(problem), parts, [(part[u], part[v]) for u, v in edges], edges)
    bits = (1 << problem.edge_numbers[edge] for edge in edges)
    links = [(a, b, bit) for (a, b), bit in zip(ends, bits, strict=True) if a != b]
    return list(tree_masks(parts, links))


def log_trees_on(edges: Sequence[Edge]) -> float:
    """ln t of the connected graph that these edges make."""
    place = {node: k for k, node in enumerate({node for edge in edges for node in edge})}
    return log_count_trees(len(place) or 1, [(place[u], place[v]) for u, v in edges])


@lru_cache(maxsize=512)
def trees_on(edges: tuple[Edge, ...]) -> tuple[frozenset[Edge], ...]:
    """Every spanning tree of the connected graph that these edges make."""
    nodes = len({node for edge in edges for node in edge}) or 1
    masks = tree_masks(nodes, [(u, v, 1 << i) for i, (u, v) in enumerate(edges)])
    return tuple(frozenset(e for i, e in enumerate(edges) if mask >> i & 1) for mask in masks)


def tree_masks(nodes: int, links: Sequence[tuple[int, int, int]]) -> Iterator[int]:
    """The masks of a connected multigraph's spanning trees, by deletion and contraction."""
    pending = [(nodes, list(links), 0)]
    while pending:
        left, rest, chosen = pending.pop()
        if left == 1:
            yield chosen
            continue
        (u, v, bit), *rest = rest
        if _joined(u, v, rest):
            pending.append((left, rest, chosen))
        merged = ((u if a == v else a, u if b == v else b, mask) for a, b, mask in rest)
        pending.append((left - 1, [link for link in merged if link[0] != link[1]], chosen | bit))


def _joined(u: int, v: int, links: Sequence[tuple[int, int, int]]) -> bool:
    reached, size = {u}, 0
    while len(reached) > size and v not in reached:
        size = len(reached)
        for a, b, _ in links:
            if a in reached or b in reached:
                reached |= {a, b}
    return v in reached
