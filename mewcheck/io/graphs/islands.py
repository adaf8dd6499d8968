"""Join the pieces of a disconnected graph where they lie closest."""

import networkx as nx
import numpy as np

from mewcheck.errors import InputError, some_of
from mewcheck.io.graphs.geography import node_points


def bridged(graph: nx.Graph, source: str) -> nx.Graph:
    """A copy in which the smallest piece has been joined to its nearest node, until one is left."""
    pieces = list(nx.connected_components(graph))
    if len(pieces) < 2:
        return graph
    from shapely import STRtree, points

    if (centres := node_points(graph)) is None:
        raise InputError(
            f"{source} has no shapes or coordinates to tell what lies nearest to an island; "
            "add the edge yourself"
        )
    shapes = np.array([shape for _, shape in graph.nodes(data="geometry")], object)
    places = shapes if all(hasattr(shape, "area") for shape in shapes) else points(centres)
    nodes, joined, bridges = list(graph), nx.Graph(graph), []
    number = {node: at for at, piece in enumerate(pieces) for node in piece}
    piece = np.array([number[node] for node in nodes])
    for _ in pieces[1:]:
        labels, sizes = np.unique(piece, return_counts=True)
        small = piece == labels[sizes.argmin()]
        inside, outside = np.flatnonzero(small), np.flatnonzero(~small)
        pairs, gaps = STRtree(places[outside]).query_nearest(places[inside], return_distance=True)
        _, u, v = min(zip(gaps, inside[pairs[0]], outside[pairs[1]], strict=True))
        joined.add_edge(nodes[u], nodes[v], shared_perim=0.0)
        bridges.append(f"{nodes[u]!r} to {nodes[v]!r}")
        piece[small] = piece[v]
    note = f"{source}: bridged each island to its nearest node: {some_of(bridges, 50)}."
    joined.graph["notes"] = [*graph.graph.get("notes", []), note]
    return joined
