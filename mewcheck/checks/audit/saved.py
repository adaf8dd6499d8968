"""Read a saved chain into a series of codes, checking each plan on the way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mewcheck.checks.audit.series import Chain
from mewcheck.errors import InputError
from mewcheck.io.ensembles import read_ensemble
from mewcheck.io.reading import Reading
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, plan_from_labels, renumbered
from mewcheck.model.problem import Problem
from mewcheck.model.validity import plan_defect
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.truth.law import PlanLaw


@dataclass(frozen=True)
class SavedChain:
    name: str
    chain: Chain
    """Plan numbers where the plans are listed, and cut edges otherwise."""
    repeats: int
    """Entries that stand for several steps, or that equal the one before."""
    near_moves: int
    """Entries that differ from the one before in at most a fifth of the nodes."""
    notes: list[str]


@dataclass(frozen=True)
class InvalidPlan:
    name: str
    number: int
    defect: str


def are_valid(problem: Problem, plans: Assignments) -> NDArray[np.bool_]:
    """For each row, whether it is d contiguous, balanced districts."""
    (count, nodes), d = plans.shape, problem.districts
    populations, lo, hi = problem.whole_populations
    people = np.array(populations, np.int64 if sum(populations) < 2**63 else object)
    valid = plans.max(axis=1) == d - 1
    for label in range(d):
        held = (plans == label) @ people
        valid &= (lo <= held) & (held <= hi)
    u, v = problem.edge_array.T
    row, edge = np.nonzero(plans[:, u] == plans[:, v])
    links = coo_array(
        (np.ones(len(row), bool), (row * nodes + u[edge], row * nodes + v[edge])),
        (count * nodes,) * 2,
    )
    piece = connected_components(links, directed=False)[1]
    firsts = np.unique(piece, return_index=True)[1]
    return valid & (np.bincount(firsts // nodes, minlength=count) == d)


def load_chain(reading: Reading, problem: Problem, law: PlanLaw | None) -> SavedChain | InvalidPlan:
    name, codes, weights = str(reading.path), [], []
    seen = repeats = near_moves = 0
    code: NDArray
    previous: Assignments = np.empty((0, reading.nodes), np.uint8)
    for block in read_ensemble(reading):
        plans = renumbered(block.labels)
        joined = np.concatenate([previous, plans])
        moved = (joined[1:] != joined[:-1]).sum(axis=1)
        if law:
            code = law.index(plans)
            valid = code >= 0
        else:
            new = np.append(True, moved[len(previous) :] > 0)
            code, valid = (
                CutEdges().values(problem, plans),
                are_valid(problem, plans[new])[new.cumsum() - 1],
            )
        if not valid.all():
            first = int(valid.argmin())
            defect = plan_defect(problem, plan_from_labels(plans[first].tolist()))
            return InvalidPlan(name, seen + first + 1, str(defect))
        seen, previous = seen + len(plans), plans[-1:]
        if seen > current_limits().samples:
            raise over_limit(
                "samples", f"{name} has {seen:,} plans or more", instead="thin the chain"
            )
        repeats += int((moved == 0).sum())
        near_moves += int((np.minimum(moved, reading.nodes - moved) <= reading.nodes / 5).sum())
        codes.append(code.astype(np.int32))
        if block.weights is not None:
            codes[-1] = codes[-1][block.weights > 0]
            weights.append(block.weights[block.weights > 0])
            repeats += int((block.weights != 1).sum())
    series = np.concatenate(codes)
    if not len(series):
        raise InputError(f"every plan in {name} has weight 0; check that it is the right file")
    ends = np.concatenate(weights).cumsum() if weights else None
    return SavedChain(name, Chain(series, ends), repeats, near_moves, reading.notes)
