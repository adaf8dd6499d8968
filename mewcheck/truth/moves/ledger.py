"""Where compiled code writes down the moves out of one plan."""

from typing import NamedTuple

from numpy.typing import NDArray

from mewcheck.runtime.compiled import inlined

MOVES, CHANGES = range(2)


class Ledger(NamedTuple):
    rows: NDArray  # two districts, how many nodes swap them, a weight, and the change in ln ∏t
    changed: NDArray  # those nodes, move after move
    counts: NDArray  # see MOVES, CHANGES


@inlined
def note_node(ledger: Ledger, node: int) -> None:
    ledger.changed[ledger.counts[CHANGES]] = node
    ledger.counts[CHANGES] += 1


@inlined
def note_move(ledger: Ledger, a: int, b: int, nodes: int, weight: float, change: float) -> None:
    row = ledger.rows[ledger.counts[MOVES]]
    row[0], row[1], row[2], row[3], row[4] = a, b, nodes, weight, change
    ledger.counts[MOVES] += 1
