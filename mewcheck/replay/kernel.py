"""A transition matrix on a listed space."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

if TYPE_CHECKING:
    from mewcheck.runtime.workers import Workers


@dataclass(frozen=True)
class Kernel:
    """The moves between distinct states. What a row lacks of 1 is its chance to stay."""

    moves: csr_array
    """Floats, with sorted columns, no diagonal and no repeated entry."""
    fractions: list[Fraction] | None = None
    """The distinct exact probabilities, where they are known."""
    codes: NDArray[np.int32] | None = None
    """For each entry of `moves`, its place in `fractions`."""
    rounded: bool = True
    """Whether floating-point arithmetic went into it."""
    caveats: tuple[str, ...] = ()
    """Sentences on what was assumed in recovering it. With any, a pass is never called exact."""
    certain: bool = True
    """False if even a violation could be an artefact of how it was recovered."""

    def exactly(self, start: int, end: int) -> Fraction | float:
        """One entry, as a Fraction where nothing was rounded."""
        first, last = self.moves.indptr[start : start + 2]
        at = first + np.searchsorted(self.moves.indices[first:last], end)
        if at == last or self.moves.indices[at] != end:
            return Fraction(0)
        if self.fractions is None or self.codes is None or self.rounded:
            return float(self.moves.data[at])
        return self.fractions[self.codes[at]]

    @property
    def starts(self) -> NDArray[np.int32]:
        """The row of each entry."""
        states = np.arange(self.moves.shape[0], dtype=np.int32)
        return np.repeat(states, np.diff(self.moves.indptr))


def kernel_from_rows(rows: Sequence[Mapping[int, Fraction]], **facts: Any) -> Kernel:
    table: dict[tuple[int, int], int] = {}
    columns = [end for row in rows for end in sorted(row)]
    entries = (row[end].as_integer_ratio() for row in rows for end in sorted(row))
    codes = np.array([table.setdefault(entry, len(table)) for entry in entries], np.int32)
    fractions = [Fraction(*entry) for entry in table]
    # A move too unlikely for a float must still count as a move.
    floats = np.array(fractions, np.float64).clip(min=np.finfo(float).tiny)
    ends = np.cumsum([0, *map(len, rows)])
    moves = csr_array((floats[codes], np.array(columns, np.int32), ends), shape=(len(rows),) * 2)
    return Kernel(moves, fractions, codes, **facts)


@runtime_checkable
class DrivesItself(Protocol):
    """A sampler that walks all of its own scripts faster than `replay` could."""

    def kernel(self, space: Any, workers: Workers) -> Kernel | None:
        """None if it cannot drive this problem. Raises `StepFailed` on an invalid result."""
