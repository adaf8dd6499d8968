"""Plans and lifted states, and the conversions between their forms."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of

Edge = tuple[int, int]
Plan = frozenset[frozenset[int]]
Assignments = NDArray[np.integer]
"""Plans as rows with a column for each node; districts count from 0 by their lowest node."""

_BATCH_CELLS = 2_000_000  # 16 MB of floats


class State(NamedTuple):
    """A marked tree: the state of the Marked Edge Walk. Each edge is ``(u, v)`` with u < v.

    Parameters
    ----------
    tree : frozenset of edges
        A spanning tree of the whole graph.
    marked : frozenset of edges
        The edges of the tree that are cut, one fewer than the districts.

    Examples
    --------
    >>> import mewcheck
    >>> state = mewcheck.State(frozenset({(0, 1), (1, 2)}), marked=frozenset({(1, 2)}))
    >>> state.tree - state.marked
    frozenset({(0, 1)})
    """

    tree: frozenset[Edge]
    marked: frozenset[Edge]


def components(nodes: int, edges: Iterable[Edge]) -> Plan:
    """The connected pieces of the graph with these edges on nodes 0..nodes−1."""
    piece = [[node] for node in range(nodes)]
    for u, v in edges:
        larger, smaller = piece[u], piece[v]
        if larger is not smaller:
            if len(larger) < len(smaller):
                larger, smaller = smaller, larger
            larger += smaller
            for node in smaller:
                piece[node] = larger
    return frozenset(frozenset(p) for node, p in enumerate(piece) if p[0] == node)


def plan_of(state: State) -> Plan:
    """The plan that is left when a tree's marked edges are removed.

    Parameters
    ----------
    state : State
        A marked tree on nodes 0..n−1.

    Returns
    -------
    frozenset of frozenset of int
        The nodes of each district.

    Examples
    --------
    >>> import mewcheck
    >>> state = mewcheck.State(frozenset({(0, 1), (1, 2)}), marked=frozenset({(1, 2)}))
    >>> sorted(map(sorted, mewcheck.plan_of(state)))
    [[0, 1], [2]]
    """
    return components(len(state.tree) + 1, state.tree - state.marked)


def in_order(plan: Plan) -> list[frozenset[int]]:
    """The districts of a plan, numbered by their lowest node."""
    return sorted(plan, key=min)


def assignment_of(plan: Plan) -> list[int]:
    labels = [0] * sum(map(len, plan))
    for label, district in enumerate(in_order(plan)):
        for node in district:
            labels[node] = label
    return labels


def plan_from_labels(labels: Iterable[Hashable]) -> Plan:
    """The plan that gives node i the i-th label."""
    districts: dict[Hashable, list[int]] = {}
    for node, label in enumerate(labels):
        districts.setdefault(label, []).append(node)
    return frozenset(map(frozenset, districts.values()))


def as_plan(
    ids: Sequence[Hashable], given: Any, *, stepping_on: Sequence[Edge] | None = None
) -> Plan:
    """A plan from sets of nodes, a label for each node, a mapping by node id, or a `Partition`.

    A step sees the graph `stepping_on` with nodes 0..n−1, so from a step those names come first.
    """
    if type(given) is frozenset and type(next(iter(given), None)) is frozenset:
        return given
    numbers, numbered_first = range(len(ids)), stepping_on is not None
    if hasattr(given, "assignment") and hasattr(given, "graph"):
        original = given.graph.original_nx_node_id_for_internal_node_id
        if stepping_on and tuple(ids) != tuple(numbers):
            edges = {frozenset(map(original, edge)) for edge in given.graph.edges}
            numbered_first = edges == set(map(frozenset, stepping_on))
        given = {original(node): part for node, part in given.assignment.items()}
    if hasattr(given, "keys"):
        for names in (numbers, ids) if numbered_first else (ids, numbers):
            if all(node in given for node in names):
                return plan_from_labels(given[node] for node in names)
        if not all(isinstance(part, Set) for part in dict(given).values()) or not len(given):
            missing = [node for node in ids if node not in given]
            raise InputError(f"the plan leaves out nodes {some_of(missing)}; assign every node")
        given = dict(given).values()  # as in `Partition.parts`
    parts = [part.tolist() if isinstance(part, np.ndarray) else part for part in given]
    if parts and isinstance(parts[0], Set | list | tuple | range):
        return frozenset(map(frozenset, parts))
    return plan_from_labels(parts)


def label_type(districts: int) -> np.dtype:
    return np.min_scalar_type(districts)


def renumbered(rows: NDArray[np.integer]) -> Assignments:
    """Rows of any integer labels, with districts counted from 0 by their lowest node."""
    plans = np.zeros(rows.shape, label_type(rows.shape[1]))
    unnumbered = np.ones(rows.shape, dtype=bool)
    while unnumbered.any():
        label = np.take_along_axis(rows, unnumbered.argmax(axis=1)[:, None], axis=1)
        unnumbered &= rows != label
        plans += unnumbered
    return plans


def row_keys(plans: Assignments, districts: int) -> NDArray:
    """One sortable value for each plan, equal only for equal plans."""
    bits = max(1, (districts - 1).bit_length())
    if bits * plans.shape[1] <= 64:
        keys = np.zeros(len(plans), np.uint64)
        for column in plans.T:
            keys = keys << np.uint64(bits) | column.astype(np.uint64)
        return keys
    packed = np.ascontiguousarray(plans, dtype=label_type(districts))
    return packed.view(f"V{packed.shape[1] * packed.itemsize}").ravel()


def rows_in_a_batch(width: int) -> int:
    """Few enough that a temporary of `width` cells a row stays modest."""
    return max(1, _BATCH_CELLS // max(1, width))


def bits(mask: int) -> Iterator[int]:
    while mask:
        yield mask & -mask
        mask &= mask - 1


def batches(rows: int, width: int) -> Iterator[slice]:
    size = rows_in_a_batch(width)
    return (slice(start, start + size) for start in range(0, rows, size))
