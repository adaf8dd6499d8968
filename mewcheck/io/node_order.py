"""Which of a file's columns is which node. Names win; a bare order has to give valid plans."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.node_names import BY_ID, Order, Spellings, counts_up
from mewcheck.io.reading import Block, Reading

_FIRST_PLANS = 200
_AS_LISTED, _ASCENDING = "the graph's order", "ascending order of id"


def in_graph_order(
    reading: Reading,
    blocks: Iterable[Block],
    names: Sequence[Any] | None = None,
    *,
    certain: bool = False,
    populations: NDArray | None = None,
) -> Iterator[Block]:
    """Reorder the blocks' columns, which the file has called `names`, if anything.

    Names such as 0, 1, 2 may be mere positions, unless the format makes it `certain` that they are
    ids. `populations` are those that the file records for its columns.
    """
    blocks, first = iter(blocks), list[Block]()
    for block in blocks:
        first.append(block)
        if sum(len(block.labels) for block in first) >= _FIRST_PLANS:
            break
    if first:
        sample = np.concatenate([block.labels[:_FIRST_PLANS] for block in first])[:_FIRST_PLANS]
        orders, assumed = _candidates(reading, names, certain)
        if populations is not None and reading.populations is not None:
            orders = _by_population(reading, orders, populations, assumed)
            assumed = assumed and 2 * len(set(populations.tolist())) <= reading.nodes
        order = _choose(reading, orders, sample)
        if assumed:
            _require_plausible(reading, sample[:, order])
        for block in chain(first, blocks):
            yield block._replace(labels=block.labels[:, order])


def _candidates(
    reading: Reading, names: Sequence[Any] | None, certain: bool
) -> tuple[dict[str, Order], bool]:
    """The orders that the file allows, and whether they are only assumed."""
    as_listed = np.arange(reading.nodes)
    if reading.node_order == "graph":
        return {_AS_LISTED: as_listed}, False
    spellings = Spellings(reading.graph, reading.ids)
    by_name = {} if names is None else spellings.orders(names)
    if names is not None:
        made_up = counts_up(names) and not (by_name and (certain or _has_letters(names[0])))
        if not made_up:
            if not by_name:
                raise spellings.mismatch(reading.path, names)
            return by_name, False
    texts = spellings.ids
    numbered = all(text.isdecimal() for text in texts)
    keys: list[Any] = [int(text) if numbered else text for text in texts]
    ascending = np.argsort(sorted(range(reading.nodes), key=keys.__getitem__))
    if reading.node_order == "ids":
        return {_ASCENDING: ascending}, False
    orders = {_AS_LISTED: as_listed}
    if numbered and max(keys) - min(keys) == reading.nodes - 1:
        orders[_ASCENDING] = ascending
    named_so = any((order == as_listed).all() for order in by_name.values())
    return orders | by_name, not (named_so and BY_ID in by_name)


def _has_letters(name: Any) -> bool:
    return bool(re.match(r"\s*[^\d\s]", str(name)))


def _by_population(
    reading: Reading, orders: dict[str, Order], recorded: NDArray, assumed: bool
) -> dict[str, Order]:
    def same(first: NDArray, second: NDArray) -> NDArray[np.bool_]:
        return np.isclose(first, second, rtol=1e-9, atol=0)

    ours = np.array(reading.populations, float)
    if fitting := {how: o for how, o in orders.items() if same(recorded[o], ours).all()}:
        return fitting
    shuffled = same(np.sort(recorded), np.sort(ours)).all()
    if shuffled and assumed and len(set(ours.tolist())) == len(ours):
        reading.note("nodes matched by their populations, which it lists in another order")
        return {"their populations": np.argsort(recorded)[np.argsort(np.argsort(ours))]}
    theirs = recorded[next(iter(orders.values()))]
    node = int(same(theirs, ours).argmin())
    hint = "check the graph and --pop-col"
    if shuffled:
        hint = "its nodes are in another order, so give the redist_map that made it as --graph"
    for column, texts in Spellings(reading.graph, reading.ids).columns.items():
        if texts == [f"{value:.15g}" for value in theirs]:
            hint = f"give --pop-col {column}"
    raise InputError(
        f"{reading.path} records a population of {theirs[node]:.12g} for node "
        f"{reading.ids[node]!r}, where the problem has {ours[node]:.12g}; {hint}"
    )


def _choose(reading: Reading, orders: dict[str, Order], sample: NDArray[np.integer]) -> Order:
    distinct: dict[bytes, str] = {}
    for how, order in orders.items():
        distinct.setdefault(order.tobytes(), how)
    ways = list(distinct.values())
    if len(ways) == 1:
        return orders[ways[0]]
    fitting = [how for how in ways if reading.all_valid(sample[:, orders[how]])]
    if len(fitting) != 1:
        flags = "--node-order graph or --node-order ids" if _AS_LISTED in ways else "--id-col"
        raise InputError(
            f"the order of the nodes in {reading.path} is ambiguous: it could follow "
            f"{some_of(ways)}, and {'each' if fitting else 'none'} gives only valid plans; "
            f"settle it with {flags}"
        )
    reading.note(f"nodes taken by {fitting[0]}; any other order gives invalid plans")
    return orders[fitting[0]]


def _require_plausible(reading: Reading, sample: NDArray[np.integer]) -> None:
    """A wrong order scatters the districts, though on a small graph a few plans stay whole."""
    if reading.all_valid(sample):
        return
    plans = np.unique(sample, axis=0)
    valid = sum(reading.all_valid(plan[None]) for plan in plans)
    if valid:
        scattered = sum(_in_pieces(reading.graph, plan.tolist()) for plan in plans)
        # A sampler that forgets contiguity still begins with whole districts.
        if 2 * scattered <= len(plans) or reading.all_valid(sample[:3]):
            return
    found = "most are not contiguous" if valid else "none is valid"
    raise InputError(
        f"of the first {len(sample):,} plans in {reading.path}, {found} with the nodes in the "
        "graph's order, which was only assumed; check the order (--node-order ids sorts it), "
        "the graph, --districts and the bounds, or confirm it with --node-order graph"
    )


def _in_pieces(graph: nx.Graph, labels: list[int]) -> bool:
    pieces = nx.utils.UnionFind(graph)
    for u, v in graph.edges:
        if labels[u] == labels[v]:
            pieces.union(u, v)
    return len({pieces[node] for node in graph}) > len(set(labels))
