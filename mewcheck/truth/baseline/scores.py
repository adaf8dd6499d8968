"""The observables of a baseline's plans, and their weights, each worked out once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mewcheck.model.energies import Custom
from mewcheck.model.features import IMBALANCE, imbalance
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, batches
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats, PlanTotals
from mewcheck.runtime.workers import Workers
from mewcheck.truth.protocol import Score


class Scores:
    """The population imbalance, the Python energy, cut edges, and all that is observed."""

    def __init__(self, problem: Problem, observe: Sequence[Score]) -> None:
        energy = problem.target.energy
        self.problem, self.observe = problem, list(observe)
        self.reweighted = [term for term in energy if isinstance(term, Custom)]
        terms = (*energy, *problem.target.require)
        read = [term.observable for term in terms if not isinstance(term, Custom)]
        self._scores = [*dict.fromkeys([CutEdges(), *read]), *observe]
        named = (getattr(score, "name", None) or str(score) for score in self._scores)
        self.names = ["the Python energy", "whether the Python energy is -inf", IMBALANCE, *named]
        self._thin, self._values = 0, np.empty((0, 0, 0))

    def along(self, plans: Assignments, thin: int, workers: Workers) -> Floats:
        """The axes are (score, chain, record). While `thin` stands, chains only gain records."""
        if thin != self._thin:
            self._thin, self._values = thin, np.empty((len(self.names), len(plans), 0))
        if (known := self._values.shape[2]) < plans.shape[1]:
            problem, scores, reweighted = self.problem, self._scores, self.reweighted
            added = workers.map(
                lambda chain: _values(problem, scores, reweighted, chain),
                list(plans[:, known:]),
                label="Baseline: observing",
            )
            self._values = np.concatenate([self._values, np.stack(list(added), axis=1)], axis=2)
        return self._values

    def of(self, plans: Assignments) -> Floats:
        """The axes are (score, plan)."""
        return _values(self.problem, self._scores, self.reweighted, plans)

    def row_of(self, score: Score) -> int:
        return len(self.names) - len(self._scores) + self._scores.index(score)


def python_energy(values: Floats) -> Floats:
    """From the values of `Scores`, which are all finite."""
    return np.where(values[1], -np.inf, values[0])


def _values(
    problem: Problem, scores: Sequence[Score], reweighted: Sequence[Custom], plans: Assignments
) -> Floats:
    def of_batch(batch: Assignments) -> list[Floats]:
        energy = sum((term.values(problem, batch) for term in reweighted), np.zeros(len(batch)))
        observed = (score.values(problem, batch) for score in scores)
        barred = np.isneginf(energy)
        energy[barred] = 0
        return [energy, barred.astype(float), imbalance(PlanTotals(problem, batch)), *observed]

    return np.hstack([of_batch(plans[rows]) for rows in batches(len(plans), plans.shape[1])])
