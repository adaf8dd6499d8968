"""The spanning trees of a subgraph that respect its counties: listed for replay, or drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any

from mewcheck.errors import InputError
from mewcheck.model.counties import rewired
from mewcheck.model.plans import Edge
from mewcheck.model.region import Region
from mewcheck.model.spanning import Links, wilson
from mewcheck.model.trees import log_count_trees
from mewcheck.replay.recorder import MOST_TREES, Recorder, too_many_trees
from mewcheck.spaces.listing import tree_masks, trees_on

Pairs = tuple[tuple[Any, Any], ...]
Tree = frozenset[tuple[Any, Any]]
Counties = tuple[int, ...] | None
"""The county of each node that the edges touch, in the order of the nodes."""


def counties_on(graph: Any, edges: Pairs, counties: Any) -> Counties:
    """`counties` names a column of the graph, or gives each node's county."""
    if counties is None:
        return None
    row_of = getattr(graph, "node_data", None) or graph.nodes.__getitem__
    numbers: dict[Hashable, int] = {}
    try:
        labels = [
            row_of(node)[counties] if isinstance(counties, str) else counties[node]
            for node in _nodes(edges)
        ]
        return tuple(numbers.setdefault(label, len(numbers)) for label in labels)
    except (LookupError, TypeError):
        raise InputError(
            f"counties={counties!r:.60} must name a column of the graph, or give every node's "
            "county, as problem.county_of does"
        ) from None


@lru_cache(maxsize=512)
def listed_trees(edges: Pairs, counties: Counties = None) -> tuple[Tree, ...] | None:
    """None if there are too many."""
    if counties is None:
        return None if too_many_trees(edges) else trees_on(edges)
    ends, nodes = _ends(edges, counties), len(counties) or 1
    if log_count_trees(nodes, ends) > math.log(MOST_TREES):
        return None
    masks = tree_masks(nodes, [(a, b, 1 << k) for k, (a, b) in enumerate(ends)])
    return tuple(frozenset(e for k, e in enumerate(edges) if mask >> k & 1) for mask in masks)


def replayed_tree(recorder: Recorder, edges: Pairs, counties: Counties) -> Tree | None:
    """As one draw; None if there are too many, which the recorder then knows."""
    if counties is None or (trees := listed_trees(edges, counties)) is None:
        return recorder.tree(edges)
    return trees[recorder.index(len(trees))]


def random_tree(edges: Pairs, counties: Counties, choice: Callable[[list], Any]) -> Tree:
    links: Links = {node: [] for node in range(len(_nodes(edges)))}
    for (a, b), edge in zip(_ends(edges, counties), edges, strict=True):
        links[a].append((b, edge))
        links[b].append((a, edge))
    return wilson(links, {0}, choice)


def _nodes(edges: Pairs) -> list[Any]:
    return sorted({node for edge in edges for node in edge})


def _ends(edges: Pairs, counties: Counties) -> list[Edge]:
    """Of a multigraph whose spanning trees are those that respect the counties."""
    place, region = {node: k for k, node in enumerate(_nodes(edges))}, Region()
    region.county_of = counties
    numbered = [(place[u], place[v]) for u, v in edges]
    return rewired(region, len(place), numbered, numbered)
