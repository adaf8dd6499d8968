"""Detailed balance and stationarity of a kernel, exactly where its numbers allow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mewcheck.model.findings import Evidence
from mewcheck.replay.kernel import Kernel
from mewcheck.spaces.space import Space

RESOLUTION = 1e-15
"""A generator's uniforms have 53 bits, so floats cannot tell smaller probabilities from 0."""
# Tens of millions of moves are taken in parts, to keep the temporaries small.
_ROWS_AT_ONCE, _PAIRS_AT_ONCE = 50_000, 1_000_000


@dataclass(frozen=True)
class Violations:
    """Which of the things examined are wrong, and in what arithmetic that was decided."""

    wrong: NDArray[np.bool_]
    evidence: Evidence


@dataclass(frozen=True)
class Pairs:
    """Each unordered pair of states with a move either way. Entries count from 1; 0 is no move."""

    first: NDArray[np.int32]
    second: NDArray[np.int32]
    forward: NDArray[np.int32]
    backward: NDArray[np.int32]


def _numbered(kernel: Kernel) -> csr_array:
    moves = kernel.moves
    places = np.arange(1, moves.nnz + 1, dtype=np.int32)
    return csr_array((places, moves.indices, moves.indptr), moves.shape)


def _side_by_side(left: csr_array, right: csr_array) -> list[NDArray[np.int32]]:
    """Row, column, and each matrix's entry or 0, wherever either has one."""
    both = (left.astype(np.int64) + right.astype(np.int64) * (1 << 31)).tocoo()
    parts = (both.row, both.col, both.data & ((1 << 31) - 1), both.data >> 31)
    return [part.astype(np.int32) for part in parts]


def pairs_of(kernel: Kernel) -> Pairs:
    numbered, blocks = _numbered(kernel), []
    reverse = numbered.T.tocsr()
    for first in range(0, numbered.shape[0], _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        columns = _side_by_side(numbered[rows], reverse[rows])
        columns[0] += first
        blocks.append([column[columns[0] < columns[1]] for column in columns])
    del numbered, reverse
    return Pairs(*map(np.concatenate, zip(*blocks, strict=True)))


def detailed_balance(kernel: Kernel, space: Space, pairs: Pairs, tolerance: float) -> Violations:
    """π(x) P(x, y) = π(y) P(y, x) for each pair."""
    logs, chances = space.log_densities[space.plan_index], kernel.moves.data
    roughly = np.empty(len(pairs.first), dtype=bool)
    for start in range(0, len(roughly), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        # Scaled by the likelier state of each pair, so that no flow underflows.
        first, second = logs[pairs.first[some]], logs[pairs.second[some]]
        tilt, allowed = first - second, tolerance + _blur(np.maximum(first, second))
        there, back = (
            chances[at[some] - 1] * (at[some] > 0) for at in (pairs.forward, pairs.backward)
        )
        roughly[some] = _beyond(
            there * np.exp(tilt.clip(max=0)), back * np.exp((-tilt).clip(max=0)), allowed
        )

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

    return _decide(kernel, space, roughly, exactly)


def stationarity(kernel: Kernel, space: Space, tolerance: float) -> Violations:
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

    return _decide(kernel, space, _beyond(inflow, outflow, tolerance + _blur(scale)), exactly)


def equality(kernel: Kernel, paper: Kernel, space: Space, tolerance: float) -> Violations:
    """Entry by entry, over the moves that either kernel has."""
    _, _, ours, theirs = _side_by_side(_numbered(kernel), _numbered(paper))

    def exactly(fractions: list[Fraction], codes: NDArray[np.int32]) -> NDArray[np.bool_]:
        assert paper.fractions is not None and paper.codes is not None
        known = {fraction: code for code, fraction in enumerate(paper.fractions)}
        translated = np.array([known.get(fraction, -2) for fraction in fractions], int)[codes]
        return np.append(-1, translated)[ours] != np.append(-1, paper.codes)[theirs]

    left, right = np.append(0.0, kernel.moves.data)[ours], np.append(0.0, paper.moves.data)[theirs]
    return _decide(kernel, space, _beyond(left, right, tolerance), exactly)


def _blur(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of a density that its logarithm's rounding hides, twice over: 2e-7 at −10⁹."""
    return 2 * np.spacing(np.abs(logs))


def _beyond(left: NDArray, right: NDArray, tolerance: float | NDArray) -> NDArray[np.bool_]:
    return np.abs(left - right) > tolerance * np.maximum(left, right) + RESOLUTION


def _decide(
    kernel: Kernel,
    space: Space,
    roughly: NDArray[np.bool_],
    exactly: Callable[[list[Fraction], NDArray[np.int32]], NDArray[np.bool_]],
) -> Violations:
    """`roughly` is the answer in floats, to the tolerance."""
    fractions, codes = kernel.fractions, kernel.codes
    if fractions is not None and codes is not None and space.rational and not kernel.rounded:
        wrong = exactly(fractions, codes)
        if not wrong.any():
            return Violations(wrong, "float" if kernel.caveats else "exact")
        # `Fraction(a_float)` looks exact, and a summed loop leaves a sliver untested.
        blurred = kernel.caveats or any(map(was_a_float, fractions))
        if not blurred or np.array_equal(wrong, roughly):
            return Violations(wrong, "exact")
    return Violations(roughly, "float")


def was_a_float(fraction: Fraction) -> bool:
    return fraction.denominator % (1 << 48) == 0
