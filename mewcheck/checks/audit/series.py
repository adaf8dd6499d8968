"""A chain as a series of codes, such as plan numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Chain:
    codes: NDArray[np.integer]
    ends: NDArray[np.float64] | None = None
    """Where each entry ends, counted in steps; None if each is one step."""

    @property
    def steps(self) -> float:
        return len(self.codes) if self.ends is None else float(self.ends[-1])

    def between(self, first: float, last: float) -> Chain:
        """The part between two shares of its length."""
        start, stop = first * self.steps, last * self.steps
        if self.ends is None:
            return Chain(self.codes[int(start) : max(int(stop), int(start) + 1)])
        part = slice(
            np.searchsorted(self.ends, start, "right"), np.searchsorted(self.ends, stop) + 1
        )
        return Chain(self.codes[part], self.ends[part].clip(max=stop) - start)

    def evenly(self, most: int = 100_000) -> NDArray[np.integer]:
        """Codes at evenly spaced steps."""
        if self.ends is None:
            return self.codes[:: -(-len(self.codes) // most)]
        count = min(most, max(len(self.codes), int(self.steps)))
        return self.codes[np.searchsorted(self.ends, (np.arange(count) + 0.5) * self.steps / count)]
