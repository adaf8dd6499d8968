"""A Python function `draw(problem, rng)` as a sampler."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mewcheck.adapters import wrong_inputs
from mewcheck.adapters.python import PythonSampler, Step
from mewcheck.errors import MewcheckError
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.spaces.draws import DRAWS, Drawn
from mewcheck.spaces.space import Kind


class DrawSampler(PythonSampler):
    arguments = ("problem", "rng")

    def __init__(self, draw: Step, name: str | None = None) -> None:
        super().__init__(draw, name, kind=DRAWS)

    def try_steps(self, problem: Problem, start: Position, rng: Any) -> None:
        """A population counts as so many tries, so a large one is never replayed."""
        size = max(1, self.one_step(problem, start, rng).size)
        self.trial_steps = PythonSampler.trial_steps // size
        super().try_steps(problem, start, rng)

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        """The calls between records only show what the code reads, and a few are enough."""
        thin = max(1, min(thin, self.trial_steps))
        return super().walks(problem, starts, records=records, thin=thin, seed=seed)

    def one_step(self, problem: Problem, position: Position, rng: Any) -> Drawn:
        returned = self.call(self.step, problem, rng, start=None)
        try:
            if hasattr(returned, "__next__"):  # the user's code runs as it is read
                return self.call(lambda _: DRAWS.read(problem, returned), rng, start=None)
            return DRAWS.read(problem, returned)
        except (TypeError, ValueError, MewcheckError) as error:
            if isinstance(error, StepFailed) or hasattr(returned, "__next__"):
                raise
            raise StepFailed(f"it returned {returned!r:.80}, not {DRAWS.form}") from None

    def require_fit(self, problem: Problem, start: Position) -> None:
        with self.running(problem):
            wrong_inputs.require_columns(self, problem, start)


def sampler_on(kind: Kind, code: Step, name: str | None = None) -> PythonSampler:
    return DrawSampler(code, name) if kind is DRAWS else PythonSampler(code, name, kind=kind)
