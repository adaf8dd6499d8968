"""One compiled pass over plans as they were saved: renumber them, check them, count their cuts."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.plans import Assignments, label_type
from mewcheck.model.problem import Problem
from mewcheck.runtime.compiled import lean


class Scanner:
    def __init__(self, problem: Problem) -> None:
        nodes, self.districts = len(problem.populations), problem.districts
        self.graph = (*adjacency(nodes, problem.edge_array)[:2], *machine_populations(problem))
        self.salts = np.random.SeedSequence(0).generate_state(nodes, np.uint64).view(np.int64)

    def __call__(self, labels: NDArray[np.integer]) -> tuple[Assignments, NDArray, NDArray]:
        """The plans, their cut edges or −1 for one that is not valid, and a hash of each."""
        plans = np.zeros(labels.shape, label_type(self.districts))
        found = np.zeros((len(labels), 2), np.int64)
        room = np.zeros(labels.shape[1] + 1, np.uint32), np.zeros(self.districts, np.int64)
        _scan(*self.graph, self.salts, np.array(labels, np.int64, order="C"), *room, plans, found)
        return plans, found[:, 0], found[:, 1]


@lean
def _scan(
    starts: NDArray,
    neighbours: NDArray,
    populations: NDArray,
    lo: int,
    hi: int,
    salts: NDArray,
    labels: NDArray,
    queue: NDArray,
    names: NDArray,
    plans: NDArray,
    found: NDArray,
) -> None:
    for row in range(len(labels)):
        # Until the end districts count from 1 here, and 0 is a node not yet reached.
        label, plan, pieces, cuts, valid = labels[row], plans[row], 0, 0, True
        for first in range(len(label)):
            if plan[first]:
                continue
            for known in range(pieces):
                valid &= names[known] != label[first]
            if pieces == len(names) or not valid:
                valid = False
                break
            names[pieces], pieces = label[first], pieces + 1
            queue[0], plan[first], size, read, people = first, pieces, 1, 0, 0
            while read < size:
                node = queue[read]
                read, people = read + 1, people + populations[node]
                for slot in range(starts[node], starts[node + 1]):
                    other = queue[size] = neighbours[slot]
                    new = (label[other] == label[first]) & (plan[other] == 0)
                    plan[other] += new * pieces
                    size, cuts = size + new, cuts + (label[other] != label[first])
            valid &= lo <= people <= hi
        for place in range(len(label)):
            plan[place] -= 1
            found[row, 1] += salts[place] * plan[place]
        found[row, 0] = cuts // 2 if valid and pieces == len(names) else -1
