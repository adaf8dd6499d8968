"""Detailed balance and stationarity of a kernel, exactly where its numbers allow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, triu

from mewcheck.exact.kernel import Kernel
from mewcheck.report.records import Evidence
from mewcheck.truth.lifted import LiftedSpace

TOLERANCE = 1e-9
"""Flows of a sampler that computes in floats may differ by this much of their size."""
RESOLUTION = 1e-15
"""A generator's uniforms have 53 bits, so floats cannot tell smaller probabilities from 0."""


@dataclass(frozen=True)
class Finding:
    """Which of the things examined are wrong, and in what arithmetic that was decided."""

    wrong: NDArray[np.bool_]
    evidence: Evidence


@dataclass(frozen=True)
class Pairs:
    """Each unordered pair of states with a move either way. Entries count from 1; 0 is no move."""

    first: NDArray[np.int32]
    second: NDArray[np.int32]
    forward: NDArray[np.int64]
    backward: NDArray[np.int64]


def pairs_of(kernel: Kernel) -> Pairs:
    moves = kernel.moves
    numbered = csr_array((np.arange(1, moves.nnz + 1), moves.indices, moves.indptr), moves.shape)
    both = (triu(numbered, format="csr") + triu(numbered.T, format="csr") * (1 << 31)).tocoo()
    return Pairs(both.row, both.col, both.data & ((1 << 31) - 1), both.data >> 31)


def detailed_balance(kernel: Kernel, space: LiftedSpace, pairs: Pairs, tolerance: float) -> Finding:
    """π(x) P(x, y) = π(y) P(y, x) for each pair."""
    # Scaled by the likelier state of each pair, so that no flow underflows.
    tilt = space.log_densities[space.plan_index[pairs.first]]
    tilt -= space.log_densities[space.plan_index[pairs.second]]
    chances = np.concatenate([[0.0], kernel.moves.data])
    there = chances[pairs.forward] * np.exp(tilt.clip(max=0))
    back = chances[pairs.backward] * np.exp((-tilt).clip(max=0))

    def exactly(fractions: list[Fraction], codes: NDArray[np.int32]) -> NDArray[np.bool_]:
        values, densities = [Fraction(0), *fractions], space.densities
        code = np.concatenate([[0], codes + 1])
        columns = [space.plan_index[pairs.first], code[pairs.forward]]
        columns += [space.plan_index[pairs.second], code[pairs.backward]]
        cases, which = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
        wrong = [
            densities[a] * values[p] != densities[b] * values[q] for a, p, b, q in cases.tolist()
        ]
        return np.array(wrong, dtype=bool)[which]

    return _decide(kernel, space, there, back, exactly, tolerance)


def stationarity(kernel: Kernel, space: LiftedSpace, tolerance: float) -> Finding:
    """What flows into each state equals what flows out of it."""
    starts, ends, states = kernel.starts, kernel.moves.indices, len(space)
    logs = space.log_densities[space.plan_index]
    scale = logs.copy()
    np.maximum.at(scale, ends, logs[starts])
    inflow = np.bincount(ends, kernel.moves.data * np.exp(logs[starts] - scale[ends]), states)
    outflow = kernel.moves.sum(axis=1) * np.exp(logs - scale)

    def exactly(fractions: list[Fraction], codes: NDArray[np.int32]) -> NDArray[np.bool_]:
        cases = space.plan_index[starts].astype(np.int64) * len(fractions) + codes
        distinct, which = np.unique(cases, return_inverse=True)
        parts = (divmod(case, len(fractions)) for case in distinct.tolist())
        flows = [space.densities[plan] * fractions[code] for plan, code in parts]
        unit = lcm(*(flow.denominator for flow in flows))
        whole = np.array([f.numerator * (unit // f.denominator) for f in flows], object)[which]
        net = np.zeros(states, object)
        np.add.at(net, ends, whole)
        np.subtract.at(net, starts, whole)
        return net != 0

    return _decide(kernel, space, inflow, outflow, exactly, tolerance)


def equality(kernel: Kernel, paper: Kernel, space: LiftedSpace, tolerance: float) -> Finding:
    """Entry by entry, over the moves that either kernel has."""
    places = [
        csr_array((np.arange(1, k.moves.nnz + 1), k.moves.indices, k.moves.indptr), k.moves.shape)
        for k in (kernel, paper)
    ]
    both = (places[0] + places[1] * (1 << 31)).data
    ours, theirs = both & ((1 << 31) - 1), both >> 31

    def exactly(fractions: list[Fraction], codes: NDArray[np.int32]) -> NDArray[np.bool_]:
        assert paper.fractions is not None and paper.codes is not None
        known = {fraction: code for code, fraction in enumerate(paper.fractions)}
        translated = np.array([known.get(fraction, -2) for fraction in fractions], int)[codes]
        return np.append(-1, translated)[ours] != np.append(-1, paper.codes)[theirs]

    left, right = np.append(0.0, kernel.moves.data)[ours], np.append(0.0, paper.moves.data)[theirs]
    return _decide(kernel, space, left, right, exactly, tolerance)


def beyond(left: NDArray, right: NDArray, tolerance: float) -> NDArray[np.bool_]:
    return np.abs(left - right) > tolerance * np.maximum(left, right) + RESOLUTION


def _decide(
    kernel: Kernel,
    space: LiftedSpace,
    left: NDArray,
    right: NDArray,
    exactly: Callable[[list[Fraction], NDArray[np.int32]], NDArray[np.bool_]],
    tolerance: float,
) -> Finding:
    fractions, codes = kernel.fractions, kernel.codes
    if fractions is not None and codes is not None and space.rational and not kernel.rounded:
        wrong = exactly(fractions, codes)
        if not wrong.any():
            return Finding(wrong, "float" if kernel.caveats else "exact")
        # `Fraction(a_float)` looks exact, and a summed loop leaves a sliver untested.
        blurred = kernel.caveats or any(map(was_a_float, fractions))
        if not blurred or np.array_equal(wrong, beyond(left, right, tolerance)):
            return Finding(wrong, "exact")
    return Finding(beyond(left, right, tolerance), "float")


def was_a_float(fraction: Fraction) -> bool:
    return fraction.denominator % (1 << 48) == 0
