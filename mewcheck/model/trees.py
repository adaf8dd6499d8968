"""Spanning-tree counts by Kirchhoff's theorem, exactly and as logarithms.

Where a problem has counties, its counts are of the trees that respect them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from heapq import heappop, heappush
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from mewcheck.model.counties import county_conflict, rewired
from mewcheck.model.plans import Assignments, Edge, Plan, assignment_of
from mewcheck.model.region import Region

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_FEW_NODES = 60  # up to here the exact count takes under a millisecond, and spares loading SciPy


def count_trees(nodes: int, edges: Sequence[Edge]) -> int:
    """t(G) of a multigraph on 0..nodes−1: a repeated edge counts each time.

    Star-mesh elimination in rationals, least degree first. The pivots multiply to the count.
    """
    links: list[dict[int, fmpq]] = [{} for _ in range(nodes)]
    for u, v in edges:
        if u != v:
            links[u][v] = links[v][u] = links[u].get(v, fmpq(0)) + 1
    queue = sorted((len(around), node) for node, around in enumerate(links))
    count, left = fmpq(1), set(range(nodes))
    while len(left) > 1:
        degree, node = heappop(queue)
        if node not in left or degree != len(links[node]):
            continue
        left.remove(node)
        star = list(links[node].items())
        pivot = sum(links[node].values(), fmpq(0))
        count *= pivot
        for place, (u, weight) in enumerate(star):
            del links[u][node]
            share = weight / pivot
            for v, other in star[:place]:
                links[u][v] = links[v][u] = share * other + links[u].get(v, 0)
        for u, _ in star:
            heappush(queue, (len(links[u]), u))
    return int(count.p)


def sparse_laplacian(nodes: int, edges: Sequence[Edge]) -> csc_array:
    from scipy.sparse import coo_array, csgraph

    ends = np.array(edges, dtype=np.int64).reshape(-1, 2).T
    half = coo_array((np.ones(len(edges)), ends), shape=(nodes, nodes))
    return csgraph.laplacian(half + half.T).tocsc()


def elimination_ranks(problem: Region) -> NDArray[np.uint32]:
    """SuperLU's minimum-degree order, which keeps the factor of any district sparse too."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    nodes = len(problem.populations)
    matrix = (sparse_laplacian(nodes, problem.edges) + eye_array(nodes)).tocsc()
    options = {"SymmetricMode": True}
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    return factors.perm_c.astype(np.uint32)


def log_count_trees(nodes: int, edges: Sequence[Edge]) -> float:
    """ln t(G) of a connected multigraph of any size."""
    if nodes <= _FEW_NODES:
        return math.log(count_trees(nodes, edges))
    from scipy.sparse.linalg import splu

    reduced = sparse_laplacian(nodes, edges)[1:, 1:]
    return float(np.log(np.abs(splu(reduced, permc_spec="MMD_AT_PLUS_A").U.diagonal())).sum())


def _district_edges(problem: Region, district: frozenset[int]) -> list[Edge]:
    """The edges inside a district, with its nodes renumbered from 0 in order."""
    place = {node: index for index, node in enumerate(sorted(district))}
    edges = [(u, v) for u in place for v in problem.neighbours[u] if u < v and v in place]
    return rewired(problem, len(place), [(place[u], place[v]) for u, v in edges], edges)


def quotient_edges(problem: Region, plan: Plan) -> list[Edge]:
    """The multigraph Q: one edge between two districts for each cut edge."""
    label = assignment_of(plan)
    return [(label[u], label[v]) for u, v in problem.edges if label[u] != label[v]]


@lru_cache(maxsize=4096)
def _district_trees(problem: Region, district: frozenset[int]) -> int:
    return count_trees(len(district), _district_edges(problem, district))


@lru_cache(maxsize=4096)
def _log_district_trees(problem: Region, district: frozenset[int]) -> float:
    return log_count_trees(len(district), _district_edges(problem, district))


def forest_count(problem: Region, plan: Plan) -> int:
    """∏ t(district)."""
    return math.prod(_district_trees(problem, district) for district in plan)


def log_forest_count(problem: Region, plan: Plan) -> float:
    return math.fsum(_log_district_trees(problem, district) for district in plan)


def quotient_count(problem: Region, plan: Plan) -> int:
    """t(Q), the number of ways to join one tree of each district into a tree of the graph."""
    if county_conflict(problem, plan):
        return 0
    label = assignment_of(plan)
    cut = [(u, v) for u, v in problem.edges if label[u] != label[v]]
    ends = [(label[u], label[v]) for u, v in cut]
    return count_trees(len(plan), rewired(problem, len(plan), ends, cut))


def tau(problem: Region, plan: Plan) -> int:
    """τ = ∏ t(district) · t(Q), the number of lifted states that share the plan."""
    return forest_count(problem, plan) * quotient_count(problem, plan)


def log_tau(problem: Region, plan: Plan) -> float:
    """The logarithm of τ, the number of marked trees that give a plan.

    Parameters
    ----------
    problem : Problem
        If it has counties, only the trees that respect them count.
    plan : frozenset of frozenset of int
        A contiguous plan.

    Returns
    -------
    float
        −∞ if no tree that respects the counties can be cut into the plan.

    Examples
    --------
    >>> import math
    >>> from mewcheck import Problem, log_tau
    >>> rows = frozenset({frozenset({0, 1}), frozenset({2, 3})})
    >>> round(math.exp(log_tau(Problem("grid:2x2"), rows)))
    2
    """
    quotients = quotient_count(problem, plan)
    return log_forest_count(problem, plan) + math.log(quotients) if quotients else -math.inf


def log_quotient_counts(problem: Region, plans: Assignments) -> NDArray[np.float64]:
    """ln t(Q) of each plan. Under counties it means nothing for a plan that does not fit them."""
    d, edges = problem.districts, problem.edge_array
    if problem.county_of is None:
        return np.linalg.slogdet(_laplacians(_links(plans, d, edges))[:, 1:, 1:]).logabsdet
    inner = np.equal(*np.array(problem.county_of)[edges.T])
    within, between = _links(plans, d, edges[inner]), _links(plans, d, edges[~inner])
    joined = np.sign(within + np.eye(d))
    for _ in range(d.bit_length()):
        joined = np.sign(joined @ joined)
    # Each cluster of districts that share counties is rooted at, and merged into, its first.
    merge = np.eye(d)[joined.argmax(axis=2)]
    roots = merge * np.eye(d)
    inside = _laplacians(within) + roots
    outside = _laplacians(merge.transpose(0, 2, 1) @ between @ merge) + np.eye(d) - roots
    return np.linalg.slogdet(inside).logabsdet + np.linalg.slogdet(outside[:, 1:, 1:]).logabsdet


def _links(plans: Assignments, d: int, edges: NDArray[np.int64]) -> NDArray:
    """For each plan, how many of the edges join each two districts."""
    u, v = edges.T
    cells = (np.arange(len(plans))[:, None] * d + plans[:, u]) * d + plans[:, v]
    links = np.bincount(cells.ravel(), minlength=len(plans) * d * d).reshape(-1, d, d)
    return links + links.transpose(0, 2, 1)


def _laplacians(links: NDArray) -> NDArray[np.float64]:
    return np.eye(links.shape[1]) * links.sum(axis=2, keepdims=True) - links
