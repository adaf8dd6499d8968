"""The compiled twin of `model.trees`: ln t of a multigraph with no loops, by sparse LDLᵀ.

Each count is made afresh in one fixed elimination order, so it depends on the district's nodes
alone. Nothing accumulates along a run, and a remembered count equals a new one to the last bit.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mewcheck.compiled.layout import Factor
from mewcheck.runtime.compiled import lean, part, trailing_zeros

NO_PARENT = 0xFFFFFFFF  # the largest uint32, which is no node's number


def column_sizes(starts: list[int], neighbours: list[int]) -> list[int]:
    """The entries in each column of the whole graph's factor; no district's has more."""
    nodes = len(starts) - 1
    sizes, above, flag = [0] * nodes, [-1] * nodes, [-1] * nodes
    for row in range(nodes):
        for column in neighbours[starts[row] : starts[row + 1]]:
            while column < row and flag[column] != row:
                flag[column] = row
                sizes[column] += 1
                if above[column] < 0:
                    above[column] = row
                column = above[column]
    return sizes


@part
def _pivot(factor: Factor, ranked: NDArray, row: int) -> float:
    """Work out one row of L from the rows before it, and return its entry of D."""
    work, flag, pattern = factor.work, factor.flag, factor.pattern
    factor.above[row], factor.filled[row], flag[row] = NO_PARENT, factor.column[row], row
    pivot, top = 0.0, np.uint32(len(pattern))
    for slot in range(factor.starts[row], factor.starts[row + 1]):
        column = factor.neighbours[slot]
        if ranked[column >> 6] >> np.uint64(column & 63) & np.uint64(1):
            pivot += 1
            if column < row:
                work[column], depth = work[column] - 1.0, np.uint32(0)
                while flag[column] != row:
                    flag[column], pattern[depth] = row, column
                    depth = np.uint32(depth + 1)
                    if factor.above[column] == NO_PARENT:
                        factor.above[column] = row
                    column = factor.above[column]
                while depth:
                    depth, top = np.uint32(depth - 1), np.uint32(top - 1)
                    pattern[top] = pattern[depth]
    for place in range(top, np.uint32(len(pattern))):
        column = pattern[place]
        value, work[column] = work[column], 0.0
        end = factor.filled[column]
        for entry in range(factor.column[column], end):
            work[factor.rows[entry]] -= factor.values[entry] * value
        scaled = value * factor.inverse_pivot[column]
        pivot -= scaled * value
        factor.rows[end], factor.values[end], factor.filled[column] = row, scaled, end + 1
    return pivot


@part
def factorise(factor: Factor, ranked: NDArray) -> float:
    """ln t of the connected nodes whose bits are set. Other nodes' columns stay as they are."""
    total, product, pivot = 0.0, 1.0, 1.0
    for word in range(len(ranked)):
        bits = ranked[word]
        while bits:
            # Each pivot is counted one row late, which leaves out the last: it is zero.
            product *= pivot
            if not 1e-200 < product < 1e200:  # well inside the range of a float
                total, product = total + math.log(product), 1.0
            row = np.uint32(word * 64 + np.int64(trailing_zeros(bits)))
            bits &= bits - np.uint64(1)
            pivot = _pivot(factor, ranked, row)
            factor.inverse_pivot[row] = 1 / np.float64(pivot)
    return total + math.log(product)


@part
def log_trees(factor: Factor, ranked: NDArray, key: NDArray) -> float:
    """The walk keeps returning to the districts that it has just left, so they are remembered."""
    slot = key[0] & np.uint64(len(factor.memo_values) - 1)
    if factor.memo_keys[slot, 0] != key[0] or factor.memo_keys[slot, 1] != key[1]:
        factor.memo_values[slot] = factorise(factor, ranked)
        factor.memo_keys[slot, 0], factor.memo_keys[slot, 1] = key[0], key[1]
    return factor.memo_values[slot]


@lean
def log_trees_of_each(factor: Factor, districts: NDArray, logs: NDArray) -> None:
    for row in range(len(districts)):
        logs[row] = factorise(factor, districts[row])


@part
def log_quotient_trees(links: NDArray, matrix: NDArray) -> float:
    """ln t(Q) from its table of multiplicities. Q changes with each step, so it has no `Factor`."""
    districts, total = len(links), 0.0
    for i in range(districts):
        for j in range(i):
            matrix[i, j] = links[i, j]
    for k in range(districts - 1, 0, -1):
        pivot = 0.0
        for j in range(k):
            pivot += matrix[k, j]
        total += math.log(pivot)
        for i in range(1, k):
            if matrix[k, i] != 0:
                share = matrix[k, i] / pivot
                for j in range(i):
                    matrix[i, j] += share * matrix[k, j]
    return total
