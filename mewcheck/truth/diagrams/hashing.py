"""An open hash table whose rows are the words of a key and then a value, or EMPTY."""

import numpy as np
from numpy.typing import NDArray

from mewcheck.runtime.compiled import inlined

EMPTY = 0


def slots_for(entries: int) -> int:
    return 1 << (entries * 3 // 2).bit_length()


@inlined
def slot_of(table: NDArray, keys: NDArray, row: int) -> int:
    """Where the key `keys[row]` is, or would go."""
    words = table.shape[1] - 1
    mixed = np.uint64(0)  # by two odd multipliers with well-spread bits; the first is 2⁶⁴/φ
    for word in range(words):
        mixed = (mixed ^ keys[row, word]) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    slot = np.int64(mixed >> np.uint64(32)) & (len(table) - 1)
    while table[slot, words] != EMPTY:
        same = True
        for word in range(words):
            same &= table[slot, word] == keys[row, word]
        if same:
            break
        slot = (slot + 1) & (len(table) - 1)
    return int(slot)


@inlined
def number_of(table: NDArray, keys: NDArray, fresh: int) -> int:
    """The number under which the key `keys[fresh]` is known, which is `fresh` if it is new."""
    slot, words = slot_of(table, keys, fresh), table.shape[1] - 1
    if table[slot, words] == EMPTY:
        for word in range(words):
            table[slot, word] = keys[fresh, word]
        table[slot, words] = fresh + 1
    return int(np.int64(table[slot, words]) - 1)
