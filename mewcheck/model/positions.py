"""Where to draw each node."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from mewcheck.io.graphs.geography import node_points
from mewcheck.model.exhibits import Chart, Series
from mewcheck.model.region import Region
from mewcheck.model.totals import Floats
from mewcheck.model.trees import sparse_laplacian

# Brandes and Pich's pivot method gains little from more.
_PIVOTS = 100


def node_positions(problem: Region) -> tuple[Floats, bool]:
    """An (x, y) for each node within a unit square, and whether the graph itself gave them."""
    given = node_points(problem.graph)
    points = _by_distances(problem) if given is None else given
    return (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1), given is not None


def edge_map(title: str, problem: Region, shades: NDArray, labels: Sequence[str]) -> Chart:
    """Each edge in one of five shades, of which the middle one is grey."""
    points, true_to_life = node_positions(problem)
    ends = (points[problem.edge_array[shades == number].ravel()].round(4) for number in range(5))
    series = [
        Series(label, at[:, 0].tolist(), at[:, 1].tolist(), "edges")
        for label, at in zip(labels, ends, strict=True)
    ]
    return Chart(title + " (schematic layout)" * (not true_to_life), "", "", series)


def _by_distances(problem: Region) -> Floats:
    """Classical scaling of the numbers of edges between each node and a few others."""
    nodes = len(problem.populations)
    pivots = np.random.default_rng(0).permutation(nodes)[:_PIVOTS]
    links = abs(sparse_laplacian(nodes, problem.edges))
    squares = shortest_path(links, unweighted=True, indices=pivots).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    return axes[:, :2] * np.sqrt(sizes[:2])
