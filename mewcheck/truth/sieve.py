"""Exact draws by rejection."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mewcheck.errors import TooLargeError
from mewcheck.model.plans import Assignments

_FEWEST_KEPT = 30  # they give their share to within a fifth
_MOST_IN_A_BATCH = 20_000  # their paths take 8 MB on a graph of 100 nodes


class Sieve:
    def __init__(
        self, sifted: Callable[[int, np.random.Generator], Assignments], pilot: int, what: str
    ) -> None:
        """`sifted` keeps some of so many tries. Raises `TooLargeError` if `pilot` keep too few."""
        self._sifted, kept = sifted, len(sifted(pilot, np.random.default_rng(0)))
        if kept < _FEWEST_KEPT:
            raise TooLargeError(f"only {kept} of {pilot:,} {what}")
        self.share = kept / pilot

    def draw(self, count: int, rng: np.random.Generator) -> Assignments:
        parts = [self._sifted(0, rng)]
        while (missing := count - sum(map(len, parts))) > 0:
            parts.append(self._sifted(min(_MOST_IN_A_BATCH, int(missing / self.share) + 1), rng))
        return np.concatenate(parts)[:count]
