"""What every ensemble reader shares: its settings, its blocks, and the order of the nodes."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.io.assembly import id_text
from mewcheck.io.graphs import all_columns
from mewcheck.io.tables import is_number

Orientation = Literal["rows", "columns"]
NodeOrder = Literal["graph", "ids"]

_BLOCK_CELLS = 1_000_000
_MISSING = {"", "na", "nan", "null", "none", "n/a", "#n/a"}
_COUNTED = re.compile(r"(\D*)(\d+)")


class Block(NamedTuple):
    labels: NDArray[np.integer]
    """A row for each plan and a column for each node."""
    weights: NDArray[np.float64] | None = None
    """For how many steps of a chain each plan stands."""
    log_importance: NDArray[np.float64] | None = None
    """The logarithm of each plan's importance weight, up to a constant within its run."""
    run: int = 0
    """Which of the file's independent runs these plans are from. A run's blocks come in order."""


@dataclass
class Reading:
    """One file being read for one graph."""

    path: Path
    graph: nx.Graph
    """On nodes 0..n−1."""
    ids: Sequence[Hashable]
    all_valid: Callable[[NDArray[np.integer]], bool]
    """Whether rows of labels are all plans of the problem; it may settle an ambiguous order."""
    plans_in: Orientation | None = None
    node_order: NodeOrder | None = None
    levels: Sequence[str] | None = None
    notes: list[str] = field(default_factory=list)
    algorithm: Literal["chain", "smc"] = "chain"
    """A reader sets "smc" where the file says that the plans of a run are particles."""
    recorded: dict[str, Any] = field(default_factory=dict)
    """What the file says of its own target, such as redist's `compactness`."""
    _codes: dict[str, int] = field(default_factory=dict)
    _first_label: tuple[bool, str] | None = None

    @property
    def nodes(self) -> int:
        return len(self.ids)

    @property
    def block_rows(self) -> int:
        return max(1, _BLOCK_CELLS // self.nodes)

    def wrong_size(self, found: str) -> InputError:
        return InputError(
            f"{self.path}: {found}, but the graph has {self.nodes:,} nodes; "
            "check that the file is whole and was made on this graph"
        )

    def orientation(self, by_rows: bool, by_columns: bool, shape: str) -> Orientation:
        """Given which of the two fit the file's shape."""
        if by_rows and by_columns and not self.plans_in:
            raise InputError(
                f"{self.path} could hold a plan in each row or in each column; "
                "say which with --plans-in rows or --plans-in columns"
            )
        if by_rows and self.plans_in != "columns":
            return "rows"
        if by_columns and self.plans_in != "rows":
            return "columns"
        raise self.wrong_size(f"it has {shape}")

    def code(self, label: Any, where: str) -> int:
        """A number for a district's label. 1, "1.0" and "1e0" are alike; so is any text to itself.

        A file has numbers or words and not both, so a stray word is never taken for a district.
        """
        text = id_text(label)
        number = whole_number(text)
        if number is None and (text.lower() in _MISSING or isinstance(label, float | list | dict)):
            raise InputError(f"{self.path}: {where} has {label!r:.40} for a district; fill it in")
        self.expect_labels(numbers=number is not None, where=f"{where} has {label!r:.40}")
        return self._codes.setdefault(text, len(self._codes)) if number is None else number

    def expect_labels(self, *, numbers: bool, where: str) -> None:
        if self._first_label is None:
            self._first_label = numbers, where
        elif self._first_label[0] != numbers:
            raise InputError(
                f"{self.path}: {where}, though {self._first_label[1]}; label the districts with "
                "whole numbers throughout, or with words throughout"
            )

    def as_block(self, plans: list[Sequence[Any]], where: list[str], weights: Any = None) -> Block:
        for plan, place in zip(plans, where, strict=True):
            if len(plan) != self.nodes:
                raise self.wrong_size(f"{place} has {len(plan):,} labels")
        try:
            labels = np.array(plans)
        except ValueError:
            labels = np.array([])
        if labels.dtype.kind not in "iu" or labels.ndim != 2:
            rows = zip(plans, where, strict=True)
            labels = np.array([[self.code(label, place) for label in plan] for plan, place in rows])
        else:
            self.expect_labels(numbers=True, where=f"{where[0]} has numbers")
        return Block(labels, None if weights is None else np.array(weights, np.float64))

    def places(self, names: Sequence[Any]) -> NDArray[np.int64] | None:
        """Where each node stands among `names`, if those are the ids or another column's values."""
        place = {id_text(name): at for at, name in enumerate(names)}
        if len(place) == len(names) == self.nodes:
            if all(text in place for text in self._id_texts):
                return np.array([place[text] for text in self._id_texts])
            folded = {text.casefold(): at for text, at in place.items()}
            if {text.casefold() for text in self._id_texts} == folded.keys() and len(
                folded
            ) == self.nodes:
                return np.array([folded[text.casefold()] for text in self._id_texts])
            for column in [] if _counts_up(names) else all_columns(self.graph):
                values = [id_text(value) for _, value in self.graph.nodes(data=column)]
                if set(values) == place.keys():
                    return np.array([place[text] for text in values])
        return None

    def in_graph_order(
        self, blocks: Iterable[Block], names: Sequence[Any] | None
    ) -> Iterator[Block]:
        """Reorder the blocks' columns, which the file has called `names`, if anything."""
        blocks = iter(blocks)
        first = list(islice(blocks, 1))
        if first:
            order = self._order(names, first[0].labels[:200])
            for block in chain(first, blocks):
                yield Block(block.labels[:, order], block.weights)

    def _order(self, names: Sequence[Any] | None, sample: NDArray[np.integer]) -> NDArray[np.int64]:
        as_listed = np.arange(self.nodes)
        by_name = None if names is None else self.places(names)
        if self.node_order == "graph":
            return as_listed
        if names is not None and not _counts_up(names):
            if by_name is None:
                known = set(self._id_texts)
                stranger = next((name for name in names if id_text(name) not in known), names[0])
                raise InputError(
                    f"{self.path} names a node {stranger!r}, which the graph has not, or has only "
                    "once; check the graph, or ignore the names with --node-order graph"
                )
            return by_name
        # Bare positions, or names that merely count: the graph's own order, or ascending ids.
        numbered = all(text.isdecimal() for text in self._id_texts)
        keys: list[Any] = [int(text) if numbered else text for text in self._id_texts]
        ascending = np.argsort(sorted(range(self.nodes), key=keys.__getitem__))
        if self.node_order == "ids":
            return ascending
        if (
            not (numbered and max(keys) - min(keys) == self.nodes - 1)
            or (ascending == as_listed).all()
        ):
            return as_listed
        fits = [self.all_valid(sample[:, order]) for order in (as_listed, ascending)]
        if fits[0] == fits[1]:
            raise InputError(
                "the graph does not list its nodes by ascending id, so the order in "
                f"{self.path} is "
                "ambiguous; settle it with --node-order graph or --node-order ids"
            )
        chosen = "the graph's order" if fits[0] else "ascending order of id"
        self.notes.append(
            f"{self.path.name}: nodes taken in {chosen}; the other gives invalid plans."
        )
        return as_listed if fits[0] else ascending

    @cached_property
    def _id_texts(self) -> list[str]:
        return list(map(id_text, self.ids))

    def transposed(self, by_node: Iterable[NDArray[np.integer]]) -> Iterator[Block]:
        """Plans from a row for each node. The rows wait on disk, so that memory stays small."""
        with tempfile.TemporaryFile() as spool:
            rows = []
            for labels in by_node:
                small = labels.astype(
                    np.result_type(*map(np.min_scalar_type, (labels.min(), labels.max())))
                )
                rows.append((spool.tell(), small.dtype, len(small)))
                spool.write(small.tobytes())
            plans, size = rows[0][2], max(self.block_rows, 256)
            for start in range(0, plans, size):
                block = np.empty((min(size, plans - start), len(rows)), np.int64)
                for node, (offset, kind, _) in enumerate(rows):
                    spool.seek(offset + start * kind.itemsize)
                    block[:, node] = np.frombuffer(spool.read(len(block) * kind.itemsize), kind)
                yield Block(block)


def whole_number(text: str) -> int | None:
    """As R, NumPy and spreadsheets write one: 2, 2.0, 2,0 or 2.000e+00."""
    if not is_number(text := text.replace(",", ".")) or not abs(value := float(text)) < 2**53:
        return None
    return int(value) if value.is_integer() else None


def _counts_up(names: Sequence[Any]) -> bool:
    """0, 1, 2 or V1, V2, V3: names that a program made up."""
    texts = [
        text if (n := whole_number(text)) is None or text.isdecimal() else str(n)
        for text in map(id_text, names)
    ]
    parts = list(map(_COUNTED.fullmatch, texts))
    start = parts[0] if parts else None
    if not start or int(start[2]) > 1:
        return False
    return all(
        p and (p[1], int(p[2])) == (start[1], int(start[2]) + k) for k, p in enumerate(parts)
    )
