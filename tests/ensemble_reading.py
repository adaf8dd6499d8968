"""Read an ensemble as `audit` does, and stop there."""

import numpy as np

from mewcheck.io.ensembles.formats import read_ensemble
from mewcheck.io.ensembles.reading import Reading
from mewcheck.model.plans import plan_from_labels, renumbered
from mewcheck.model.validity import plan_defect


def reading_of(path, problem, **options):
    def all_valid(rows):
        return not any(plan_defect(problem, plan_from_labels(row)) for row in rows.tolist())

    known = {"populations": problem.populations, "districts": problem.districts}
    return Reading(path, problem.graph, problem.node_ids, all_valid, **known, **options)


def read(path, problem, **options):
    """A row for each step, with districts numbered from 0."""
    rows = [
        np.repeat(block.labels, 1 if block.weights is None else block.weights.astype(int), axis=0)
        for block in read_ensemble(reading_of(path, problem, **options))
    ]
    return renumbered(np.concatenate(rows)).tolist()
