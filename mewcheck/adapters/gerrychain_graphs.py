"""A problem's graph as GerryChain holds it, and whether a chain's own graph is that one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import networkx as nx
from gerrychain import Graph, Partition

from mewcheck.model.columns import exact_number, show_number
from mewcheck.model.problem import Problem

POPULATION = "mewcheck_population"
"""A node column with `problem.whole_populations`."""
_FLOAT_POPULATION = f"{POPULATION}_float"


@lru_cache(maxsize=8)
def frozen_graph(problem: Problem) -> Any:
    """GerryChain's own form of the graph, on which its node numbers are the problem's."""
    graph = nx.Graph(problem.graph)
    for node, whole in enumerate(problem.whole_populations[0]):
        graph.nodes[node][POPULATION] = whole
        graph.nodes[node][_FLOAT_POPULATION] = float(problem.populations[node])
    return Partition(Graph.from_networkx(graph), dict.fromkeys(graph, 0)).graph


def unscaled_column(problem: Problem) -> str:
    """The column of `frozen_graph` that has the populations as they were given."""
    return POPULATION if problem.whole_populations[0] == problem.populations else _FLOAT_POPULATION


@lru_cache(maxsize=8)
def own_numbers(problem: Problem, graph: Any) -> list[int]:
    """A chain's number for each of the problem's nodes: by id, or in order if the ids differ."""
    name = graph.original_nx_node_id_for_internal_node_id
    numbers = {name(node): node for node in sorted(graph.node_indices)}
    return [
        numbers[id_]
        for id_ in (problem.node_ids if numbers.keys() == set(problem.node_ids) else numbers)
    ]


def difference(problem: Problem, first: Any, balanced: Sequence[str]) -> str | None:
    """How a chain's first partition is not of this problem, as a clause.

    `balanced` are the columns that the chain may take for its populations, if any is known.
    """
    graph, ids = first.graph, problem.node_ids
    nodes = own_numbers(problem, graph)
    if len(nodes) != len(ids):
        return f"its graph has {len(nodes):,} nodes, and the problem's has {len(ids):,}"
    place = {node: k for k, node in enumerate(nodes)}
    edges = {tuple(sorted((place[u], place[v]))) for u, v in graph.edges if u != v}
    if odd := edges.symmetric_difference(problem.edges):
        u, v = edge = min(odd)
        has, lacks = ("its", "the problem's")[:: 1 if edge in edges else -1]
        return f"{has} graph joins the nodes {ids[u]!r} and {ids[v]!r}, and {lacks} does not"
    if len(first.parts) != problem.districts:
        return f"it has {len(first.parts)} districts, and the problem has {problem.districts}"
    rows = list(map(graph.node_data, nodes))
    return _other_populations(problem, rows, balanced) or _other_columns(problem, rows)


def _other_populations(problem: Problem, rows: list[Any], balanced: Sequence[str]) -> str | None:
    counts_nodes = set(problem.populations) == {1}
    columns = {name: [exact_number(row.get(name)) for row in rows] for name in balanced or rows[0]}
    if counts_nodes and not balanced:
        return None
    for people in columns.values():
        if tuple(people) == problem.populations or (counts_nodes and len(set(people)) == 1):
            return None
    if not balanced:
        return "no column of its graph holds the problem's populations"
    name, wanted = balanced[0], problem.populations
    node = next(k for k, people in enumerate(columns[name]) if people != wanted[k])
    return (
        f"its population column {name!r} has {rows[node].get(name)} at the node "
        f"{problem.node_ids[node]!r}, where the problem has {show_number(wanted[node])}"
    )


def _other_columns(problem: Problem, rows: list[Any]) -> str | None:
    """A Python energy may read any column of numbers."""
    target = problem.target
    observed = (getattr(each, "observable", None) for each in (*target.energy, *target.require))
    named = [target.counties, *(v for each in filter(None, observed) for v in vars(each).values())]
    for node, row in enumerate(rows if target.energy or target.is_limited else ()):
        for name, theirs in problem.graph.nodes[node].items():
            ours = row.get(name)
            if isinstance(ours, Real) and isinstance(theirs, Real):
                differs = (name in named or bool(target.energy)) and not _alike(ours, theirs)
            else:
                differs = name in named and ours is not None and str(ours) != str(theirs)
            if differs:
                return (
                    f"its column {name!r} has {ours} at the node {problem.node_ids[node]!r}, "
                    f"where the problem's has {theirs}"
                )
    return None


def _alike(first: Any, second: Any) -> bool:
    return math.isclose(first, second) or (math.isnan(first) and math.isnan(second))
