"""The exact checks of one sampler on one problem."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.sampler import Sampler
from mewcheck.checks.exact import balance, limit, paper, witness
from mewcheck.checks.exact.balance import Finding, Pairs
from mewcheck.model.exhibits import Chart, distribution_chart
from mewcheck.model.findings import Check, Counterexample, Evidence, Outcome
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import assignment_of
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.model.validity import state_defect
from mewcheck.replay.kernel import Kernel
from mewcheck.spaces.marked_trees import LiftedSpace


def invalid_step(problem: Problem, failure: StepFailed) -> Check:
    start = failure.start
    example = None
    if isinstance(start, tuple) and not state_defect(problem, start):
        example = witness.picture(problem, {"x": start}, [f"From x, {failure}"])
    message = f"The step fails: {failure}"
    return Check("valid-states", str(problem), "fail", "exact", message, {}, example)


def connectivity(kernel: Kernel, space: LiftedSpace) -> Check:
    label = limit.classes(kernel.moves)
    sizes = np.bincount(label)
    figures = {"classes": len(sizes), "largest_class": int(sizes.max())}
    split = f"{len(sizes):,} classes, the largest with {sizes.max():,} of {len(space):,} states"
    verdict: Outcome
    example = None
    if len(sizes) == 1:
        verdict, message = "pass", "Every state can reach every other."
    elif len(space) > paper.MOST_STATES:
        verdict, message = (
            "inconclusive",
            f"{split}; the space is too large to ask the paper's walk.",
        )
    elif not paper_connects(space):
        verdict = "warn"
        message = f"{split}. The paper's walk is reducible here too, so the start matters."
    else:
        verdict, message = "fail", f"{split}, where the paper's walk has one class."
        apart = {"x": space.state(0), "y": space.state(int(np.argmax(label != label[0])))}
        example = witness.picture(space.problem, apart, ["One of these never leads to the other."])
    return Check("connectivity", str(space.problem), verdict, "exact", message, figures, example)


def paper_connects(space: LiftedSpace) -> bool:
    """By moves likely enough for a sampler that computes in floats to make them."""
    moves = paper.paper_kernel(space).moves > 10 * balance.RESOLUTION
    return not limit.classes(moves).any()


@dataclass
class Examination:
    sampler: Sampler
    space: LiftedSpace
    kernel: Kernel
    tolerance: float = balance.TOLERANCE
    expect_paper: bool = False
    charts: list[Chart] = field(default_factory=list)

    def checks(self) -> list[Check]:
        pairs = balance.pairs_of(self.kernel)
        reversible = balance.detailed_balance(self.kernel, self.space, pairs, self.tolerance)
        kept = Finding(np.zeros(len(self.space), dtype=bool), reversible.evidence)
        if reversible.wrong.any():
            kept = balance.stationarity(self.kernel, self.space, self.tolerance)
        states = {"states": len(self.space), "plans": len(self.space.plans)}
        valid = f"Every step from each of {len(self.space):,} states ends in a balanced state."
        checks = [
            self._check("valid-states", "pass", "exact", valid, states),
            self._detailed_balance(pairs, reversible, biased=bool(kept.wrong.any())),
            self._stationarity(kept),
            connectivity(self.kernel, self.space),
            self._paper(),
        ]
        if self.kernel.certain:
            return checks
        return [replace(c, verdict="inconclusive") if c.verdict == "fail" else c for c in checks]

    def _check(
        self,
        name: str,
        verdict: Outcome,
        evidence: Evidence,
        message: str,
        figures: dict[str, Any],
        example: Counterexample | None = None,
    ) -> Check:
        if evidence == "float":
            message += f" Judged to a relative tolerance of {self.tolerance:g}."
            figures = figures | {"tolerance": self.tolerance}
        return Check(name, str(self.space.problem), verdict, evidence, message, figures, example)

    def _detailed_balance(self, pairs: Pairs, found: Finding, *, biased: bool) -> Check:
        count, total = int(found.wrong.sum()), len(pairs.first)
        figures = {"states": len(self.space), "pairs": total, "violations": count}
        if not count:
            message = f"The flows match on all {total:,} pairs."
            return self._check("detailed-balance", "pass", found.evidence, message, figures)
        message = f"The flows differ on {count:,} of {total:,} pairs."
        if not biased:
            message += " The chain is not reversible, which is no fault."
            return self._check("detailed-balance", "warn", found.evidence, message, figures)
        example = self._simplest(pairs.first[found.wrong], pairs.second[found.wrong], found)
        return self._check("detailed-balance", "fail", found.evidence, message, figures, example)

    def _simplest(self, first: NDArray, second: NDArray, found: Finding) -> Counterexample:
        space = self.space

        pairs = zip(first.tolist(), second.tolist(), strict=True)
        i, j = min(pairs, key=lambda pair: space.distance(*pair))
        x, y = space.state(i), space.state(j)
        number: Any = float if found.evidence == "float" else (lambda value: value)
        densities = tuple(number(space.densities[space.plan_index[k]]) for k in (i, j))
        chances = number(self.kernel.exactly(i, j)), number(self.kernel.exactly(j, i))
        lines = [
            witness.describe_move(space.problem, x, y),
            *witness.flow_lines((densities[0], densities[1]), chances),
            *witness.draws_between(self.sampler, space.problem, x, y),
        ]
        return witness.picture(space.problem, {"x": x, "y": y}, lines)

    def _stationarity(self, found: Finding) -> Check:
        space, count = self.space, int(found.wrong.sum())
        figures: dict[str, Any] = {"states": len(space), "unbalanced_states": count}
        figures["spectral_gap"] = limit.spectral_gap(self.kernel.moves)
        reached = limit.limit_from(self.kernel.moves, space.target) if count else space.target
        message = "The target is preserved."
        if count:
            message = f"The target is not preserved at {count:,} of {len(space):,} states."
        if reached is not None:
            true, claimed = (np.bincount(space.plan_index, law) for law in (reached, space.target))
            figures["bias_tv"] = float(np.abs(true - claimed).sum() / 2)
            figures["plan_law"] = self._plan_law(true, claimed)
            message += self._bias(true, claimed) if count else ""
        return self._check(
            "stationarity", "fail" if count else "pass", found.evidence, message, figures
        )

    def _plan_law(self, true: NDArray, claimed: NDArray) -> list[dict[str, Any]]:
        return [
            {"plan": assignment_of(plan), "stationary": float(p), "target": float(q)}
            for plan, p, q in zip(self.space.plans, true, claimed, strict=True)
        ]

    def _bias(self, true: NDArray, claimed: NDArray) -> str:
        problem, distance = self.space.problem, np.abs(true - claimed).sum() / 2
        if distance < 1e-12:
            return " Here the errors happen to cancel within each plan."
        cuts = CutEdges().values(problem, np.array(list(map(assignment_of, self.space.plans))))
        laws = {"target": (cuts, claimed), "the sampler's limit": (cuts, true)}
        self.charts.append(distribution_chart(str(problem), "cut edges", laws))
        return (
            f" In the long run its plans are {distance:.3g} from the target in total variation, "
            f"with a mean of {true @ cuts:.4g} cut edges against {claimed @ cuts:.4g}."
        )

    def _paper(self) -> Check:
        if len(self.space) > paper.MOST_STATES:
            verdict: Outcome = "inconclusive" if self.expect_paper else "skipped"
            message = f"Not compared above {paper.MOST_STATES:,} states."
            return self._check("paper-kernel", verdict, "exact", message, {})
        theirs = paper.paper_kernel(self.space)
        found = balance.equality(self.kernel, theirs, self.space, self.tolerance)
        count = int(found.wrong.sum())
        figures = {"equals_paper": not count, "differences": count}
        verdict, message = "pass", "The kernel equals the paper's."
        if count:
            verdict = "fail" if self.expect_paper else "warn"
            message = f"{count:,} transition probabilities differ from the paper's"
            message += "." if self.expect_paper else "; that alone is no fault."
        return self._check("paper-kernel", verdict, found.evidence, message, figures)
