"""Where a graph's nodes lie, for drawing a map."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.io.graphs.assembly import all_columns

# Pairs of columns, in lower case: ours for a shape's centre, the usual, and the Census Bureau's.
_COORDINATES = [
    ("c_x", "c_y"),
    ("x", "y"),
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("centroid_x", "centroid_y"),
    *((f"intptlon{year}", f"intptlat{year}") for year in ("", "20", "10")),
]


def node_points(graph: nx.Graph) -> NDArray[np.float64] | None:
    """An (x, y) for each node, from its shape, its coordinates or its place in a grid."""
    shapes = [shape for _, shape in graph.nodes(data="geometry")]
    if all(hasattr(shape, "centroid") and not shape.is_empty for shape in shapes):
        return np.array([shape.centroid.coords[0][:2] for shape in shapes])
    columns = {str(name).lower(): name for name in all_columns(graph)}
    for pair in _COORDINATES:
        if set(pair) <= columns.keys():
            values = [[node.get(columns[axis]) for axis in pair] for node in graph.nodes.values()]
            try:
                points = np.array(values, float)
            except (TypeError, ValueError):
                continue
            if np.isfinite(points).all():
                return points
    rows, width = graph.graph.get("grid", (0, 0))
    if rows * width == len(graph):
        return np.array([(node % width, -(node // width)) for node in range(len(graph))], float)
    return None
