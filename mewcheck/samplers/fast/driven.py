"""What the compiled walks have in common as samplers that the checks can drive."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar

from mewcheck.adapters.sampler import Sampler
from mewcheck.compiled.chain import CompiledChain
from mewcheck.compiled.dice import DRAWS_IN_A_STEP, new_dice
from mewcheck.model.energies import Custom
from mewcheck.model.problem import Problem, with_column
from mewcheck.model.steps import Position
from mewcheck.model.targets import Target
from mewcheck.replay.script import Draw, Run, Script, TooManyWays

SQUARE = Problem("grid:2x2")
"""The least on which a walk can be compiled ahead of its work."""
SQUARE_IN_COUNTIES = with_column(SQUARE, "row", "aabb").with_target(Target(0, 0, counties="row"))


class CompiledSampler(Sampler):
    chain_type: ClassVar[type[CompiledChain]]
    readable: ClassVar[str]
    """The reference with the same kernel."""

    def __init__(self) -> None:
        self._chain: Any = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()

    def unsupported(self, problem: Problem) -> str | None:
        if any(isinstance(term, Custom) for term in problem.target.energy):
            return (
                f"it takes only the built-in energies; use `{self.readable}` for a Python function"
            )
        return None

    def _at(self, problem: Problem, state: Position, seed: int) -> Any:
        if self._chain is None or self._chain.problem != problem:
            self._chain = self.chain_type(problem, state, seed=0)
        self._chain.place(state)
        self._chain.dice = new_dice(seed)
        return self._chain

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        chain = self._at(problem, starts[0], seed)
        walks: list[list[Position]] = []
        for start in starts:
            chain.place(start)
            walks.append([])
            for _ in range(records):
                chain.run(1, thin=thin)
                walks[-1].append(chain.state())
        return walks

    def replay(
        self,
        problem: Problem,
        state: Position,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]:
        chain = self._at(problem, state, seed)
        return [Run(self._step_from(state, each), chain.state(), rounded=True) for each in scripts]

    def _step_from(self, state: Any, script: Script) -> list[Draw]:
        self._chain.place(state)
        return self._scripted_step(script)

    def _scripted_step(self, script: Script) -> list[Draw]:
        """Take one step from where the chain stands. A draw's site is its place in the step."""
        dice = self._chain.dice
        dice.script[: len(script)], dice.cursor[:] = script, (0, len(script), DRAWS_IN_A_STEP)
        self._chain.run(1)
        if dice.cursor[0] == DRAWS_IN_A_STEP:
            raise TooManyWays(f"one step makes {DRAWS_IN_A_STEP} draws or more")
        made = list(zip(dice.options.tolist(), dice.script.tolist(), strict=True))
        return [
            Draw("index", options, None, taken, site)
            if options
            else Draw("threshold", 2, (p := Fraction(dice.chance[site]), 1 - p), taken, site)
            for site, (options, taken) in enumerate(made[: dice.cursor[0]])
        ]
