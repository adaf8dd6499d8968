"""List the moves out of many plans."""

from __future__ import annotations

import numpy as np

from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.trees import elimination_ranks
from mewcheck.truth.moves.elimination import build_ground, eliminate, new_mesh
from mewcheck.truth.moves.ledger import CHANGES, MOVES, Ledger
from mewcheck.truth.moves.neighbours import PAIR, SINGLE, STAY, Neighbours
from mewcheck.truth.moves.pairs import new_grove, pair_moves
from mewcheck.truth.moves.single import new_circuit, single_moves


class MoveFinder:
    def __init__(self, problem: Problem) -> None:
        rank = elimination_ranks(problem).astype(np.int64)
        self.problem, self.order = problem, np.argsort(rank)
        self.ground = build_ground(problem, rank)

    def around(
        self, plans: Assignments, singles: int, trees: int, rng: np.random.Generator
    ) -> Neighbours:
        """Each plan itself, up to `singles` of its single-node moves, and a re-split from each of
        `trees` trees on each adjacent pair. Weights make up for what is left out."""
        ground, d, nodes = self.ground, self.problem.districts, len(self.order)
        singles = min(singles, len(ground.neighbours))
        mesh, circuit = new_mesh(ground), new_circuit(ground, d, singles)
        grove, everyone = (
            new_grove(ground, d, int(rng.integers(2**63))),
            np.arange(nodes, dtype="u4"),
        )
        # Row 0 stays empty: it is the plan itself.
        ledger = Ledger(
            np.zeros((2 + singles + trees * min(d * d, len(self.problem.edges)), 5)),
            np.zeros(1 + singles + trees * d * nodes, np.uint32),
            np.zeros(2, np.int64),
        )
        rows, changed, logs, sizes = [], [], [], []
        for label in np.ascontiguousarray(plans[:, self.order], np.uint32):
            ledger.counts[:] = 1, 0
            logs.append(eliminate(ground, mesh, label, everyone))
            if singles:
                single_moves(ground, mesh, circuit, label, singles, rng.random(), ledger)
            before_pairs = ledger.counts[MOVES]
            if trees:
                pair_moves(ground, mesh, grove, label, trees, ledger)
            sizes.append((1, before_pairs - 1, ledger.counts[MOVES] - before_pairs))
            rows.append(ledger.rows[: ledger.counts[MOVES]].copy())
            changed.append(ledger.changed[: ledger.counts[CHANGES]].copy())
        a, b, swapped, weights, changes = np.concatenate(rows).T
        origin = np.repeat(np.arange(len(plans)), np.sum(sizes, axis=1))
        kind = np.repeat(np.tile([STAY, SINGLE, PAIR], len(plans)), np.ravel(sizes))
        moves = np.column_stack([origin, kind, a, b, swapped.cumsum()]).astype(np.int64, order="C")
        after = np.array(logs)[origin] + changes
        nodes_moved = self.order[np.concatenate(changed)]
        return Neighbours(self.problem, plans, moves, weights, after, nodes_moved)
