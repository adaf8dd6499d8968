"""Which of a file's columns is which node. Names win; a bare order has to give valid plans."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.reading import FIRST_PLANS, UNASSIGNED, Block, Reading, with_first_plans
from mewcheck.io.graphs.assembly import id_text
from mewcheck.io.graphs.corners import QUEEN, in_pieces, whole_at_corners
from mewcheck.io.graphs.node_names import BY_ID, Order, counts_up
from mewcheck.io.text.tables import whole_number

_NAME_THEM = "check the bounds, or name the nodes in the file"
_AS_LISTED, _ASCENDING = "the graph's order", "ascending order of id"


def in_graph_order(
    reading: Reading,
    blocks: Iterable[Block],
    names: Sequence[Any] | None = None,
    *,
    keyed: bool = False,
    populations: NDArray | None = None,
    unread: Sequence[str] = (),
    settled: bool = False,
) -> Iterator[Block]:
    """Reorder the blocks' columns, which the file has called `names`, if anything.

    Names such as 0, 1, 2 may be ids or mere positions; `keyed` formats mean ids where they can.
    `populations` are those that the file records. `unread` are the file's other columns.
    If the order is `settled`, the blocks are in it already.
    """
    first, blocks = with_first_plans(blocks)
    if not first:
        return
    sample = np.concatenate([block.labels[:FIRST_PLANS] for block in first])[:FIRST_PLANS]
    orders, named = ({}, []) if settled else _candidates(reading, names)
    _require_districts(reading, sample)
    if settled:
        yield from blocks
        return
    vouched = reading.node_order is not None
    if populations is not None and reading.populations is not None:
        orders = _by_population(reading, orders, populations, not (named or vouched))
        vouched |= 2 * len(set(populations.tolist())) > reading.nodes
    meant = named if keyed or not counts_up(names or []) else []
    order = _choose(reading, orders, sample, meant)
    by_name = any((order == orders[how]).all() for how in named if how in orders)
    if not (vouched or (by_name and meant)):
        _require_plausible(reading, sample[:, order], counted=by_name)
    if unread and not any(reading.all_valid(plan[None, order]) for plan in sample[:20]):
        refuse_corners(reading, sample[:, order])
        raise InputError(
            f"{reading.path}: its first plans are not valid without {some_of(unread)}, which "
            "the graph has no node for; check the graph and the bounds, or remove what is no node"
        )
    if labels := reading.claim.counties:
        if len(labels) != reading.nodes:
            raise reading.wrong_size(f"it records counties for {len(labels):,}")
        reading.claim = reading.claim._replace(counties=tuple(labels[at] for at in order))
    in_order = (order == np.arange(reading.nodes)).all()
    for block in blocks:
        yield block if in_order else block._replace(labels=block.labels[:, order])
    reading.references = {name: plan[order] for name, plan in reading.references.items()}


def _require_districts(reading: Reading, sample: NDArray[np.integer]) -> None:
    """No order of the nodes changes how many districts a plan has."""
    if reading.districts is None or any(len(np.unique(p)) == reading.districts for p in sample):
        return
    counts = np.array([len(np.unique(plan)) for plan in sample])
    found = " to ".join(map(str, dict.fromkeys([counts.min(), counts.max()])))
    hint = (
        f"give --districts {counts[0]} if that is right" if len(set(counts)) == 1 else "check them"
    )
    if counts.max() < reading.districts:
        hint = f"if they are partial, finish them, or else {hint}"
    elif label := unassigned_label(reading, sample[0]):
        hint = f"if {label} marks a node in no district, assign every node, or else {hint}"
    raise InputError(
        f"the plans in {reading.path} have {found} district{'s' * (found != '1')}, and not "
        f"{reading.districts}; {hint}"
    )


def unassigned_label(reading: Reading, plan: NDArray[np.integer]) -> str | None:
    """The one label too many, if it is such as people give to a node in no district."""
    labels = [reading.spelled(label) for label in np.unique(plan).tolist()]
    marks = [x for x in labels if UNASSIGNED.fullmatch(x) or re.fullmatch(r"0|-\d+|99+", x)]
    return marks[0] if marks and len(labels) - 1 == reading.districts else None


def refuse_corners(reading: Reading, sample: NDArray[np.integer]) -> None:
    """Rook adjacency was only our default, unless the user chose it or a grid."""
    chosen = reading.graph.graph.keys() & {"grid", "adjacency"}
    if not chosen and whole_at_corners(reading.graph, reading.ids, sample[:FIRST_PLANS]):
        raise InputError(f"{reading.path}: {QUEEN}")


def _candidates(
    reading: Reading, names: Sequence[Any] | None
) -> tuple[dict[str, Order], list[str]]:
    """The orders that the file allows, and which of them rest on its names."""
    places = np.arange(reading.nodes)
    spellings = reading.spellings
    if names is not None and len(names) != reading.nodes:
        raise spellings.mismatch(reading.path, names)
    if reading.node_order == "graph":
        return {_AS_LISTED: places}, []
    by_name = {} if names is None else spellings.orders(names)
    if names is not None:
        if by_name and not _bare(names[0]):
            return by_name, list(by_name)
        if (numbers := _as_places(names)) is not None:
            places = np.argsort(numbers)
        elif not counts_up(names):
            if not by_name:
                raise spellings.mismatch(reading.path, names)
            return by_name, list(by_name)
    texts = spellings.ids
    numbered = all(text.isdecimal() for text in texts)
    keys: list[Any] = [int(text) if numbered else text for text in texts]
    ascending = places[np.argsort(sorted(range(reading.nodes), key=keys.__getitem__))]
    if reading.node_order == "ids":
        return {_ASCENDING: ascending}, []
    orders = {_AS_LISTED: places}
    if numbered and max(keys) - min(keys) == reading.nodes - 1:
        orders[_ASCENDING] = ascending
    return orders | by_name, [how for how in by_name if how == BY_ID]


def _bare(name: Any) -> bool:
    return whole_number(id_text(name)) is not None


def _as_places(names: Sequence[Any]) -> list[int] | None:
    """The numbers from 0 or from 1, in any order."""
    numbers = [n for name in names if (n := whole_number(id_text(name))) is not None]
    count = len(names)
    return numbers if sorted(numbers) in ([*range(count)], [*range(1, count + 1)]) else None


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
    for column, texts in reading.spellings.columns.items():
        if texts == [f"{value:.15g}" for value in theirs]:
            hint = f"give --pop-col {column}"
    raise InputError(
        f"{reading.path} records a population of {theirs[node]:.12g} for node "
        f"{reading.ids[node]!r}, where the problem has {ours[node]:.12g}; {hint}"
    )


def _choose(
    reading: Reading, orders: dict[str, Order], sample: NDArray[np.integer], meant: list[str]
) -> Order:
    """`meant` are the ways that the file's names suggest; only valid plans can overrule them."""
    distinct: dict[bytes, str] = {}
    for how in sorted(orders, key=lambda how: how not in meant):
        distinct.setdefault(orders[how].tobytes(), how)
    ways = list(distinct.values())
    if len(ways) == 1:
        return orders[ways[0]]
    fitting = [how for how in ways if reading.all_valid(sample[:, orders[how]])]
    if meant == [BY_ID] and BY_ID in orders and (BY_ID in fitting or not fitting):
        return orders[BY_ID]
    if len(fitting) != 1:
        flags = "--node-order graph or --node-order ids" if _AS_LISTED in orders else "--id-col"
        raise InputError(
            f"the order of the nodes in {reading.path} is ambiguous: it could follow "
            f"{' or '.join(ways)}, and {'each' if fitting else 'none'} gives only valid plans; "
            + (f"settle it with {flags}" if reading.has_flags else _NAME_THEM)
        )
    reading.note(f"nodes taken by {fitting[0]}; any other order gives invalid plans")
    return orders[fitting[0]]


