"""A proof on one problem, or else a refutation by a real target, or else the reason for neither."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mewcheck.adapters.in_process import NeedsNumbers
from mewcheck.adapters.python import PythonSampler
from mewcheck.adapters.uniform_trees import noting_tree_calls
from mewcheck.adapters.watchdog import WrongGenerator
from mewcheck.checks.case import Case, Found, Method
from mewcheck.checks.diagnosis import diagnosis
from mewcheck.checks.exact.confirmation import confirm
from mewcheck.checks.exact.connectivity import connectivity
from mewcheck.checks.exact.tree_functions import check_tree_functions
from mewcheck.checks.proofs.identities import A, B, refute
from mewcheck.checks.proofs.numbers import FLOAT_SCALES, Prediction, Scale, holds
from mewcheck.checks.proofs.proof import Proof, attempt_proof
from mewcheck.checks.proofs.weights import ReadsTarget, plan_symbols, uneven_weights, with_weights
from mewcheck.errors import StepTimedOut, some_of
from mewcheck.model.energies import Custom, CutEdgeTilt
from mewcheck.model.findings import Check, Claim, Doubt, out_of_time
from mewcheck.model.plans import in_order
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.model.targets import NAMED_POWERS, Target
from mewcheck.replay.script import NotReplayable
from mewcheck.replay.symbolic import CannotCarrySymbols, Sign
from mewcheck.runtime.clock import OutOfTime
from mewcheck.runtime.workers import SERIAL
from mewcheck.verdict.judge import judge
from mewcheck.verdict.own_trees import on_its_own_trees

_WEIGHTS_TRIED = 3  # each is a whole exact check, and the first nearly always serves
_SECONDS_TO_SCREEN = 10  # nominal; an eighth of a check's, as a window gets


def prove_all(cases: list[Case], prover: type[Prover]) -> Found:
    return on_its_own_trees(cases, lambda cases: _prove_all(cases, prover))


def _prove_all(cases: list[Case], prover: type[Prover]) -> Found:
    """One refutation or one obstacle answers for the rest. A failure to connect does not."""
    found, results = Found(), []
    try:
        with closing(_findings_on_each(cases, prover)) as outcomes:
            for result in outcomes:
                results.append(result)
                found.absorb(result)
                is_open = result.doubts("unproved") and not result.failed
                if result.is_wrong or result.doubts("hung") or is_open:
                    break
        if found.failed:
            found.checks += diagnosis(cases, stale="stale" in found.facts)
    except OutOfTime:
        found.checks.append(out_of_time(str(cases[min(len(results), len(cases) - 1)].problem)))
    if cases[0].allow_reducible and results and all(each.never_moves for each in results):
        message = "It never moves, and so keeps any target. Prove it where it can move."
        found.checks.append(
            cases[0].finding("coverage", "inconclusive", "exact", message, doubt="uncovered")
        )
    return found


def _findings_on_each(cases: list[Case], prover: type[Prover]) -> Generator[Found, None, None]:
    """Several problems take a core each; one alone takes them all."""
    if len(cases) == 1:
        yield prover(cases[0]).findings()
        return
    refute(A - B + Sign(A - B, 1))  # SymPy loads much on first use, which each fork would repeat
    yield from cases[0].workers.map(
        lambda case: prover(replace(case, workers=SERIAL)).findings(), cases, label="Problems"
    )


class Prover:
    def __init__(self, case: Case) -> None:
        self.case, self.space = case, case.sampler.kind.space(case.problem)
        self.uneven = with_weights(self.space, uneven_weights(self.space))
        self.label = str(self.uneven)

    def findings(self) -> Found:
        case, sampler = self.case, self.case.sampler
        if not isinstance(sampler, PythonSampler) or sampler.lifts_plans:
            return self._open(
                "A proof runs the step on symbols in place of numbers, which only a Python "
                "function of (problem, state, rng) allows; use `check`."
            )
        try:
            sampler.habits = case.workers.alone(self._habits)
            return self.attempt()
        except ReadsTarget:
            reason = (
                "It reads the target's settings and not only its weights, so no proof "
                "covers every target; use `check`."
            )
            return self._refutation(self._named_targets()) or self._open(reason)
        except (NeedsNumbers, CannotCarrySymbols, StepFailed, WrongGenerator) as obstacle:
            reason = (
                "A proof runs the step on symbols in place of weights, and this code does "
                f"not allow that: {obstacle}. Use `check`."
            )
        except NotReplayable as obstacle:
            reason = f"The step cannot be replayed for a proof: {obstacle}. Use `check`."
        except StepTimedOut as timeout:
            return self._open(f"Stopped: {timeout}.", doubt="hung")
        found = self._unproved(reason)
        return found if found.is_wrong else self._refutation([case.problem], "auto") or found

    def attempt(self) -> Found:
        return self._conclude(self.case.workers.alone(lambda: attempt_proof(self.case, self.space)))

    def _habits(self) -> Any:
        self.case.sampler.prepare(self.case.problem, self.space.state(0))
        return self.case.sampler.habits

    def _conclude(self, proof: Proof) -> Found:
        figures: dict[str, Any] = {"states": len(self.space), "pairs": proof.pairs}
        figures |= {"identities": proof.identities, "violations": len(proof.refuted)}
        if proof.ratios and proof.ratios.verdict == "fail":
            if proof.own_symbols and not proof.reads_weights:
                return Found([replace(proof.ratios, problem=self.label)])
            reason = (
                "The ratios that it reports could not be shown right for all weights, nor wrong "
                "for any; use `check`."
            )
            return self._refutation([self.uneven, *self._named_targets()]) or self._open(reason)
        if proof.refuted:
            return self._refuted(proof, figures)
        if proof.undecided:
            reason = (
                f"{proof.undecided:,} of {proof.pairs:,} pairs of states could not be "
                "decided; use `check`."
            )
            return self._unproved(reason, figures)
        if proof.ratios and proof.ratios.evidence == "float":
            reason = (
                "Detailed balance holds, but only to the rounding of floats, which is no proof. "
                "Write its ratio and its chances as Fraction(a, b), in place of a / b."
            )
            return self._unproved(reason, figures)
        if scales := self._scales_that_differ(proof):
            reason = (
                f"It takes other steps when the weights are {scales[0].name} than when they "
                "are symbols, so no proof covers it; use `check`."
            )
            return self._refutation_at(scales) or self._open(reason)
        message = (
            f"Detailed balance is proved for all positive weights: {proof.pairs:,} pairs of "
            f"states, {proof.identities:,} distinct identities."
        )
        claims: list[Claim] = ["valid", "keeps"]
        checks = [Check("proof", "", "pass", "symbolic", message, figures, None, claims)]
        if proof.ratios:
            checks = [replace(proof.ratios, evidence="symbolic", claims=claims)]
        allowed = self.case.allow_reducible
        reach = connectivity(proof.kernel.moves, self.space, keeps=True, allowed=allowed)
        checks.append(replace(reach, message=f"At one set of weights: {reach.message}"))
        if not proof.own_symbols:
            checks += self.case.workers.alone(lambda: self._real_steps(proof))
        if proof.ratios:  # one finding, with whatever else has passed folded into it
            shown: list[Claim] = [*claims, "reaches"] if reach.verdict == "pass" else claims
            checks = [replace(checks[0], claims=shown), *(c for c in checks if c.verdict != "pass")]
        return Found([replace(check, problem=self.label) for check in checks])

    def _scales_that_differ(self, proof: Proof) -> list[Scale]:
        def differing(predictions: list[Prediction]) -> list[Prediction]:
            case, space = self.case, self.space
            return case.workers.alone(lambda: [p for p in predictions if not holds(case, space, p)])

        # Each suspect is tried again alone, for a step may have kept the weights of another.
        return [each.scale for each in differing(proof.predictions) if differing([each])]

    def _real_steps(self, proof: Proof) -> list[Check]:
        """Raises `NotReplayable` if, with numbers, the step does not do what was proved of it."""
        case = replace(self.case, problem=self.uneven)
        space = replace(self.space, problem=self.uneven)
        with noting_tree_calls() as calls:
            confirmed = confirm(case, space, proof.kernel, [], long=True)
        return [confirmed, *check_tree_functions(case, calls)]

    def _refuted(self, proof: Proof, figures: dict[str, Any]) -> Found:
        """Unequal flows alone prove no bias, so the sampler is run again with those weights."""
        simplest = sorted(proof.refuted, key=lambda found: self.space.distance(*found[:2]))
        names = [symbol.name for symbol in plan_symbols(self.space)]
        points = list(
            dict.fromkeys(tuple(v.get(name, Fraction(1)) for name in names) for *_, v in simplest)
        )
        differ = (
            f"For some weights, the flow is not the same both ways for {len(proof.refuted):,} of "
            f"{proof.pairs:,} pairs of states"
        )
        for weights in [*points[:_WEIGHTS_TRIED], uneven_weights(self.space)]:
            if found := self._refutation([with_weights(self.space, weights)]):
                others = [f"{w} for {self._named(k)}" for k, w in enumerate(weights) if w != 1]
                told = f"{some_of(others, 4)}, and 1 for the rest" if others else "1 for every plan"
                return self._failed(f"{differ}, such as {told}.", figures, weights, found)
        return self._unproved(
            f"{differ}, yet it kept every target that was tried. Only detailed balance can be "
            "proved; use `check`.",
            figures,
        )

    def _named(self, plan: int) -> str:
        ids = self.space.problem.node_ids
        districts = (
            " ".join(str(ids[n]) for n in sorted(d)) for d in in_order(self.space.plans[plan])
        )
        return f"the plan [{' | '.join(districts)}]"

    def _named_targets(self) -> Iterator[Problem]:
        """Each with the constraints, which a Python energy may hold too."""
        own = self.case.problem.target
        kept = tuple(term for term in own.energy if isinstance(term, Custom))
        half: Any = Fraction(1, 2)
        tilted: Any = (*kept, CutEdgeTilt(base=half))
        for energy in (kept, tilted):
            for a, b in [*NAMED_POWERS.values(), (half, half)]:
                yield self.case.problem.with_target(Target(a, b, energy, own.require, own.counties))

    def _judged(self, problem: Problem, method: Method = "exact") -> Found:
        case = replace(self.case, problem=problem, method=method, role="suite", screening=True)
        case = replace(case, brief=method == "exact", statistical_seconds=_SECONDS_TO_SCREEN)
        found = judge([case], diagnose=False)
        if found.doubts("time") and not found.is_wrong:
            raise OutOfTime
        return Found(found.failures, facts=found.facts)

    def _refutation(self, problems: Iterable[Problem], method: Method = "exact") -> Found | None:
        judged = (self._judged(problem, method) for problem in problems)
        return next((found for found in judged if found.is_wrong), None)

    def _refutation_at(self, scales: Sequence[Scale]) -> Found | None:
        for scale in scales[:_WEIGHTS_TRIED]:
            weights = scale.weights(self.space)
            if found := self._refutation([with_weights(self.space, weights)]):
                message = (
                    f"It is wrong for weights that are {scale.name}. Look for a floor, a cap, an "
                    "epsilon or rounding on weights, their logarithms or their ratios."
                )
                return self._failed(message, {}, weights, found)
        return None

    def _unproved(self, reason: str, figures: dict[str, Any] | None = None) -> Found:
        """Without a proof, it may still be shown wrong, or not to connect."""
        found = self._judged(self.uneven)
        if found.is_wrong:
            return found
        found.absorb(self._open(reason, figures))
        return self._refutation_at(FLOAT_SCALES) or found

    def _failed(
        self, why: str, figures: dict[str, Any], weights: Sequence[Any], found: Found
    ) -> Found:
        figures = figures | {"weights": list(map(str, weights))}
        first = Check("proof", self.label, "fail", "symbolic", f"{why} With those:", figures)
        return replace(found, checks=[first, *found.checks])

    def _open(
        self, reason: str, figures: dict[str, Any] | None = None, doubt: Doubt = "unproved"
    ) -> Found:
        check = Check("proof", self.label, "inconclusive", "symbolic", reason, figures or {})
        return Found([replace(check, doubt=doubt)])
