"""Uniform spanning trees, by Wilson's algorithm."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from mewcheck.model.counties import rewired
from mewcheck.model.plans import Edge, State
from mewcheck.model.problem import Problem

Links = dict[int, list[tuple[int, Edge]]]
"""For each node, a neighbour and the edge to it, once for each such edge."""


def lift(problem: Problem, labels: Sequence[int], rng: Random) -> State:
    """One of the plan's τ states, each equally likely. Its tree respects any counties."""
    kept = [(u, v) for u, v in problem.edges if labels[u] == labels[v]]
    cut = [(u, v) for u, v in problem.edges if labels[u] != labels[v]]
    inside = _links(problem, len(labels), kept, kept)
    between = _links(problem, problem.districts, [(labels[u], labels[v]) for u, v in cut], cut)
    roots = {labels.index(label) for label in between}
    marked = wilson(between, {0}, rng.choice)
    return State(wilson(inside, roots, rng.choice) | marked, marked)


def _links(problem: Problem, nodes: int, ends: list[Edge], edges: list[Edge]) -> Links:
    links: Links = {node: [] for node in range(nodes)}
    for (a, b), edge in zip(rewired(problem, nodes, ends, edges), edges, strict=True):
        if a != b:
            links[a].append((b, edge))
            links[b].append((a, edge))
    return links


def wilson(links: Links, joined: set[int], choice: Callable[[list], Any]) -> frozenset[Edge]:
    """A uniform spanning forest of a multigraph, with one tree for each root in `joined`."""
    onward: dict[int, tuple[int, Edge]] = {}
    for start in links:
        node = start
        while node not in joined:
            onward[node] = choice(links[node])
            node = onward[node][0]
        while start not in joined:
            joined.add(start)
            start = onward[start][0]
    return frozenset(edge for _, edge in onward.values())
