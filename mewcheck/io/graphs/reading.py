"""What every graph reader shares: its settings, and what it may return."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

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


@dataclass(frozen=True)
class GraphReading:
    file: InputFile
    repair_shapes: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def path(self) -> Path:
        return self.file.path
