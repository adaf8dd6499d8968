"""List the moves out of many plans."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace

import numpy as np

from mewcheck.compiled.building import build_counties, build_factor, build_map, build_splitting
from mewcheck.compiled.dice import new_dice
from mewcheck.compiled.layout import Map
from mewcheck.model.adjacency import adjacency, machine_populations
from mewcheck.model.plans import Assignments
from mewcheck.model.problem import Problem
from mewcheck.model.trees import elimination_ranks
from mewcheck.truth.moves.counties import county_moves
from mewcheck.truth.moves.neighbours import PAIR, SINGLE, STAY, Neighbours
from mewcheck.truth.moves.origin import CHANGES, MOVES, load_origin, new_origin
from mewcheck.truth.moves.pairs import pair_moves
from mewcheck.truth.moves.single import new_green_scratch, single_moves


class MoveFinder:
    def __init__(self, problem: Problem) -> None:
        rank = elimination_ranks(problem)
        self.problem, self.order = problem, np.argsort(rank).astype(np.uint32)
        edges, (people, lo, hi) = rank[problem.edge_array], machine_populations(problem)
        self.land = Map(*adjacency(len(rank), edges), edges, people[self.order], lo, hi)
        self.factor = build_factor(problem, rank)
        # No district's elimination tree is higher than the whole graph's.
        load_origin(self.land, self.factor, whole := new_origin(len(rank), 1))
        self._height = int(whole.depth.max()) + 1
        self._counties = problem.county_of and (build_map(problem), *build_counties(problem, rank))

    def around(
        self, plans: Assignments, singles: int, trees: int, rng: np.random.Generator
    ) -> Neighbours:
        """Each plan itself, up to `singles` of its single-node moves, and a re-split from each of
        `trees` trees on each adjacent pair. Weights make up for what is left out.

        No move leads to a plan that breaks a requirement or the counties.
        """
        land, d, nodes = self.land, self.problem.districts, len(self.order)
        singles, pairs = min(singles, len(land.neighbours)), min(d * d, len(land.ends))
        plan = new_origin(nodes, d, 1 + singles + trees * pairs, 1 + singles + trees * d * nodes)
        factor, dice = deepcopy(self.factor), new_dice(int(rng.integers(2**63)))
        green = new_green_scratch(land, d, singles, self._height)
        splitting = build_splitting(self.problem)
        counties, room = deepcopy(self._counties), np.zeros(len(plan.moves))
        rows, changed, logs, sizes, quotients = [], [], [], [], []
        for label in plans[:, self.order]:
            plan.label[:] = label
            load_origin(land, factor, plan)
            if singles:
                single_moves(land, factor, green, plan, singles, rng.random())
            before_pairs = plan.counts[MOVES]
            if counties:
                county_moves(*counties, splitting, plan, self.order, dice, trees, room)
                quotients.append(room[: plan.counts[MOVES]].copy())
            elif trees:
                pair_moves(land, factor, splitting, plan, dice, trees)
            sizes.append((1, before_pairs - 1, plan.counts[MOVES] - before_pairs))
            logs.append(plan.log_trees.sum())
            rows.append(plan.moves[: plan.counts[MOVES]].copy())
            changed.append(plan.changed[: plan.counts[CHANGES]].copy())
        a, b, swapped, weights, changes = np.concatenate(rows).T
        origin = np.repeat(np.arange(len(plans)), np.sum(sizes, axis=1))
        kind = np.repeat(np.tile([STAY, SINGLE, PAIR], len(plans)), np.ravel(sizes))
        moves = np.column_stack([origin, kind, a, b, swapped.cumsum()]).astype(np.int64, order="C")
        after = np.array(logs)[origin] + changes
        nodes_moved = self.order[np.concatenate(changed)].astype(np.int64)
        near = Neighbours(self.problem, plans, moves, weights, after, nodes_moved)
        if counties:
            known = np.concatenate(quotients)
            near = replace(near, county_quotients=known).among(known > -np.inf)
        for each in self.problem.target.require:
            near = near.among(each.allows(each.observable.of(near)))
        return near
