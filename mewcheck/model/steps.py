"""Where a chain is, and the ways in which a step can go wrong."""

from typing import Any

from mewcheck.errors import MewcheckError
from mewcheck.model.plans import Plan, State
from mewcheck.model.problem import Problem
from mewcheck.model.validity import plan_defect, state_defect

Position = State | Plan
"""Where a chain is: a lifted state, or a plan for a sampler that knows only plans."""


class StepFailed(MewcheckError):
    """The sampler's step raised, or returned something that is no balanced state or plan."""

    def __init__(self, message: str, start: Position | None = None) -> None:
        super().__init__(message)
        self.start = start

    def __reduce__(self) -> tuple[Any, ...]:
        return StepFailed, (str(self), self.start)


def require_valid(problem: Problem, result: Position, start: Position | None) -> None:
    if isinstance(result, frozenset):
        kind, defect = "plan", plan_defect(problem, result)
    else:
        kind, defect = "state", state_defect(problem, result)
    if defect:
        raise StepFailed(f"it returned a {kind} that is not valid: {defect}", start)
