"""A proof on one problem, or else a refutation by a real target, or else the reason for neither."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mewcheck.adapters.in_process import NeedsNumbers
from mewcheck.adapters.python import PythonSampler
from mewcheck.adapters.uniform_trees import noting_tree_calls
from mewcheck.adapters.watchdog import WrongGenerator
from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact.confirmation import confirm
from mewcheck.checks.exact.connectivity import connectivity
from mewcheck.checks.exact.tree_functions import check_tree_functions
from mewcheck.checks.proofs.identities import A, B, refute
from mewcheck.checks.proofs.proof import Proof, attempt_proof
from mewcheck.checks.proofs.weights import ReadsTarget, plan_symbols, uneven_weights, with_weights
from mewcheck.errors import StepTimedOut, some_of
from mewcheck.model.energies import CutEdgeTilt
from mewcheck.model.findings import Check, Claim, Outcome
from mewcheck.model.plans import in_order
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.model.targets import NAMED_POWERS, Target
from mewcheck.replay.script import NotReplayable
from mewcheck.replay.symbolic import CannotCarrySymbols, Sign
from mewcheck.runtime.workers import SERIAL
from mewcheck.verdict.judge import judge

_WEIGHTS_TRIED = 3


def findings_on_each(cases: list[Case]) -> Generator[Found, None, None]:
    """Several problems take a core each; one alone takes them all."""
    if len(cases) == 1:
        yield Prover(cases[0]).findings()
        return
    refute(A - B + Sign(A - B, 1))  # SymPy loads much on first use, which each fork would repeat
    yield from cases[0].workers.map(
        lambda case: Prover(replace(case, workers=SERIAL)).findings(), cases, label="Problems"
    )


class Prover:
    def __init__(self, case: Case) -> None:
        self.case, self.space = case, case.sampler.kind.space(case.problem)
        self.uneven = with_weights(self.space, uneven_weights(self.space))
        self.label = str(self.uneven)

    def findings(self) -> Found:
        case, sampler = self.case, self.case.sampler
        if not isinstance(sampler, PythonSampler) or sampler.lifts_plans:
            return self._open("Only a Python step can carry symbols; use `check`.")
        try:
            sampler.habits = case.workers.alone(self._habits)
            proof = case.workers.alone(lambda: attempt_proof(case, self.space))
            return self._conclude(proof)
        except ReadsTarget:
            reason = "It reads the target itself and not only its weights, so no proof covers it."
            return self._refutation(self._named_targets()) or self._open(reason)
        except (NeedsNumbers, CannotCarrySymbols, StepFailed, WrongGenerator) as obstacle:
            reason = f"The code cannot carry symbols: {obstacle}."
        except NotReplayable as obstacle:
            reason = f"No symbolic kernel: {obstacle}."
        except StepTimedOut as timeout:
            return self._open(f"Stopped: {timeout}.")
        return (
            self._refutation([self.uneven])
            or self._refutation([case.problem], "auto")
            or self._open(reason)
        )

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
                "Its claimed ratios could not be shown right for all weights, nor wrong for any."
            )
            return self._refutation([self.uneven, *self._named_targets()]) or self._open(reason)
        if proof.refuted:
            return self._refuted(proof, figures)
        if proof.undecided:
            reason = f"{proof.undecided:,} of {proof.pairs:,} pairs could not be decided."
            return self._refutation([self.uneven]) or self._open(reason, figures)
        if proof.ratios and proof.ratios.evidence == "float":
            return self._open(
                "The flows match, but through floats. That is no proof; use `check`.",
                figures,
            )
        message = (
            f"Proved for all positive weights: {proof.pairs:,} pairs, {proof.identities:,} "
            "distinct identities."
        )
        claims: list[Claim] = ["valid", "keeps"]
        checks = [Check("proof", "", "pass", "symbolic", message, figures, None, claims)]
        if proof.ratios:
            checks = [replace(proof.ratios, evidence="symbolic", claims=claims)]
        reach = connectivity(proof.kernel.moves, self.space, keeps=True)
        checks.append(replace(reach, message=f"At one set of weights: {reach.message}"))
        if not proof.own_symbols:
            checks += self.case.workers.alone(lambda: self._real_steps(proof))
        if reach.verdict == "fail" and not proof.own_symbols:
            return self._refutation([self.uneven]) or self._open(reach.message)
        if proof.ratios:  # one finding, with whatever else has passed folded into it
            rest = [check for check in checks[1:] if check.verdict != "pass"]
            checks = [
                replace(
                    checks[0], claims=[*claims, "reaches"] if reach.verdict == "pass" else claims
                ),
                *rest,
            ]
        return Found([replace(check, problem=self.label) for check in checks])

    def _real_steps(self, proof: Proof) -> list[Check]:
        """Raises `NotReplayable` if, with numbers, the step does not do what was proved of it."""
        case, space = (
            replace(self.case, problem=self.uneven),
            replace(self.space, problem=self.uneven),
        )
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
            f"The flows differ on {len(proof.refuted):,} of {proof.pairs:,} pairs for some weights"
        )
        for weights in [*points[:_WEIGHTS_TRIED], uneven_weights(self.space)]:
            if found := self._refutation([with_weights(self.space, weights)]):
                others = [f"{w} for {self._named(k)}" for k, w in enumerate(weights) if w != 1]
                told = f"{some_of(others, 4)}, and 1 for the rest" if others else "1 for every plan"
                figures["weights"] = list(map(str, weights))
                message = f"{differ}, such as {told}. With those:"
                found.checks.insert(0, self._finding("fail", message, figures))
                return found
        return self._open(
            f"{differ}, yet the target was kept at each one tried. A chain that is not reversible "
            "cannot be proved this way; use `check`.",
            figures,
        )

    def _named(self, plan: int) -> str:
        ids = self.space.problem.node_ids
        districts = (
            " ".join(str(ids[n]) for n in sorted(d)) for d in in_order(self.space.plans[plan])
        )
        return f"the plan [{' | '.join(districts)}]"

    def _named_targets(self) -> Iterator[Problem]:
        for energy in ((), (CutEdgeTilt(base=Fraction(1, 2)),)):
            for powers in [*NAMED_POWERS.values(), (Fraction(1, 2),) * 2]:
                yield self.case.problem.with_target(Target(*powers, energy))  # type: ignore[arg-type]

    def _refutation(self, problems: Iterable[Problem], method: Any = "exact") -> Found | None:
        for problem in problems:
            case = replace(
                self.case, problem=problem, method=method, role="suite", brief=method == "exact"
            )
            found = judge([replace(case, screening=True, statistical_seconds=10)], diagnose=False)
            if found.failed:
                return Found([c for c in found.checks if c.verdict == "fail"], facts=found.facts)
        return None

    def _open(self, reason: str, figures: dict[str, Any] | None = None) -> Found:
        return Found([self._finding("inconclusive", reason, figures or {})])

    def _finding(self, verdict: Outcome, message: str, figures: dict[str, Any]) -> Check:
        return Check("proof", self.label, verdict, "symbolic", message, figures)
