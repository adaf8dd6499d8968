"""Undo the shift in cut edges.

A target with energy ln f(c) has the marginal f(c) · Ω(c), where Ω(c) is the weight of all plans
with c cut edges. Adding −ln Ω(c) to the energy leaves f(c).
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from mewcheck.api import resolve
from mewcheck.api.sample import sample
from mewcheck.errors import InputError, TooLargeError, require_count
from mewcheck.model.energies import CutEdgeTable, Gaussian, Linear, Term
from mewcheck.model.observables import CutEdges
from mewcheck.model.problem import Problem
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.truth.draws import find_truth

_ROUNDS, _CHAINS, _THIN = 3, 2, 10
_FEWEST_VISITS = 200


@takes_numpy
def correct_shift(
    problem: Problem, *, steps: int = 2_000_000, seed: int = 0, jobs: int | None = None
) -> Problem:
    """Change a target so that cut edges follow the very curve that its energy describes.

    Far more plans have many cut edges than few, which shifts that curve. This divides their
    weight out: exactly where plans can be listed or counted, and otherwise by pilot runs,
    continued along a straight line beyond the counts that those reach.

    Parameters
    ----------
    problem : Problem
        With a `Gaussian` or `Linear` energy on `CutEdges`.
    steps : int
        The length of each pilot run.
    seed : int
        The seed of every random choice.
    jobs : int, optional
        The number of processes; one a core by default.

    Returns
    -------
    Problem
        The same, with one more term in its energy.

    Raises
    ------
    InputError
        If no energy is on cut edges, or the pilot runs are too short.

    Examples
    --------
    >>> import mewcheck
    >>> energy = mewcheck.Gaussian(mewcheck.CutEdges(), mean=4, beta=1)
    >>> problem = mewcheck.correct_shift(mewcheck.Problem("grid:3x3", 2, energy=energy))
    >>> cuts = mewcheck.enumerate_plans(problem).cut_edges
    >>> round(cuts[3].probability / cuts[5].probability, 6)
    1.0
    """
    resolve.require_problem(problem)
    require_count("steps", steps, least=10_000)
    wanted = [term for term in problem.target.energy if _on_cut_edges(term)]
    if not wanted:
        raise InputError("there is no energy on cut edges to correct; add gaussian:cut-edges,...")
    others = tuple(term for term in problem.target.energy if not _on_cut_edges(term))
    law = None
    with suppress(TooLargeError):
        law = find_truth(problem.with_target(replace(problem.target, energy=others))).cut_edge_law
    if law is not None:
        return _tilted(problem, -np.log(law, out=np.zeros_like(law), where=law > 0))
    counts = np.arange(len(problem.edges) + 1.0)
    log_f = np.sum([term.of(counts) for term in wanted], axis=0)
    correction = np.zeros(len(counts))
    for attempt in range(_ROUNDS):
        run = sample(
            _tilted(problem, correction),
            steps=steps,
            thin=_THIN,
            chains=_CHAINS,
            seed=seed + attempt,
            jobs=jobs,
        )
        cuts = run.values[CutEdges()][:, steps // _THIN // 10 :]
        visits = np.bincount(cuts.astype(int).ravel(), minlength=len(counts))
        correction = -_log_omega(visits, log_f + correction)
    return _tilted(problem, correction)


def _on_cut_edges(term: Term) -> TypeGuard[Gaussian | Linear]:
    return isinstance(term, Gaussian | Linear) and isinstance(term.observable, CutEdges)


def _tilted(problem: Problem, table: NDArray[np.float64]) -> Problem:
    energy = (*problem.target.energy, CutEdgeTable(tuple(table.tolist())))
    return problem.with_target(replace(problem.target, energy=energy))


def _log_omega(visits: NDArray[np.int64], energy: NDArray[np.float64]) -> NDArray[np.float64]:
    seen = np.flatnonzero(visits >= _FEWEST_VISITS)
    if len(seen) < 2:
        raise InputError(
            "the pilot chains met too few different numbers of cut edges to tell how common each "
            "is; give more steps"
        )
    measured, counts = np.log(visits[seen]) - energy[seen], np.arange(len(visits))
    slope = np.polyfit(seen, measured, 1, w=np.sqrt(visits[seen]))[0]
    return np.interp(counts, seen, measured) + slope * (counts - counts.clip(seen[0], seen[-1]))
