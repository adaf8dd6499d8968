"""Compiled sums over, and walks along, the paths of a diagram, one layer at a time."""

from numpy.typing import NDArray

from mewcheck.runtime.compiled import lean


@lean
def spread(
    arcs: NDArray,
    shift: NDArray,
    least_shift: int,
    weight: NDArray,
    before: NDArray,
    after: NDArray,
    modulus: int,
) -> None:
    """Carry each state's histogram along its arcs, moved by `shift` and scaled by `weight`."""
    for arc in range(len(arcs)):
        label = arcs[arc, 1]
        source, goal = before[arcs[arc, 0]], after[arcs[arc, 2], shift[label] - least_shift :]
        for cell in range(len(source)):
            total = goal[cell] + source[cell] * weight[label]
            goal[cell] = total - modulus * (total >= modulus)


@lean
def accumulate(starts: NDArray, masses: NDArray) -> None:
    """Turn the arcs' masses into running sums that begin afresh with each state."""
    for state in range(len(starts) - 1):
        for arc in range(starts[state] + 1, starts[state + 1]):
            masses[arc] += masses[arc - 1]


@lean
def follow(
    arcs: NDArray,
    starts: NDArray,
    running: NDArray,
    states: NDArray,
    marks: NDArray,
    labels: NDArray,
) -> None:
    """Move each walker along the arc whose stretch holds its mark, which keeps the remainder."""
    for walker in range(len(states)):
        first = low = starts[states[walker]]
        high = starts[states[walker] + 1] - 1
        while low < high:
            middle = (low + high) >> 1
            if running[middle] <= marks[walker]:
                low = middle + 1
            else:
                high = middle
        if low > first:
            marks[walker] -= running[low - 1]
        labels[walker], states[walker] = arcs[low, 1], arcs[low, 2]
