"""What every graph reader shares: its settings, and what it may return."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from mewcheck.errors import some_of
from mewcheck.io.text.files import InputFile

NodeTable = list[dict[str, Any]]


class Links(NamedTuple):
    """Edges, to which a node table may be joined."""

    layout: str
    nodes: list[str]
    edges: list[tuple[str, str, dict[str, Any]]]
    two_sided: bool = False
    by_position: bool = False
    """The nodes have no names in the file, only places."""
    table: NodeTable | None = None
    """The node table, if the file has its own."""
    pop_col: str | None = None
    """The column of that table which the format means as the population."""
    contacts: bool = False
    """It lists whatever touches, even at a point, as a GIS does."""


@dataclass(frozen=True)
class GraphReading:
    file: InputFile
    repair_shapes: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def path(self) -> Path:
        return self.file.path

    def not_read(self, names: Iterable[Any]) -> None:
        if listed := some_of(names, 200):
            self.notes.append(f"not read: {listed}")
