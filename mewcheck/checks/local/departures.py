"""Map where a sample has more or less district boundary than its target would keep there."""

from __future__ import annotations

import numpy as np
from scipy.sparse import eye_array
from scipy.special import ndtri, stdtr

from mewcheck.io.graphs.geography import node_points
from mewcheck.model.adjacency import adjacency
from mewcheck.model.exhibits import Chart, Series
from mewcheck.model.plans import batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.model.trees import sparse_laplacian
from mewcheck.truth.identities.flux import Flux
from mewcheck.truth.identities.pool import Pool

_EDGES = [-4, -2.5, 2.5, 4]
_LABELS = [
    "too much, z > 4",
    "too much, z > 2.5",
    "as expected",
    "too little, z > 2.5",
    "too little, z > 4",
]


def departure_map(problem: Problem, pool: Pool, flux: Flux, claimed: Floats) -> list[Chart]:
    """The single-node identity, on the cut edges at each node and its neighbours."""
    points = node_points(problem.graph)
    if points is None or not len(flux.origin):
        return []
    shade = np.digitize(boundary_scores(problem, pool, flux, claimed), _EDGES)
    x, y = points.round(5).T
    series = [
        Series(label, x[shade == number].tolist(), y[shade == number].tolist(), "map")
        for number, label in enumerate(_LABELS)
    ]
    return [Chart("District boundary in the sample, against the target", "", "", series)]


def boundary_scores(problem: Problem, pool: Pool, flux: Flux, claimed: Floats) -> Floats:
    """A z score for each node, above zero where the target wants more boundary."""
    runs, nodes = pool.runs, len(problem.populations)
    starts, neighbours, _ = (a.astype(np.int64) for a in adjacency(nodes, problem.edge_array))
    batch = runs.run if runs.particles and len(runs.sizes) > 3 else runs.batches(32)
    count = batch.max() + 1
    rates, sums = flux.rates(claimed) * runs.shares[flux.origin], np.zeros(count * nodes)
    for rows in batches(len(rates), 20):
        degrees = np.diff(starts)[flux.node[rows]]
        move = rows.start + np.repeat(np.arange(len(degrees)), degrees)
        node, origin = flux.node[move], flux.origin[move]
        other = neighbours[starts[node] + np.arange(len(move)) - np.searchsorted(move, move)]
        label = pool.plans[origin, other]
        change = (label == pool.plans[origin, node]).astype(int) - (label == flux.to[move])
        for end in (node, other):
            sums += np.bincount(batch[origin] * nodes + end, rates[move] * change, len(sums))
    nearby = (abs(sparse_laplacian(nodes, problem.edges)) + eye_array(nodes)).sign()
    by_batch = sums.reshape(count, nodes) @ nearby
    total = by_batch.sum(axis=0)
    residuals = by_batch - np.outer(np.bincount(batch, runs.shares), total)
    error = np.sqrt((residuals**2).sum(axis=0) * count / max(1, count - 1))
    scores = np.divide(np.abs(total), error, 0 * total, where=error > 0)
    return -np.sign(total) * ndtri(stdtr(max(1, count - 1), -scores))
