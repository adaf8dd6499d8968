"""The files of an audit, and how to read them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.audit.saved import InvalidPlan, SavedFile, SavedRun, load_file, plan_scanner
from mewcheck.io.ensembles.reading import NodeOrder, Orientation, Reading
from mewcheck.model.findings import Check, Findings
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers
from mewcheck.truth.law import PlanLaw


class Loaded(NamedTuple):
    runs: list[SavedRun]
    particles: bool
    """Whether a file says that its runs are sets of particles."""
    found: Findings
    """Notes on the files, and a failure for each that holds an invalid plan."""


@dataclass(frozen=True)
class Sources:
    paths: Sequence[Path]
    plans_in: Orientation | None = None
    node_order: NodeOrder | None = None
    levels: Sequence[str] | None = None

    def load(self, problem: Problem, law: PlanLaw | None, keep: int, workers: Workers) -> Loaded:
        """Of each run, from half of `keep` to `keep` whole plans are kept."""

        def read(path: Path) -> SavedFile:
            layout = partial(_all_valid, problem, law), self.plans_in, self.node_order, self.levels
            made_for: Any = {"populations": problem.populations, "districts": problem.districts}
            reading = Reading(path, problem.graph, problem.node_ids, *layout, **made_for)
            return load_file(reading, problem, law, keep)

        files = list(workers.map(read, self.paths, label="Reading"))
        found = Findings([_invalid(file.invalid) for file in files if file.invalid])
        for file in files:
            found.extend(Findings(notes=[*file.notes, *_recorded(problem, file)]))
        runs = [run for file in files for run in file.runs]
        return Loaded(runs, any(file.particles for file in files), found)


def _all_valid(problem: Problem, law: PlanLaw | None, labels: NDArray[np.integer]) -> bool:
    return bool((plan_scanner(problem, law)(labels)[1] >= 0).all())


def _invalid(found: InvalidPlan) -> Check:
    message = f"Plan {found.number:,} of {found.name} is not valid: {found.defect}."
    figures = {"file": found.name, "plan": found.number}
    return Check("valid-plans", "", "fail", "exact", message, figures, claims=["valid"])


def _recorded(problem: Problem, file: SavedFile) -> list[str]:
    power, target = file.recorded.get("compactness"), problem.target
    if power is None or (power, 0) == (float(target.forest_power), target.quotient_power):
        return []
    flag = "--target forest" if power == 1 else f"--powers {power:g} 0"
    return [f"The plans were saved with compactness {power:g}, which claims {flag}."]
