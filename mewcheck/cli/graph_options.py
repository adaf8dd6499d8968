"""The flags that say which graph to read, and how."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option


@dataclass
class GraphOptions:
    graph: Annotated[
        str | None,
        Option(metavar="grid:RxC|FILE", help="A dual graph's file, or a grid such as grid:4x4."),
    ] = None
    nodes: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of the nodes' columns, if --graph holds only edges."),
    ] = None
    id_col: Annotated[
        str | None, Option(metavar="NAME", help="The column that names the nodes.")
    ] = None
    bridge_islands: Annotated[
        bool, Option("--bridge-islands", help="Add an edge from each island to its nearest node.")
    ] = False
    repair_shapes: Annotated[bool, Option("--repair-shapes", help="Mend invalid polygons.")] = False
    adjacency: Annotated[
        Literal["rook", "queen"] | None,
        Option(
            help="For shapes: queen counts nodes that meet only at a corner as neighbours, and "
            "rook does not."
        ),
    ] = None
    encoding: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The code page of text files that are not Unicode, such as cp1250."
        ),
    ] = None

    def read(self) -> Any:
        from mewcheck.io.graphs.sources import read_graph

        flags = {name: getattr(self, name) for name in GRAPH_FLAGS - {"graph"}}
        return read_graph(self.graph, **flags)


GRAPH_FLAGS = {field.name for field in fields(GraphOptions)}
