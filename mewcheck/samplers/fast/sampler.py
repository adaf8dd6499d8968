"""The compiled walk as a sampler that the checks can drive."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from fractions import Fraction
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from mewcheck.adapters.sampler import Sampler
from mewcheck.model.energies import Custom
from mewcheck.model.plans import State
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.replay.kernel import Kernel
from mewcheck.replay.script import Draw, Run, Script
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.fast import driver
from mewcheck.samplers.fast.chain import FastChain
from mewcheck.samplers.fast.dice import DRAWS_IN_A_STEP, new_dice
from mewcheck.spaces.marked_trees import lifted_space

if TYPE_CHECKING:
    from mewcheck.runtime.workers import Workers
    from mewcheck.spaces.marked_trees import LiftedSpace

_ROWS_IN_A_TASK = 10_000
_MASK_BITS = 64
_SQUARE = Problem("grid:2x2")
_FAULTS = {
    driver.LEFT_THE_SPACE: "it returned a state that is not valid",
    driver.STALE_TOTALS: "its running totals differ from those worked out afresh",
}


class FastSampler(Sampler):
    name = "fast"

    def __init__(self) -> None:
        self._chain: FastChain | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return FastSampler, ()

    def unsupported(self, problem: Problem) -> str | None:
        if any(isinstance(term, Custom) for term in problem.target.energy):
            return "it takes only the built-in energies; use `reference` for a Python function"
        return None

    def warm_up(self, problem: Problem) -> None:
        space = lifted_space(_SQUARE)
        self.walks(_SQUARE, [space.state(0)], records=1, thin=1, seed=0)
        self.kernel(space, SERIAL)

    def _at(self, problem: Problem, state: Position, seed: int) -> FastChain:
        if self._chain is None or self._chain.problem != problem:
            self._chain = FastChain(problem, cast(State, state), seed=0)
        self._chain.place(cast(State, state))
        self._chain.dice = new_dice(seed)
        return self._chain

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        chain = self._at(problem, starts[0], seed)
        walks: list[list[Position]] = []
        for start in starts:
            chain.place(cast(State, start))
            walks.append([])
            for _ in range(records):
                chain.run(1, thin=thin)
                walks[-1].append(chain.state())
        return walks

    def replay(
        self,
        problem: Problem,
        state: State,
        scripts: Sequence[Script],
        *,
        seed: int,
        sites: bool = False,
    ) -> list[Run]:
        chain = self._at(problem, state, seed)
        dice, runs = chain.dice, []
        for script in scripts:
            chain.place(state)
            dice.script[: len(script)], dice.cursor[:] = script, (0, len(script), DRAWS_IN_A_STEP)
            chain.run(1)
            chance = Fraction(dice.chance[0])
            made = list(zip(dice.options.tolist(), dice.script.tolist(), strict=True))
            draws = [
                Draw("index", options, None, taken, site)
                if options
                else Draw("threshold", 2, (chance, 1 - chance), taken, "accept")
                for site, (options, taken) in enumerate(made[: dice.cursor[0]])
            ]
            runs.append(Run(draws, chain.state(), rounded=True))
        return runs

    def kernel(self, space: LiftedSpace, workers: Workers) -> Kernel | None:
        if len(space.problem.edges) > _MASK_BITS:
            return None
        masks = np.array([space.trees, space.marks], np.uint64).T.copy()
        order = np.lexsort(masks.T[::-1])
        empty = np.empty(len(space), np.int64), np.empty(len(space))
        atlas = driver.Atlas(masks, order, masks[order], *empty)
        driver.survey(*self._at(space.problem, space.state(0), 0).parts, atlas)
        self._rows(space, atlas, np.arange(1))  # compile once, before the workers part
        tasks = np.array_split(np.arange(len(space)), -(-len(space) // _ROWS_IN_A_TASK))
        blocks = workers.map(lambda rows: self._rows(space, atlas, rows), tasks, label="Rows")
        return Kernel(vstack(list(blocks), format="csr"))

    def _rows(self, space: LiftedSpace, atlas: driver.Atlas, states: NDArray) -> csr_array:
        chain = self._at(space.problem, space.state(0), 0)
        saved = deepcopy((chain.tree, chain.plan))
        ends, room, count = np.zeros(len(states) + 1, np.int32), 64, driver.OUT_OF_ROOM
        while count == driver.OUT_OF_ROOM:
            room *= 2
            columns, chances = np.empty(room * len(states), np.int32), np.empty(room * len(states))
            count, where = driver.kernel_rows(
                *chain.parts, chain.dice, saved, atlas, states, (chances, columns, ends)
            )
        if count < 0:
            raise StepFailed(_FAULTS[count], space.state(where))
        block = csr_array((chances[:count], columns[:count], ends), shape=(len(states), len(space)))
        block.sum_duplicates()
        block.eliminate_zeros()
        return block.copy()
