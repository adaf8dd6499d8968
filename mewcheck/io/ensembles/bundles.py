"""A BENDL bundle's plans follow the graph inside it, which its writer may have sorted.

rustrecom then numbers the nodes anew and keeps no record, so only their columns tell who they are.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import Reading
from mewcheck.io.graphs.node_names import Order, Spellings


def unsorted(decoder: Any) -> list[int] | slice:
    """The columns that undo a sorting which the bundle records."""
    if not (moved := decoder.read_node_permutation_map()):
        return slice(None)
    places = moved["node_permutation_old_to_new"]
    return [places[str(old)] for old in range(len(places))]


def bundle_order(reading: Reading, decoder: Any) -> Order | None:
    """None if the bundle has no graph, or the user has settled the order."""
    embedded = None if reading.node_order else decoder.read_graph()
    if embedded is None:
        return None
    if len(embedded) != reading.nodes:
        raise reading.wrong_size(f"the graph inside it has {len(embedded):,} nodes")
    ours, theirs = reading.spellings, Spellings(embedded, list(embedded))
    edges = set(map(frozenset, nx.convert_node_labels_to_integers(embedded).edges))
    shared = [
        name
        for name, values in theirs.columns.items()
        if sorted(values) == sorted(ours.columns.get(name, []))
    ]
    our_keys, their_keys = (
        [tuple(each.columns[name][node] for name in shared) for node in range(reading.nodes)]
        for each in (ours, theirs)
    )

    def same_edges(order: Order) -> bool:
        return {frozenset(order[[u, v]].tolist()) for u, v in reading.graph.edges} == edges

    if len(place := {key: at for at, key in enumerate(their_keys)}) == reading.nodes:
        order = np.array([place.get(key, -1) for key in our_keys])
        if order.min() >= 0:
            if not same_edges(order):
                reading.note("the graph inside it has other edges than the one given")
            return order

    def candidates() -> Iterator[Order]:
        for values in theirs.columns.values():
            yield from ours.orders(values).values()
        if moved := decoder.read_node_permutation_map() and unsorted(decoder):
            yield np.array(moved)
        yield from ours.orders(theirs.ids).values()
        yield np.arange(reading.nodes)

    for order in candidates():
        if same_edges(order) and [their_keys[at] for at in order] == our_keys:
            return order
    raise InputError(
        f"the graph inside {reading.path} is another, or in another order, and no column such as "
        "GEOID matches its nodes to those given; save it with BendlDecoder's read_graph, and give "
        "that as --graph"
    )
