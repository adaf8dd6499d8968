"""Where a chain is, and how a step can go wrong."""

from typing import Any

from mewcheck.errors import MewcheckError

Position = Any
"""A state of the space that a sampler moves on: a marked tree, a forest or a plan."""


class StepFailed(MewcheckError):
    """The sampler's step raised, or returned something that is no valid state."""

    def __init__(
        self,
        message: str,
        start: Position = None,
        chance: float | None = None,
        raised: str | None = None,
    ) -> None:
        super().__init__(message)
        self.start = start
        self.raised = raised
        """The class of the error, if the step ended in one and not in a wrong state."""
        self.chance = chance
        """How likely that is from `start`, where replay has worked it out."""

    def __reduce__(self) -> tuple[Any, ...]:
        return StepFailed, (str(self), self.start, self.chance, self.raised)