def _require_plausible(reading: Reading, sample: NDArray[np.integer], *, counted: bool) -> None:
    """A wrong order scatters the districts, though on a small graph a few plans stay whole.

    `counted` files number their nodes just as the graph does, which may or may not be chance.
    """
    if reading.all_valid(sample):
        return
    plans = np.unique(sample, axis=0)
    refuse_corners(reading, plans)
    valid = any(reading.all_valid(plan[None]) for plan in plans)
    if valid or counted:
        scattered = sum(in_pieces(reading.graph.edges, plan.tolist()) for plan in plans)
        # A sampler that forgets contiguity still begins with whole districts.
        if len(plans) < 10 or 2 * scattered <= len(plans) or reading.all_valid(sample[:3]):
            if scattered and not counted:
                reading.note("it names no nodes, so their order was assumed to be the graph's")
            return
    found = "most are not contiguous" if valid else "none is valid"
    hint = (
        "check the graph, --pop-col, --districts and the bounds, then give --node-order ids if the "
        "file has the nodes by ascending id, or --node-order graph if the order is right"
    )
    raise InputError(
        f"of the first {len(sample):,} plans in {reading.path}, {found} with the nodes in the "
        f"graph's order, which was only assumed; {hint if reading.has_flags else _NAME_THEM}"
    )
