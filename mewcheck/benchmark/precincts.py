"""A generated map that is like a state's precincts: planar, denser in towns, unevenly peopled."""

from __future__ import annotations

import math
from random import Random

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay, KDTree

_TOWNS = (0.25, 0.1, 0.05)  # their shares of the nodes; the rest lie anywhere
_WIDEST = math.cos(math.radians(120))


def precinct_map(nodes: int) -> nx.Graph:
    """With the columns x, y, pop and county. The suites' versions stand on its every detail."""
    uniform = Random(nodes).random  # the one method whose sequence Python promises to keep
    places: list[list[float]] = []
    for share in _TOWNS:
        centre, width = [0.2 + 0.6 * uniform() for _ in "xy"], 0.4 * math.sqrt(share)
        for _ in range(int(share * nodes)):
            places.append([at + width * (uniform() - uniform()) for at in centre])
    places += ([uniform(), uniform()] for _ in range(nodes - len(places)))
    points = np.array(places)
    seats = [[uniform(), uniform()] for _ in range(2 * math.isqrt(nodes))]
    graph = nx.Graph(name=f"precincts:{nodes}")
    for node, county in enumerate(KDTree(seats).query(points)[1].tolist()):
        people = 200 + int(3200 * uniform() * uniform())
        graph.add_node(node, x=places[node][0], y=places[node][1], pop=people, county=county)
    # A side that faces a wide angle is dropped, or the outline would join distant nodes.
    triangles = Delaunay(points).simplices
    corners = np.concatenate([np.roll(triangles, turn, axis=1) for turn in range(3)])
    arms = points[corners[:, 1:]] - points[corners[:, :1]]
    cosines = arms.prod(axis=1).sum(axis=1) / np.linalg.norm(arms, axis=2).prod(axis=1)
    sides = np.sort(corners[:, 1:])
    kept = {*map(tuple, sides.tolist())} - {*map(tuple, sides[cosines < _WIDEST].tolist())}
    graph.add_edges_from(sorted(kept))
    return graph
