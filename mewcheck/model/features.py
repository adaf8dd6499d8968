"""The numbers on which plans and states are compared with their target."""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, State, batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Totals, district_totals
from mewcheck.model.trees import log_quotient_counts

CUT_EDGES = "cut edges"
LOG_FORESTS, LOG_QUOTIENTS, IMBALANCE = "ln ∏t", "ln t(Q)", "population imbalance"
STATE_FEATURES = ("tree degree at the marks", "leaves of the tree")


def plan_features(problem: Problem, plans: Assignments) -> dict[str, NDArray[np.float64]]:
    parts = [_features(problem, plans[rows]) for rows in batches(len(plans), len(problem.edges))]
    # Rounded so that equal plans, and plans alike by symmetry, tie exactly.
    return {name: np.concatenate([part[name] for part in parts]).round(9) for name in parts[0]}


def _features(problem: Problem, plans: Assignments) -> dict[str, NDArray[np.float64]]:
    people = district_totals(plans, np.array(problem.populations, np.float64), problem.districts)
    features = {
        CUT_EDGES: CutEdges().values(problem, plans),
        "population of the first district": people[:, 0],
        "population of the largest district": people.max(axis=1),
    }
    if problem.districts > 2:
        features[LOG_QUOTIENTS] = log_quotient_counts(problem, plans)
    if problem.target.energy:
        features["energy"] = np.sum(
            [t.values(problem, plans) for t in problem.target.energy], axis=0
        )
    return features


def imbalance(totals: Totals) -> NDArray[np.float64]:
    """The root mean square of the districts' departures from the ideal, as a share of it."""
    people = totals.by_district(np.array(totals.problem.populations, np.float64))
    return people.std(axis=1) / (float(sum(totals.problem.populations)) / people.shape[1] or 1)


def state_features(state: State) -> tuple[int, int]:
    """Faults in the transition ratio show here long before they show in the plans."""
    degree = Counter(node for edge in state.tree for node in edge)
    at_marks = sum(degree[node] for edge in state.marked for node in edge)
    return at_marks, list(degree.values()).count(1)
