"""A row of a table of checks. Samplers and ensembles each have a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from mewcheck.runtime.rounds import InRounds

Subject = TypeVar("Subject")
SoFar = TypeVar("SoFar")


@dataclass(frozen=True)
class Row(Generic[Subject, SoFar]):
    """Each function is given what the rows above have found."""

    allowed: Callable[[Subject, SoFar], bool]
    run: Callable[[Subject, SoFar], InRounds[SoFar]]
    """It gives only its own findings."""
