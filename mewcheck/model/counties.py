"""Counties, the trees that respect them, and the plans that can be cut from such trees.

A county is a connected component of the nodes with one label, and a piece is a connected component
of a district's part of one county. A tree respects counties if it spans each of its pieces.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import some_of
from mewcheck.model.columns import find_column
from mewcheck.model.plans import Assignments, Edge, Plan, assignment_of, components, in_order
from mewcheck.model.region import Region
from mewcheck.model.totals import groups_in


def county_numbers(problem: Region, column: str) -> tuple[int, ...]:
    label = groups_in(problem, column).tolist()
    inside = ((u, v) for u, v in problem.edges if label[u] == label[v])
    return tuple(assignment_of(components(len(label), inside)))


def rewired(problem: Region, nodes: int, ends: list[Edge], edges: Sequence[Edge]) -> list[Edge]:
    """New `ends` for a multigraph, so that its spanning trees are those that respect counties.

    Its i-th edge stands for `edges[i]` of the problem. Such a tree is one in each piece and one
    between the pieces. Those graphs are hung from node 0, where their trees combine freely.
    """
    if (county := problem.county_of) is None:
        return ends
    inner = [county[u] == county[v] for u, v in edges]
    pieces = components(nodes, (end for end, inside in zip(ends, inner, strict=True) if inside))
    root = {node: first for piece in pieces for first in [min(piece)] for node in piece}
    return [
        (a * (a != root[a]), b * (b != root[b])) if inside else (root[a], root[b])
        for (a, b), inside in zip(ends, inner, strict=True)
    ]


def can_merge(problem: Region, first: frozenset[int], second: frozenset[int]) -> bool:
    """Whether the districts share no county or meet inside one, so that a tree that respects
    counties can be cut into them if they are neighbours."""
    if (county := problem.county_of) is None:
        return True
    return {county[u] for u in first}.isdisjoint(county[v] for v in second) or any(
        v in second and county[u] == county[v] for u in first for v in problem.neighbours[u]
    )


def fit_counties(problem: Region, plans: Assignments) -> NDArray[np.bool_]:
    """Whether each contiguous plan can be cut from a tree that respects counties.

    It can if the pieces, as edges between their district and their county, make a forest.
    """
    county, (u, v) = np.array(problem.county_of), problem.edge_array.T
    counties, inner = county.max() + 1, county[u] == county[v]
    a, b = plans[:, u[inner]], plans[:, v[inner]]
    pieces = _component_counts(len(county), u[inner], v[inner], a == b)
    clusters = _component_counts(problem.districts, a, b, a != b)
    return pieces == counties + problem.districts - clusters


def _component_counts(nodes: int, u: NDArray, v: NDArray, present: NDArray[np.bool_]) -> NDArray:
    """For each row of `present`, in the graph of its edges (u, v)."""
    from scipy.sparse import coo_array, csgraph

    shift = np.nonzero(present)[0] * nodes
    ends = tuple(np.broadcast_to(end, present.shape)[present] + shift for end in (u, v))
    graph = coo_array((np.ones(len(shift)), ends), shape=(len(present) * nodes,) * 2)
    count, label = csgraph.connected_components(graph, directed=False)
    row_of = np.empty(count, np.int64)
    row_of[label] = np.arange(len(label)) // nodes
    return np.bincount(row_of, minlength=len(present))


def county_conflict(problem: Region, plan: Plan) -> list[int]:
    """Counties that make a cycle with the districts that split them; none if `fit_counties`."""
    if (county := problem.county_of) is None:
        return []
    label, d = assignment_of(plan), len(plan)
    inside = ((u, v) for u, v in problem.edges if (label[u], county[u]) == (label[v], county[v]))
    links = [(label[n], d + county[n]) for n in map(min, in_order(components(len(label), inside)))]
    if twice := [link for link, count in Counter(links).items() if count > 1]:
        return [twice[0][1] - d]
    if len(links) + len(components(d + max(county) + 1, links)) == d + max(county) + 1:
        return []
    return sorted(end - d for end, _ in nx.find_cycle(nx.Graph(links)) if end >= d)


def county_defect(problem: Region, column: str, plan: Plan) -> str | None:
    """Why no tree that respects counties can be cut into the plan, as a clause."""
    if not (conflict := county_conflict(problem, plan)):
        return None
    column, county = find_column(problem.graph, column), problem.county_of or ()
    names = some_of([repr(str(problem.graph.nodes[county.index(c)][column])) for c in conflict])
    if len(conflict) == 1:
        return f"a district has two separate pieces of the county {names}"
    if len(conflict) == 2:
        return f"the same two districts share two counties, {names}"
    return f"the split counties {names} join their districts in a ring"
