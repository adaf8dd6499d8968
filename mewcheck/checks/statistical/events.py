"""What often differs between two plans of the target, and the best start to see each from."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from mewcheck.checks.case import Case
from mewcheck.checks.statistical.draws import Draws
from mewcheck.checks.statistical.trials import Trials
from mewcheck.model.findings import COARSEST
from mewcheck.model.plans import Assignments, State, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.partitions import PLANS

_PAIRS = 400  # of the target's plans; they measure a rate of `_OFTEN` to a quarter
_OFTEN = COARSEST * 0.8
"""What happens between this share of those pairs must be seen. Entering a tail that holds the
coarsest bias is just more common."""
_TAIL = np.array([1, 2, 4, 7, 10, 13, 16, 18, 19]) * COARSEST


class Event(NamedTuple):
    """Something that can happen between two plans."""

    kind: str
    """"district", "crossing", "rise" or "fall"."""
    subject: Any
    """A node's id, or the name of an observable."""
    level: float = 0.0


class Events:
    def __init__(self, case: Case, trials: Trials) -> None:
        pairs = _target_pairs(trials.draws, np.random.default_rng(case.seed))
        self.case, self.trials, self.pool = case, trials, pairs[0]
        values = trials.measured(self.pool) if trials.draws.are_sure else {}
        self.levels = {
            name: np.unique(np.quantile(each, _TAIL, method="inverted_cdf"))
            for name, each in values.items()
        }
        ids = case.problem.node_ids
        self.all = [Event(kind, node) for kind in ("district", "crossing") for node in ids] + [
            Event(kind, name, float(level))
            for name, levels in self.levels.items()
            for kind in ("rise", "fall")
            for level in levels
        ]
        self.ready = self.between(*pairs)
        """Whether each plan of the pool is a good start for each event."""
        # A node that holds its district together crosses only by a rearrangement of the whole.
        for row, plan in zip(self.ready, self.pool, strict=True):
            row[len(ids) :][_cut_nodes(case.problem, plan)] = False
        self.common = self.ready.mean(axis=0) >= _OFTEN
        for place, event in enumerate(self.all):
            if event.kind in ("rise", "fall"):
                self.ready[:, place] = _nearest(values[event.subject], event)

    def between(self, before: Assignments, after: Assignments) -> NDArray[np.bool_]:
        """A row for each pair of plans, and a column for each event."""
        parts = [np.array(list(map(partial(_node_events, self.case.problem), before, after)))]
        old, new = (self.trials.measured(plans) if self.levels else {} for plans in (before, after))
        for name, levels in self.levels.items():
            was, now = old[name][:, None] > levels, new[name][:, None] > levels
            parts += [now & ~was, was & ~now]
        return np.hstack(parts)

    def start_for(self, aim: int, rng: np.random.Generator) -> Position:
        problem, ready = self.case.problem, rng.permutation(np.flatnonzero(self.ready[:, aim]))
        plan, node = self.pool[ready[0]], aim - len(problem.populations)
        if self.all[aim].kind == "crossing":
            loose = (p for p in self.pool[ready] if _can_flip(problem, p, node, rng))
            plan = next(loose, plan)
            if self.trials.kind is MARKED_TREES:
                return _marked_at(problem, plan, node, rng)
        return self.trials.lifted(plan[None], rng)[0]


def _target_pairs(draws: Draws, rng: np.random.Generator) -> tuple[Assignments, Assignments]:
    """Independent plans. The chains of an uncertified baseline may be apart for good, so its pairs
    are each from one chain, and show what a sound walk can do from there."""
    if draws.are_sure:
        return draws.plans(_PAIRS, rng), draws.plans(_PAIRS, rng)
    assert draws.baseline
    chains = np.stack(np.split(draws.baseline.plans, draws.baseline.chains))
    which = rng.integers(len(chains), size=_PAIRS)
    first, second = rng.integers(chains.shape[1], size=(2, _PAIRS))
    return chains[which, first], chains[which, second]


def _nearest(values: NDArray[np.float64], event: Event) -> NDArray[np.bool_]:
    """The few plans that are closest to the level, on the side that the event leaves."""
    side = (values > event.level) == (event.kind == "fall")
    distances = np.where(side, np.abs(values - event.level), np.inf)
    return distances <= np.quantile(distances, _OFTEN, method="lower")


def _cut_nodes(problem: Problem, plan: NDArray) -> list[int]:
    ends = problem.edge_array
    inside = ends[plan[ends[:, 0]] == plan[ends[:, 1]]]
    return list(nx.articulation_points(nx.from_edgelist(inside.tolist())))


def _can_flip(problem: Problem, plan: NDArray, node: int, rng: np.random.Generator) -> bool:
    """Whether the node, which lies on a boundary, could cross it alone."""
    flipped = plan.copy()
    flipped[node] = rng.choice(np.setdiff1d(plan[list(problem.graph[node])], plan[node]))
    return not PLANS.defect(problem, plan_from_labels(flipped.tolist()))


def _marked_at(problem: Problem, plan: NDArray, node: int, rng: np.random.Generator) -> State:
    """A tree in which the node hangs from its district and bears a mark. From a typical tree the
    paper's walk takes thousands of steps to move a given node, and from this one a few."""
    ends = problem.edge_array
    cut, touches = plan[ends[:, 0]] != plan[ends[:, 1]], (ends == node).any(axis=1)
    order = 1 + rng.random(len(ends)) + np.where(cut, 5 - touches, touches)
    if problem.county_of:  # edges inside counties come first, so that the tree respects them
        order += 2 * np.not_equal(*np.array(problem.county_of)[ends.T])
    tree = minimum_spanning_tree(coo_array((order, ends.T.astype(np.int32)), (len(plan),) * 2))
    edges = frozenset((min(edge), max(edge)) for edge in np.transpose(tree.nonzero()).tolist())
    return State(edges, frozenset((u, v) for u, v in edges if plan[u] != plan[v]))


def _node_events(problem: Problem, before: NDArray, after: NDArray) -> NDArray[np.bool_]:
    """Whether each node's district has changed, and then whether each has crossed a boundary.

    Districts have no names, so they are matched by the nodes that they share. A node has crossed
    if it is in another district by that match, and has joined a neighbour.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and only large graphs ask

    districts, (u, v) = problem.districts, problem.edge_array.T
    pairs = before.astype(int) * districts + after
    shared = np.bincount(pairs, minlength=districts**2).reshape(districts, districts)
    sizes = np.maximum(shared.sum(axis=1)[before], shared.sum(axis=0)[after])
    moved = linear_sum_assignment(-shared)[1][before] != after
    joined = np.zeros(len(before), bool)
    joined[problem.edge_array[(before[u] != before[v]) & (after[u] == after[v])]] = True
    return np.concatenate([shared[before, after] < sizes, moved & joined])
