"""What every ensemble reader shares: its settings, its blocks, and the districts' labels."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.graphs.assembly import id_text
from mewcheck.io.graphs.node_names import Spellings
from mewcheck.io.text.files import InputFile
from mewcheck.io.text.tables import MISSING, whole_number

Orientation = Literal["rows", "columns"]
NodeOrder = Literal["graph", "ids"]

BLOCK_CELLS = 1_000_000
"""Labels handled at a time: 8 MB, and enough that Python's cost for each block vanishes."""
FIRST_PLANS = 200
"""These settle a file's layout. More would settle little else, and they are held in memory."""
FEW_COLUMNS = 40
"""Names and statistics stand beside the plans in no more columns than a person would read."""


class Block(NamedTuple):
    labels: NDArray[np.integer]
    """A row for each plan and a column for each node."""
    weights: NDArray[np.float64] | None = None
    """For how many steps of a chain each plan stands."""
    log_importance: NDArray[np.float64] | None = None
    """The logarithm of each plan's importance weight, up to a constant within its run."""
    run: int = 0
    """Which of the file's independent runs these plans are from. Runs may interleave."""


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
    populations: Sequence[Any] | None = None
    districts: int | None = None
    """With `populations`, the problem's. A file that records others is refused."""
    has_flags: bool = True
    """Whether the user has `--node-order` to settle what the file leaves open."""
    notes: list[str] = field(default_factory=list)
    algorithm: Literal["chain", "smc"] = "chain"
    """A reader sets "smc" where the file says that the plans of a run are particles."""
    recorded: dict[str, Any] = field(default_factory=dict)
    """What the file says of its own target, such as redist's `compactness`."""
    _codes: dict[str, int] = field(default_factory=dict)
    _first_label: tuple[bool, str] | None = None

    @cached_property
    def file(self) -> InputFile:
        return InputFile(self.path, "ensemble_bytes")

    @property
    def nodes(self) -> int:
        return len(self.ids)

    @property
    def block_rows(self) -> int:
        return max(1, BLOCK_CELLS // self.nodes)

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self.graph, self.ids)

    def require_districts(self, recorded: Any) -> None:
        if isinstance(recorded, int | float) and self.districts not in (None, recorded):
            raise InputError(
                f"{self.path} records {recorded:g} districts, and the problem has "
                f"{self.districts}; give --districts {recorded:g}"
            )

    def no_plans(self, found: str) -> InputError:
        return InputError(
            f"{self.path} has {found}, and no plans; statistics are not enough, so save each "
            "node's district in every plan"
        )

    def note(self, text: str) -> None:
        if (line := f"{self.path.name}: {text}.") not in self.notes:
            self.notes.append(line)

    def leave_out(self, references: Sequence[Any]) -> None:
        if references:
            what = (
                "a named plan and no sample"
                if len(references) == 1
                else "named plans and no samples"
            )
            self.note(f"left out {some_of(map(repr, references))}, {what}")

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
        if number is None and (
            text.lower() in MISSING or isinstance(label, float | list | dict | None)
        ):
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

    def whole_labels(self, values: NDArray) -> NDArray[np.int64]:
        if (
            values.dtype.kind == "f"
            and not (np.isfinite(values) & (values == np.rint(values))).all()
        ):
            raise InputError(f"{self.path} has a label that is missing or not whole; use integers")
        return values.astype(np.int64)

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
