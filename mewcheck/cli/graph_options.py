"""The flags that say which graph to read, and how."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Option


@dataclass
class GraphOptions:
    graph: Annotated[
        str | None, Option(metavar="grid:RxC|FILE", help="A grid or a dual graph's file.")
    ] = None
    nodes: Annotated[
        Path | None, Option(metavar="FILE", help="The node table of an edge-list CSV.")
    ] = None
    id_col: Annotated[
        str | None, Option(metavar="NAME", help="The column that names the nodes.")
    ] = None

    def read(self) -> Any:
        from mewcheck.io.graphs import read_graph

        return read_graph(self.graph, nodes=self.nodes, id_col=self.id_col)


GRAPH_FLAGS = {field.name for field in fields(GraphOptions)}
