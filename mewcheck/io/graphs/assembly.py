"""Put nodes and edges from any format together, mending what is harmless and saying so."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from mewcheck.errors import InputError, suggest
from mewcheck.io.graphs.outside import outside_markers
from mewcheck.io.text.code_pages import encoding_hint
from mewcheck.runtime.limits import current_limits, over_limit


def id_text(node_id: object) -> str:
    """How an id is matched: 7, 7.0 and "7" are one node, and "007" is another."""
    if type(node_id) is int or (type(node_id) is str and node_id.isascii()):
        return str(node_id).strip()
    if isinstance(node_id, float | np.floating) and node_id.is_integer():
        return str(int(node_id))
    return unicodedata.normalize("NFC", str(_hashable(node_id)).strip())


def _hashable(node_id: Any) -> Hashable:
    return tuple(map(_hashable, node_id)) if isinstance(node_id, list) else node_id


def require_nodes(count: int) -> None:
    if count > current_limits().nodes:
        raise over_limit("nodes", f"the graph has {count:,} nodes")


def all_columns(graph: nx.Graph) -> list[Any]:
    names = dict.fromkeys(name for _, columns in graph.nodes(data=True) for name in columns)
    return [name for name in names if name != "geometry"]


def column_named(name: str, columns: Iterable[Any], holder: str) -> Any:
    """The column called `name`, in another letter case if only one matches that way."""
    columns = list(columns)
    alike = [column for column in columns if str(column).strip().lower() == name.strip().lower()]
    if name in columns or len(alike) == 1:
        return name if name in columns else alike[0]
    hint = encoding_hint([name], columns) or suggest(name, columns)
    raise InputError(f"{holder} has no column {name!r}; {hint}")


def assemble(
    source: str,
    nodes: Sequence[tuple[Any, Mapping[str, Any]]],
    edges: Iterable[tuple[Any, Any, Mapping[str, Any]]],
    *,
    two_sided: bool = False,
) -> nx.Graph:
    """`two_sided` formats list each edge from both of its ends."""
    require_nodes(len(nodes))
    graph = nx.Graph()
    by_text: dict[str, Hashable] = {}
    for node_id, columns in nodes:
        if node_id in (None, ""):
            raise InputError(
                f"{source}: node number {len(by_text) + 1} has no usable id; give it one"
            )
        if (text := id_text(node_id)) in by_text:
            raise InputError(f"{source}: two nodes have the id {node_id!r}; make the ids distinct")
        try:
            graph.add_nodes_from([(_hashable(node_id), dict(columns))])
        except TypeError:
            raise InputError(
                f"{source}: {node_id!r:.60} cannot be an id; use a number or text"
            ) from None
        by_text[text] = _hashable(node_id)
    listed: Counter[tuple[str, str]] = Counter()
    loops, joined = 0, []
    for first, second, columns in edges:
        u, v = id_text(first), id_text(second)
        for end, given in ((u, first), (v, second)):
            if end in by_text:
                continue
            if end in outside_markers([*by_text, end]):
                graph.add_node(by_text.setdefault(end, end))  # to be left out as any other is
            else:
                hint = encoding_hint([end], by_text) or "add that node or remove the edge"
                raise InputError(
                    f"{source}: the edge {first!r}-{second!r} leads to the unknown node {given!r}; "
                    + hint
                )
        if u == v:
            loops += 1
        else:
            listed[(u, v) if two_sided or u < v else (v, u)] += 1
            joined.append((by_text[u], by_text[v], columns))
    graph.add_edges_from(joined)
    mended = {
        "self-loops dropped": loops,
        "repeated neighbours counted once": listed.total() - len(listed),
        "one-sided neighbours joined both ways": two_sided
        and sum((v, u) not in listed for u, v in listed),
    }
    graph.graph["notes"] = [
        f"{source}: {what}: {count:,}." for what, count in mended.items() if count
    ]
    return graph
