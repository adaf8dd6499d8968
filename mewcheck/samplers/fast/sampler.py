"""The compiled walk as a sampler that the checks can drive."""

from __future__ import annotations

from copy import deepcopy
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from mewcheck.compiled import driver
from mewcheck.compiled.chain import FastChain
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.replay.kernel import Kernel
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.fast.driven import SQUARE, CompiledSampler
from mewcheck.spaces.marked_trees import lifted_space

if TYPE_CHECKING:
    from mewcheck.runtime.workers import Workers
    from mewcheck.spaces.marked_trees import LiftedSpace

_ROWS_IN_A_TASK = 10_000  # enough that sending a task costs little beside it
_MASK_BITS = 64  # the driver holds a tree in one word
_FAULTS = {
    driver.LEFT_THE_SPACE: "it returned a state that is not valid",
    driver.STALE_TOTALS: "its running totals differ from those worked out afresh",
}


class FastSampler(CompiledSampler):
    name, readable, chain_type = "fast", "reference", FastChain

    def unsupported(self, problem: Problem) -> str | None:
        if problem.county_of is not None:
            return (
                "its trees do not respect counties; use `fast-recom` or `baseline`, whose trees do"
            )
        return super().unsupported(problem)

    def warm_up(self, problem: Problem) -> None:
        space = lifted_space(SQUARE)
        self.walks(SQUARE, [space.state(0)], records=1, thin=1, seed=0)
        self.kernel(space, SERIAL)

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
        # Any room for a row will do to begin with, as it is doubled until the rows fit.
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
