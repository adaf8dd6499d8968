"""What a whole kernel says of the three claims."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact import balance, limit, paper, witness
from mewcheck.checks.exact.balance import Pairs, Violations
from mewcheck.checks.exact.connectivity import connectivity
from mewcheck.checks.other_targets import fitting_targets
from mewcheck.model.exhibits import distribution_chart
from mewcheck.model.findings import Check, Claim, Counterexample, Doubt, Evidence, Outcome
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import assignment_of
from mewcheck.model.problem import Problem
from mewcheck.replay.kernel import Kernel
from mewcheck.spaces.marked_trees import LiftedSpace
from mewcheck.spaces.space import Space

HARMLESS_BIAS = 1e-6
"""A violation in floats whose long-run bias is under this only warns: single precision gives
such, and a run would need a million million draws to show it."""
_ROUGHLY = 1e-5  # a hundred roundings in single precision


def distance_between(law: NDArray, target: NDArray) -> float:
    """In total variation."""
    return float(np.abs(law - target).sum() / 2)


def cut_edges_in(space: Space) -> NDArray[np.float64]:
    return CutEdges().values(space.problem, np.array(list(map(assignment_of, space.plans))))


class Examination:
    def __init__(self, case: Case, space: Space, kernel: Kernel) -> None:
        self.case, self.space, self.kernel = case, space, kernel
        self.found = Found()
        self.suspects: list[int] = []
        """The states of the counterexample, if there is one."""

    def findings(self) -> Found:
        space, kernel, tolerance = self.space, self.kernel, self.case.tolerance
        pairs = balance.pairs_of(kernel)
        unequal = balance.detailed_balance(kernel, space, pairs, tolerance)
        unkept = Violations(np.zeros(len(space), dtype=bool), unequal.evidence)
        if unequal.wrong.any():
            unkept = balance.stationarity(kernel, space, tolerance)
        stationarity = self._stationarity(unkept)
        biased = stationarity.verdict == "fail"
        states = {"states": len(space), "plans": len(space.plans)}
        kind = "valid" if space.problem.target.may_forbid else "balanced"
        valid = f"Every step from each of {len(space):,} states ends in a {kind} state."
        checks = [
            self._check("valid-states", "pass", "exact", valid, states, claim="valid"),
            self._detailed_balance(pairs, unequal, stationarity.verdict),
            stationarity,
            connectivity(kernel.moves, space, keeps=not biased, allowed=self.case.allow_reducible),
            *self._paper(),
            *(self._other_targets() if biased else ()),
        ]
        if not kernel.certain:
            unsure = partial(replace, verdict="inconclusive", doubt="not-replayed")
            checks = [unsure(check) if check.verdict == "fail" else check for check in checks]
        self.found.checks += checks
        self.found.notes += kernel.caveats
        reversible = not unequal.wrong.any() or self._is_reversible(pairs)
        self.found.facts.add("reversible" if reversible else "irreversible")
        return self.found

    @cached_property
    def _reached(self) -> NDArray[np.float64] | None:
        return limit.limit_from(self.kernel.moves, self.space.target)

    def _is_reversible(self, pairs: Pairs) -> bool:
        """With respect to its own limit, which need not be the target."""
        if self._reached is None:
            return False
        chances = np.append(0.0, self.kernel.moves.data)
        there = self._reached[pairs.first] * chances[pairs.forward]
        return bool(
            np.allclose(
                there, self._reached[pairs.second] * chances[pairs.backward], _ROUGHLY, 1e-14
            )
        )

    def _check(
        self,
        name: str,
        verdict: Outcome,
        evidence: Evidence,
        message: str,
        figures: dict[str, Any],
        example: Counterexample | None = None,
        claim: Claim | None = None,
    ) -> Check:
        if evidence == "float":
            message += f" Judged to a relative tolerance of {self.case.tolerance:g}."
            figures = figures | {"tolerance": self.case.tolerance}
        doubt: Doubt | None = "not-replayed" if verdict == "inconclusive" else None
        claims = [claim] if claim else []
        return self.case.finding(name, verdict, evidence, message, figures, example, claims, doubt)

    def _detailed_balance(self, pairs: Pairs, found: Violations, kept: Outcome) -> Check:
        count, total = int(found.wrong.sum()), len(pairs.first)
        figures = {"states": len(self.space), "pairs": total, "violations": count}
        if not count:
            message = f"The flow is the same both ways for all {total:,} pairs of states."
            return self._check("detailed-balance", "pass", found.evidence, message, figures)
        message = f"The flow is not the same both ways for {count:,} of {total:,} pairs of states."
        if kept != "fail":
            message += " That is no fault, since it keeps the target all the same." * (
                kept == "pass"
            )
            return self._check("detailed-balance", "warn", found.evidence, message, figures)
        example = self._simplest(pairs.first[found.wrong], pairs.second[found.wrong], found)
        return self._check(
            "detailed-balance", "fail", found.evidence, message, figures, example, "keeps"
        )

    def _simplest(self, first: NDArray, second: NDArray, found: Violations) -> Counterexample:
        space = self.space
        pairs = zip(first.tolist(), second.tolist(), strict=True)
        i, j = self.suspects = list(min(pairs, key=lambda pair: space.distance(*pair)))
        x, y = space.state(i), space.state(j)
        number: Any = float if found.evidence == "float" else (lambda value: value)
        densities = tuple(number(space.densities[space.plan_index[k]]) for k in (i, j))
        chances = number(self.kernel.exactly(i, j)), number(self.kernel.exactly(j, i))
        lines = [
            witness.describe_move(space.problem, x, y),
            *witness.flow_lines((densities[0], densities[1]), chances),
            *witness.draws_between(self.case.sampler, space.problem, x, y),
        ]
        return witness.picture(space.problem, {"x": x, "y": y}, lines)

    def _stationarity(self, found: Violations) -> Check:
        space, count = self.space, int(found.wrong.sum())
        figures: dict[str, Any] = {"states": len(space), "unbalanced_states": count}
        figures["spectral_gap"] = limit.spectral_gap(self.kernel.moves)
        reached = self._reached if count else space.target
        verdict: Outcome = "fail" if count else "pass"
        message = "It keeps the target."
        if count:
            message = (
                f"It does not keep the target: one step changes the probability of {count:,} "
                f"of {len(space):,} states."
            )
        if reached is not None:
            true, claimed = (np.bincount(space.plan_index, law) for law in (reached, space.target))
            figures["bias_tv"] = distance_between(true, claimed)
            figures["plan_law"] = [
                {"plan": assignment_of(plan), "stationary": float(p), "target": float(q)}
                for plan, p, q in zip(space.plans, true, claimed, strict=True)
            ]
            self.found.facts |= {"bars"} if (true[claimed > 0] == 0).any() else set()
            on_states = distance_between(reached, space.target)
            if count and found.evidence == "float" and on_states < HARMLESS_BIAS:
                verdict = "warn"
                message += f" Its long-run bias is only {on_states:.1g}, as rounding would give."
            elif count:
                message += self._bias(true, claimed)
        return self._check("stationarity", verdict, found.evidence, message, figures, claim="keeps")

    def _bias(self, true: NDArray, claimed: NDArray) -> str:
        problem, distance = self.space.problem, distance_between(true, claimed)
        if distance < 1e-12:
            return (
                " Here the errors happen to cancel within each plan; on other graphs they need not."
            )
        cuts = cut_edges_in(self.space)
        laws = {"target": (cuts, claimed), "the sampler, in the long run": (cuts, true)}
        self.found.charts.append(distribution_chart(str(problem), "cut edges", laws))
        return (
            f" However long it runs, its plans are {distance:.3g} from the target in total "
            f"variation, with a mean of {true @ cuts:.4g} cut edges where the target has "
            f"{claimed @ cuts:.4g}."
        )

    def _other_targets(self) -> list[Check]:
        rough = replace(self.kernel, rounded=True)

        def fits(other: Problem) -> bool:
            space = replace(self.space, problem=other)
            if np.abs(space.target - self.space.target).sum() <= HARMLESS_BIAS:
                return False
            return not balance.stationarity(rough, space, self.case.tolerance).wrong.any()

        affordable = len(self.space) <= paper.MOST_STATES
        named = fitting_targets(self.space.problem, fits, "float") if affordable else []
        return named or self._tilt()

    def _tilt(self) -> list[Check]:
        """An energy on cut edges that was not stated, or that has another slope in the code."""
        space, cuts = self.space, cut_edges_in(self.space)
        if self._reached is None or len(set(cuts)) < 3:  # any two counts lie on a line
            return []
        with np.errstate(all="ignore"):
            true, claimed = (
                np.bincount(space.plan_index, p) for p in (self._reached, space.target)
            )
            gaps = np.log(true / claimed)
            slope = float((gaps[cuts.argmax()] - gaps[cuts.argmin()]) / np.ptp(cuts))
            if not np.ptp(gaps - slope * cuts) < _ROUGHLY < abs(slope):
                return []
        message = (
            "Its plans follow the target times an energy on cut edges. If that is meant, add "
            f"--energy linear:cut-edges,slope={slope:.12g}."
        )
        return [self.case.finding("other-energy", "warn", "float", message, {"slope": slope})]

    def _paper(self) -> list[Check]:
        expected = self.case.expect_paper
        if not isinstance(self.space, LiftedSpace):
            return []
        if len(self.space) > paper.MOST_STATES:
            verdict: Outcome = "inconclusive" if expected else "skipped"
            message = (
                f"It is not compared with the paper's walk above {paper.MOST_STATES:,} "
                "states; use a smaller graph."
            )
            return [self._check("paper-kernel", verdict, "exact", message, {})]
        theirs = paper.paper_kernel(self.space)
        found = balance.equality(self.kernel, theirs, self.space, self.case.tolerance)
        count = int(found.wrong.sum())
        figures = {"equals_paper": not count, "differences": count}
        verdict, message = "pass", "Its transition matrix equals that of the paper's walk."
        if count:
            rounding = (
                found.evidence == "float"
                and not balance.equality(
                    replace(self.kernel, rounded=True), theirs, self.space, _ROUGHLY
                ).wrong.any()
            )
            verdict = "fail" if expected and not rounding else "warn"
            message = f"{count:,} transition probabilities differ from those of the paper's walk"
            message += (
                ", by rounding." if rounding else "." if expected else "; that alone is no fault."
            )
        return [self._check("paper-kernel", verdict, found.evidence, message, figures)]
