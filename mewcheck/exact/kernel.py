"""A transition matrix on the lifted space."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

if TYPE_CHECKING:
    from mewcheck.runtime.workers import Workers
    from mewcheck.truth.lifted import LiftedSpace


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


@runtime_checkable
class DrivesItself(Protocol):
    """A sampler that walks all of its own scripts faster than `replay` could."""

    def kernel(self, space: LiftedSpace, workers: Workers) -> Kernel:
        """Raises `StepFailed` on a result outside the space."""
