"""Read saved runs into series of codes and a few whole plans, checking each plan on the way."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.audit.series import Chain
from mewcheck.errors import InputError
from mewcheck.io.ensembles.claims import Claim
from mewcheck.io.ensembles.formats import read_ensemble
from mewcheck.io.ensembles.node_order import refuse_corners, unassigned_label
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.graphs.corners import whole_at_corners
from mewcheck.model.columns import unused_populations
from mewcheck.model.plans import Assignments, Plan, plan_from_labels, renumbered
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.model.validity import have_weight, imbalance, plan_defect, weight_defect
from mewcheck.runtime.clock import require_time
from mewcheck.runtime.limits import current_limits, over_limit
from mewcheck.truth.law import PlanLaw

# What is kept of a run's start, to tell a copied run or dropped repeats: a few MB at most.
_OPENING_PLANS, _OPENING_STEPS = 1000, 200_000


@dataclass(frozen=True)
class SavedRun:
    name: str
    chain: Chain
    """Plan numbers where the plans are listed, and cut edges otherwise, with all weights."""
    steps: float
    repeats: int
    """Entries that stand for several steps, or that equal the one before."""
    opening: Assignments
    """Its first entries."""
    keys: NDArray[np.int64]
    """A hash of the plan at each of its first steps."""
    plans: Assignments
    """At evenly spaced steps."""
    importance: Floats | None
    """The weights of `plans`."""


@dataclass(frozen=True)
class InvalidPlan:
    name: str
    number: int
    defect: str


@dataclass(frozen=True)
class SavedFile:
    runs: list[SavedRun]
    invalid: InvalidPlan | None
    notes: list[str]
    particles: bool
    claim: Claim
    unsettled: list[str]
    references: dict[str, Assignments]


def load_file(reading: Reading, problem: Problem, law: PlanLaw | None, keep: int) -> SavedFile:
    """Of each run, from half of `keep` to `keep` whole plans are kept."""
    name, seen, invalid = str(reading.path), 0, None
    runs: dict[int, _Gatherer] = defaultdict(partial(_Gatherer, keep))
    scan = plan_scanner(problem, law)
    for block in read_ensemble(reading):
        require_time()
        plans, codes, keys = scan(block.labels)
        valid = codes >= 0
        if law is None and problem.target.may_forbid and valid.any():
            _, firsts, each = np.unique(keys[valid], return_index=True, return_inverse=True)
            valid[valid] = have_weight(problem, plans[valid][firsts])[each]
        if not valid.all():
            first = int(valid.argmin())
            invalid = InvalidPlan(name, seen + first + 1, _defect(reading, problem, block, first))
            break
        seen += len(plans)
        if seen > current_limits().samples:
            what = f"{name} has {seen:,} plans or more"
            raise over_limit("samples", what, instead="thin the chain")
        runs[block.run].add(block, plans, codes, keys)
    names = [name if len(runs) == 1 else f"run {k + 1} of {name}" for k in range(len(runs))]
    saved = [] if invalid else list(map(_Gatherer.finish, runs.values(), names))
    # They are in the graph's order only once the whole file is read.
    named = {} if invalid else reading.references
    references = {name: renumbered(plan[None])[0] for name, plan in named.items()}
    about = reading.notes, reading.algorithm == "smc", reading.claim, reading.unsettled
    return SavedFile(saved, invalid, *about, references)


def _defect(reading: Reading, problem: Problem, block: Block, first: int) -> str:
    labels = block.labels[first]
    plan = plan_from_labels(labels.tolist())
    if not (defect := plan_defect(problem, plan)):
        why = weight_defect(problem, plan) or "its energy is too low"
        return f"it has a weight of zero, as {why}"
    if marker := unassigned_label(reading, labels):
        return f"{defect}; {marker} may mark a node in no district"
    refuse_corners(reading, block.labels[first:])
    _refuse_other_populations(problem, plan, defect)
    if whole_at_corners(problem.graph, problem.node_ids, labels[None]):
        return f"{defect}, though it is under queen adjacency, which --adjacency queen selects"
    return defect


def _refuse_other_populations(problem: Problem, plan: Plan, defect: str) -> None:
    """A plan that is uneven only in its numbers of nodes shows a missing flag, and no fault."""
    (lo, hi), nodes = problem.bounds, len(problem.populations)
    if defect != imbalance(problem, plan):
        return
    for name, people in unused_populations(problem.graph, problem.populations).items():
        shares = [Fraction(sum(people[node] for node in each), sum(people)) for each in plan]
        if all(lo - 1 < share * nodes < hi + 1 for share in shares):  # bounds are whole nodes
            raise InputError(
                f"each node counted as 1, so {defect}; the plan is balanced in the column "
                f"{name!r}, so give that with --pop-col"
            )


def plan_scanner(
    problem: Problem, law: PlanLaw | None
) -> Callable[[NDArray], tuple[Any, Any, Any]]:
    if law is None:
        from mewcheck.compiled.scan import Scanner

        return Scanner(problem)

    def look_up(labels: NDArray) -> tuple[Any, Any, Any]:
        numbers = law.index(plans := renumbered(labels))
        return plans, numbers, numbers

    return look_up


class _Gatherer:
    def __init__(self, keep: int) -> None:
        self.keep, self.stride, self.steps, self.entries = keep, 0.0, 0.0, 0
        self.repeats, self.last_key, self.weighted = 0, None, False
        self.parts: dict[str, list[NDArray]] = defaultdict(list)

    def add(self, block: Block, plans: Assignments, codes: NDArray, keys: NDArray) -> None:
        lasts = np.ones(len(plans)) if block.weights is None else block.weights
        logs = np.zeros(len(plans)) if block.log_importance is None else block.log_importance
        self.weighted |= block.log_importance is not None
        counts = (lasts > 0) & (logs > -np.inf)
        plans, codes, keys = plans[counts], codes[counts], keys[counts]
        lasts, logs = lasts[counts], logs[counts]
        if not len(plans):
            return
        parts, ends = self.parts, self.steps + lasts.cumsum()
        self.repeats += int((lasts != 1).sum() + (keys[1:] == keys[:-1]).sum())
        self.repeats += int(keys[0] == self.last_key)
        parts["codes"].append(codes.astype(np.int32))
        # Views of one number, which take no room, stand for weights that the file does not have.
        for name, values, plain in (("lasts", lasts, 1.0), ("logs", logs, 0.0)):
            unused = (values == plain).all()
            parts[name].append(np.broadcast_to(plain, len(values)) if unused else values)
        if self.entries < _OPENING_PLANS:
            parts["opening"].append(plans[: _OPENING_PLANS - self.entries].copy())
        if self.steps < _OPENING_STEPS:
            parts["keys"].append(keys[self._entries_at(ends, 1, _OPENING_STEPS)])
        self.stride = self.stride or min(1.0, float(lasts.mean()))
        while ends[-1] > self.stride * self.keep:
            self.stride *= 2
            for name in ("plans", "kept logs"):
                parts[name] = [np.concatenate(parts[name])[::2]] if parts[name] else []
        kept = self._entries_at(ends, self.stride, np.inf)
        parts["plans"].append(plans[kept])
        parts["kept logs"].append(logs[kept])
        self.steps, self.entries, self.last_key = ends[-1], self.entries + len(plans), keys[-1]

    def _entries_at(self, ends: Floats, stride: float, stop: float) -> NDArray[np.int64]:
        """Which entries of the block hold the steps that are multiples of `stride`."""
        multiples = np.arange(np.ceil(self.steps / stride), np.ceil(min(ends[-1], stop) / stride))
        return np.searchsorted(ends, multiples * stride, "right").clip(max=len(ends) - 1)

    def finish(self, name: str) -> SavedRun:
        if not self.entries:
            raise InputError(f"every plan in {name} has weight 0; check that it is the right file")
        whole = {key: np.concatenate(parts) for key, parts in self.parts.items()}
        weights, importance = whole["lasts"], None
        if self.weighted:
            weights = weights * np.exp(whole["logs"] - whole["logs"].max())
            weights *= self.steps / weights.sum()
            importance = np.exp(whole["kept logs"] - whole["kept logs"].max())
        chain = Chain(whole["codes"], None if (weights == 1).all() else weights.cumsum())
        kept = whole["opening"], whole["keys"], whole["plans"]
        return SavedRun(name, chain, self.steps, self.repeats, *kept, importance)
