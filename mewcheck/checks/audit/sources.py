"""The files of an audit, and how to read them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.audit.own_problem import as_claimed, compared, with_counties
from mewcheck.checks.audit.saved import InvalidPlan, SavedFile, SavedRun, load_file, plan_scanner
from mewcheck.errors import InputError, require_choice, suggest
from mewcheck.io.ensembles.formats import read_claim, read_ensemble
from mewcheck.io.ensembles.named_plans import read_named_plans
from mewcheck.io.ensembles.reading import NodeOrder, Orientation, Reading
from mewcheck.io.graphs.assembly import all_columns
from mewcheck.io.graphs.corners import in_pieces
from mewcheck.io.r_objects import forget_kept
from mewcheck.io.text.code_pages import require_encoding
from mewcheck.model.columns import find_column
from mewcheck.model.findings import Check, Findings
from mewcheck.model.plans import Assignments, renumbered
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers
from mewcheck.truth.law import PlanLaw

_UNSETTLED = "unsettled"
"""Among the figures, from `load` to `refuse_unsettled_fail`; no report has it."""


class Loaded(NamedTuple):
    runs: list[SavedRun]
    particles: bool
    """Whether a file says that its runs are sets of particles."""
    found: Findings
    """Notes on the files, and a failure for each that holds an invalid plan."""
    references: dict[str, Assignments]
    """The files' named plans, each a row of labels from 0 in node order. They may be invalid."""


@dataclass(frozen=True)
class Sources:
    paths: Sequence[Path]
    plans_in: Orientation | None = None
    node_order: NodeOrder | None = None
    levels: Sequence[str] | None = None
    weight_col: str | None = None
    accepted_only: bool = False
    encoding: str | None = None

    def __post_init__(self) -> None:
        require_choice("plans_in", self.plans_in, ("rows", "columns", None))
        require_choice("node_order", self.node_order, ("graph", "ids", None))
        require_encoding(self.encoding)
        if not isinstance(self.weight_col, str | None):
            raise InputError(f"weight_col={self.weight_col!r} must be the name of a field")
        if not self.paths:
            raise InputError("there is nothing to audit; give at least one file")

    @property
    def settings(self) -> dict[str, Any]:
        """Those that were given, for a report's `rerun`."""
        return {name: value for name, value in vars(self).items() if value and name != "paths"}

    def own_problem(self, problem: Problem) -> Problem:
        """With the first file's districts, bounds, target and counties, unless they were given."""
        first = self._reading(self.paths[0], problem)
        problem = as_claimed(problem, claim := read_claim(first.file), first.path)
        if claim.counties and problem.county_of is None:
            # Only its plans settle which of the file's nodes is which.
            next(read_ensemble(first := self._reading(first.path, problem)))
            return with_counties(problem, first.claim.counties)
        return problem

    def plans(self, problem: Problem) -> Iterator[Assignments]:
        """All of them, read afresh, a block at a time."""
        for path in self.paths:
            for block in read_ensemble(self._reading(path, problem)):
                yield renumbered(block.labels)

    def load(self, problem: Problem, law: PlanLaw | None, keep: int, workers: Workers) -> Loaded:
        """Of each run, from half of `keep` to `keep` whole plans are kept."""

        def read(path: Path) -> SavedFile:
            return load_file(self._reading(path, problem, law), problem, law, keep)

        files = list(workers.map(read, self.paths, label="Reading"))
        forget_kept()
        found = Findings([_invalid(file.invalid) for file in files if file.invalid])
        references, unsettled = dict[str, Assignments](), list[str]()
        for path, file in zip(self.paths, files, strict=True):
            notes, reasons = compared(problem, file.claim, path)
            found.extend(Findings(notes=[*file.notes, *notes]))
            unsettled += [*file.unsettled, *reasons]
            for name, plan in file.references.items():
                if (references.setdefault(name, plan) != plan).any():
                    references[f"{name} of {path.name}"] = plan
        if unsettled:
            found.figures[_UNSETTLED] = unsettled
        runs = [run for file in files for run in file.runs]
        return Loaded(runs, any(file.particles for file in files), found, references)

    def _reading(self, path: Path, problem: Problem, law: PlanLaw | None = None) -> Reading:
        known: Any = {"populations": problem.populations, "districts": problem.districts}
        valid = partial(_all_valid, problem, law)
        return Reading(path, problem.graph, problem.node_ids, valid, **known, **self.settings)


def refuse_unsettled_fail(found: Findings) -> None:
    """A fail may rest on what a file says and the audit did not use. An invalid plan does not."""
    reasons = found.figures.pop(_UNSETTLED, [])
    failed = [check for check in found.checks if check.verdict == "fail"]
    if reasons and failed and not any(check.claims == ["valid"] for check in failed):
        raise InputError(
            "the plans as read do not follow the target, but that is no verdict on their sampler: "
            + ". Also, ".join(reasons[:3])  # more would bury the first
        )


def named_plans(
    problem: Problem, source: str | os.PathLike[str], encoding: str | None = None
) -> dict[str, Assignments]:
    """The plans in a file or in a column of the graph, as in `Loaded.references`.

    They need not be balanced. Contiguity matters only where a file does not name its nodes.
    """

    def contiguous(rows: NDArray[np.integer]) -> bool:
        return not any(in_pieces(problem.edges, row) for row in rows.tolist())

    known: Any = {"districts": problem.districts, "encoding": encoding, "has_flags": False}
    reading = Reading(Path(source), problem.graph, problem.node_ids, contiguous, **known)
    if reading.path.is_file() or not isinstance(source, str):
        plans = read_named_plans(reading)
    else:
        try:
            column = find_column(problem.graph, source)
        except InputError:
            hint = suggest(source, all_columns(problem.graph))
            raise InputError(f"{source!r} is no file, and no column of the graph; {hint}") from None
        values = zip(problem.node_ids, problem.graph.nodes(data=column), strict=True)
        labels = [reading.code(label, f"node {node!r}") for node, (_, label) in values]
        if (count := len(set(labels))) != problem.districts:
            raise InputError(
                f"the column {column!r} has {count} districts, and not {problem.districts}; "
                "check that it is a plan for this problem"
            )
        plans = {str(column): labels}
    return {name: renumbered(np.array([plan]))[0] for name, plan in plans.items()}


def _all_valid(problem: Problem, law: PlanLaw | None, labels: NDArray[np.integer]) -> bool:
    """A list lacks the plans of no weight, which are a fault of the sample, not of its layout."""
    scan = plan_scanner(problem, None if problem.target.may_forbid else law)
    return bool((scan(labels)[1] >= 0).all())


def _invalid(found: InvalidPlan) -> Check:
    message = (
        f"Plan {found.number:,} of {found.name} is not valid: {found.defect}. Check that the "
        "graph, bounds and constraints are those that it was drawn with."
    )
    figures = {"file": found.name, "plan": found.number}
    return Check("valid-plans", "", "fail", "exact", message, figures, claims=["valid"])
