"""What every ensemble reader shares: its settings, its blocks, and the districts' labels."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import MISSING as MISSING_FIELD
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.claims import Claim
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
NO_WEIGHTS = "none"
"""As `weight_col`, it says that each plan counts once."""
UNASSIGNED = re.compile(r"z{2,}|un(assigned|defined)|-+|\?+", re.IGNORECASE)
"""The Census Bureau's ZZ, and what people write, for a node in no district."""
_MOST_NAMED = 200  # fields in one note: more than the ALARM project's widest table has

T = TypeVar("T")


class Block(NamedTuple):
    labels: NDArray[np.integer]
    """A row for each plan and a column for each node."""
    weights: NDArray[np.float64] | None = None
    """For how many steps of a chain each plan stands."""
    log_importance: NDArray[np.float64] | None = None
    """The logarithm of each plan's importance weight, up to a constant within its run."""
    run: int = 0
    """Which of the file's independent runs these plans are from. Runs may interleave."""
    steps: NDArray[np.int64] | None = None
    """The file's own step numbers."""
    names: Sequence[Any] | None = None


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, max(1, size))):
        yield batch


def with_first_plans(blocks: Iterable[Block]) -> tuple[list[Block], Iterator[Block]]:
    """The blocks that hold the first plans, and all the blocks."""
    rest, first, plans = iter(blocks), [], 0
    while plans < FIRST_PLANS and (block := next(rest, None)):
        first.append(block)
        plans += len(block.labels)
    return first, chain(first, rest)


def _as_array(plans: list[Sequence[Any]]) -> NDArray:
    # `bytes` takes only integers below 256, as labels nearly always are, and is far the quickest.
    with suppress(TypeError, ValueError):
        packed = b"".join(bytes(list(plan)) for plan in plans)
        return np.frombuffer(packed, np.uint8).reshape(len(plans), -1).astype(np.int64)
    try:
        return np.array(plans)
    except ValueError:
        return np.array([])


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
    weight_col: str | None = None
    accepted_only: bool = False
    encoding: str | None = None
    all_named: bool = False
    """Whether named plans are wanted in the blocks, and not set aside as references."""
    algorithm: Literal["chain", "smc"] = "chain"
    """A reader sets "smc" where the file says that the plans of a run are particles."""
    claim: Claim = field(default_factory=Claim)
    references: dict[str, NDArray[np.integer]] = field(default_factory=dict)
    """Named plans that are no samples; in the graph's order once all blocks are read."""
    unsettled: list[str] = field(default_factory=list)
    """What was passed over though it could turn a fail, each with the flag that settles it."""
    weighed: bool = False
    counts_steps: bool = False
    """Whether the blocks' `steps` are called steps, and not draws or rows."""
    _notes: dict[str, None] = field(default_factory=dict)
    _named: dict[str, dict[str, None]] = field(default_factory=dict)
    _codes: dict[str, int] = field(default_factory=dict)
    _first_label: tuple[bool, str, str] | None = None

    @cached_property
    def file(self) -> InputFile:
        given = InputFile(self.path, "ensemble_bytes", encoding=self.encoding)
        values = (value for columns in self.graph.nodes.values() for value in columns.values())
        file = given.spelling(chain(self.ids, values))
        if file.encoding != self.encoding:
            self.note(file.encoding_note)
        return file

    def afresh(self, **changes: Any) -> Reading:
        """The same settings, for another pass over the file."""
        made = [each for each in fields(self) if each.default_factory is MISSING_FIELD]
        return Reading(**{each.name: getattr(self, each.name) for each in made} | changes)

    @property
    def nodes(self) -> int:
        return len(self.ids)

    @property
    def block_rows(self) -> int:
        return max(1, BLOCK_CELLS // self.nodes)

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self.graph, self.ids)

    def claims(self, claim: Claim) -> None:
        self.claim = claim
        if claim.districts and self.districts not in (None, claim.districts):
            raise InputError(
                f"{self.path} records {claim.districts} districts, and the problem has "
                f"{self.districts}; give --districts {claim.districts}"
            )

    def no_plans(self, found: str) -> InputError:
        return InputError(
            f"{self.path} has {found}, and no plans; statistics are not enough, so save each "
            "node's district in every plan"
        )

    @property
    def notes(self) -> list[str]:
        lists = [form.format(some_of(names, _MOST_NAMED)) for form, names in self._named.items()]
        return [f"{self.path.name}: {text}." for text in (*lists, *self._notes)]

    def note(self, text: str) -> None:
        self._notes[text] = None

    def _name(self, form: str, names: Iterable[str]) -> None:
        for name in names:
            self._named.setdefault(form, {})[name] = None

    def leave_out(self, reference: str) -> None:
        self._name("left out {}, named and so not sampled", [repr(reference)])

    def not_read(self, names: Iterable[Any]) -> None:
        self._name("not read: {}", (str(name) or "its first column" for name in names))

    def could_weigh(self, name: str) -> None:
        if self.weight_col is None:
            self.unsettled.append(
                f"{self.path.name} has {name!r}, which was not read and could be a weight or a "
                "count; name the field that weighs the plans with --weight-col, or give "
                f"--weight-col {NO_WEIGHTS}"
            )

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
            raise InputError(
                f"{self.path}: {where} has {label!r:.40} for a district, which leaves a node "
                "unassigned; fill it in"
            )
        self.expect_labels(
            numbers=number is not None, where=f"{where} has {label!r:.40}", word=text
        )
        return self._codes.setdefault(text, len(self._codes)) if number is None else number

    def expect_labels(self, *, numbers: bool, where: str, word: str = "") -> None:
        if self._first_label is None:
            self._first_label = numbers, where, word
        elif self._first_label[0] != numbers:
            _, place, stray = self._first_label if numbers else (numbers, where, word)
            if UNASSIGNED.fullmatch(stray):
                raise InputError(
                    f"{self.path}: {place}, which marks a node in no district; assign every node, "
                    "or remove those nodes from both the graph and the file"
                )
            raise InputError(
                f"{self.path}: {where}, though {self._first_label[1]}; label the districts with "
                "whole numbers throughout, or with words throughout"
            )

    def spelled(self, label: int) -> str:
        """A label as the file has it."""
        return [*self._codes][label] if self._codes else str(label)

    @contextmanager
    def labels_apart(self) -> Iterator[None]:
        """For a plan that need not be labelled as the others are."""
        kept = self._codes, self._first_label
        self._codes, self._first_label = {}, None
        try:
            yield
        finally:
            self._codes, self._first_label = kept

    def as_labels(self, plans: Sequence[tuple[str, Sequence[Any]]]) -> NDArray[np.integer]:
        """Each plan comes after where it stands in the file."""
        for where, plan in plans:
            if len(plan) != self.nodes:
                raise self.wrong_size(f"{where} has {len(plan):,} labels")
        labels = _as_array([plan for _, plan in plans])
        if labels.dtype.kind not in "iu" or labels.ndim != 2:
            return np.array([[self.code(label, where) for label in plan] for where, plan in plans])
        self.expect_labels(numbers=True, where=f"{plans[0][0]} has numbers")
        return labels

    def whole_labels(self, values: NDArray) -> NDArray[np.int64]:
        if (
            values.dtype.kind == "f"
            and not (np.isfinite(values) & (values == np.rint(values))).all()
        ):
            raise InputError(
                f"{self.path} has a label that is not whole, or is missing and so leaves a node "
                "unassigned; give every node's district as an integer"
            )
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
