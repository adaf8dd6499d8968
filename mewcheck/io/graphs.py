"""One way in for every kind of graph."""

import json
from pathlib import Path
from typing import Any

import networkx as nx


def load_graph(source: Any) -> nx.Graph:
    """A simple undirected graph under the user's own node ids, in the input's order.

    `graph.name` is what reports call it. `graph.graph` may hold "grid" (rows, columns), "path"
    (the files that were read) and "notes" (sentences on what was mended in reading).
    """
    if isinstance(source, nx.Graph):
        return source
    if str(source).startswith("grid:"):
        rows, columns = map(int, source[5:].split("x"))
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
        grid.graph.update(name=source, grid=(rows, columns))
        return grid
    data = json.loads(Path(source).read_text())
    if "adjacency" in data:
        graph = nx.adjacency_graph(data)
    else:
        graph = nx.node_link_graph(data, edges="links")
    graph.graph.update(name=Path(source).name, path=[str(source)])
    return graph
