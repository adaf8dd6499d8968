"""How much work a check may do, in nominal seconds. The clock has no part in it."""

from __future__ import annotations

from dataclasses import dataclass

from mewcheck.samplers.costs import Seconds

PATIENCE = 4
"""Work that the answer needs may take this many times what was planned: twice the precision."""


@dataclass
class Budget:
    planned: float
    """For work that only sharpens the answer."""
    most: float
    """For work that it needs. A program is taken to be fast here, so only the clock stops it."""
    spent: Seconds = Seconds(0.0, 0.0)  # noqa: RUF009

    def spend(self, cost: Seconds, times: float = 1) -> None:
        self.spent = Seconds(
            *(was + times * each for was, each in zip(self.spent, cost, strict=True))
        )

    def room(self, cost: Seconds, *, needed: bool = False) -> float:
        """How many times such work can still be done."""
        room = max(0.0, self.planned - self.spent.likely) / cost.likely
        return max(room, (self.most - self.spent.least) / cost.least) if needed else room
