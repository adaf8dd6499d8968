"""What a kernel does in the long run: its classes, its limit and its spectral gap."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvals
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, bicgstab, eigs, spsolve

# Up to each size, its method takes at most a second or two.
_DENSE_STATES, _DIRECT_STATES, MOST_SPECTRUM_STATES = 400, 3000, 100_000


def classes(moves: csr_array) -> NDArray[np.int32]:
    """Each state's communicating class."""
    return connected_components(moves, connection="strong")[1]


def limit_from(moves: csr_array, start: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The chain's long-run distribution when it begins at `start`; None if it cannot be solved.

    For an irreducible chain this is the stationary distribution, wherever it begins.
    """
    label, entries = classes(moves), moves.tocoo()
    if len(start) <= _DENSE_STATES and not label.any():
        return _without_subtraction(moves.toarray(), start)
    leaky = np.isin(label, label[entries.row[label[entries.row] != label[entries.col]]])
    drain = (diags_array(moves.sum(axis=1)) - moves).T.tocsr()
    arrived = np.where(leaky, 0.0, start)
    if leaky.any():
        visits = solve_drain(drain[leaky][:, leaky], start[leaky])
        if visits is None:
            return None
        arrived += np.where(leaky, 0.0, visits @ moves[leaky])
    # Pin one state of each closed class at 1; balance at the others then fixes them all.
    by_weight = np.argsort(-start, kind="stable")
    pinned = np.zeros(len(start), dtype=bool)
    pinned[by_weight[np.unique(label[by_weight], return_index=True)[1]]] = True
    shape, rest = (pinned & ~leaky).astype(float), ~pinned & ~leaky
    if rest.any():
        solved = solve_drain(drain[rest][:, rest], (shape @ moves)[rest])
        if solved is None:
            return None
        shape[rest] = solved
    totals = np.bincount(label, shape)
    return shape * (np.bincount(label, arrived) / np.where(totals > 0, totals, 1))[label]


def _without_subtraction(moves: NDArray[np.float64], start: NDArray) -> NDArray[np.float64] | None:
    """Grassmann, Taksar and Heyman's elimination, which keeps its digits on a slow chain."""
    order = np.argsort(-start, kind="stable")
    left, law = moves[np.ix_(order, order)], np.ones(len(start))
    with np.errstate(all="ignore"):
        for last in range(len(start) - 1, 0, -1):
            left[:last, last] /= left[last, :last].sum()
            left[:last, :last] += np.outer(left[:last, last], left[last, :last])
        for state in range(1, len(start)):
            law[state] = law[:state] @ left[:state, state]
        law[order] = law / law.sum()
    return law if np.isfinite(law).all() else None


def solve_drain(matrix: csr_array, right: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """For a part of I − P, or of its transpose, and one column or several. None if it fails."""
    if len(right) <= _DIRECT_STATES:
        solution = spsolve(matrix.tocsc(), right)
    else:
        scaled, columns = diags_array(1 / matrix.diagonal()), []
        for each in right.reshape(len(right), -1).T:
            column, failed = bicgstab(
                matrix, each, np.ones(len(each)), rtol=1e-11, maxiter=5000, M=scaled
            )
            if failed:
                return None
            columns.append(column)
        solution = np.transpose(columns)
    return np.reshape(solution, right.shape) if np.isfinite(solution).all() else None


def spectral_gap(moves: csr_array) -> float | None:
    """One minus the second largest real part of an eigenvalue; None if out of reach."""
    states = moves.shape[0]
    if states > 1 and classes(moves).max() > 0:
        return 0.0
    if not 1 < states <= MOST_SPECTRUM_STATES:
        return None
    whole = moves + eye_array(states) - diags_array(moves.sum(axis=1))
    if states <= _DENSE_STATES:
        return float(1 - np.sort(eigvals(whole.toarray()).real)[-2])
    # Taking away the mean moves the eigenvalue 1 to 0 and leaves the others where they are.
    deflated = LinearOperator(whole.shape, lambda x: whole @ x - x.mean(), dtype=float)
    begin = np.random.default_rng(0).random(states)
    try:
        (second,) = eigs(deflated, 1, which="LR", v0=begin, tol=1e-8, ncv=30, maxiter=150)[0]
    except ArpackError:
        return None
    return float(1 - second.real)
