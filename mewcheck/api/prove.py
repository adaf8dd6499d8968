"""Is the sampler right for every target at once?"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

from mewcheck.adapters.proposal import ClaimSampler, Proposal
from mewcheck.adapters.python import PythonSampler
from mewcheck.api import resolve
from mewcheck.api.session import Session
from mewcheck.api.suite import default_suite
from mewcheck.checks.exact.balance import TOLERANCE
from mewcheck.checks.proofs.proof import Proof, plan_symbols, prove_balance, with_weights
from mewcheck.checks.proofs.ratios import check_ratios
from mewcheck.errors import StepTimedOut, some_of
from mewcheck.model.findings import Check, Outcome
from mewcheck.model.plans import in_order
from mewcheck.model.problem import Problem
from mewcheck.model.steps import StepFailed
from mewcheck.replay.recover import require_affordable, trial
from mewcheck.replay.script import NotReplayable
from mewcheck.replay.symbolic import CannotCarrySymbols
from mewcheck.report.report import Report
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.marked_trees import LiftedSpace, lifted_space

_WEIGHTS_TRIED = 3


def prove(
    sampler: Any,
    problem: Problem | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Prove detailed balance on the whole lifted space for all positive plan weights.

    The problem's own target plays no part. A `Proposal` has its claimed ratios proved instead,
    which implies the same, and may be built from `mewcheck.symbol`s.

    >>> prove("reference", Problem("grid:2x3", 2, bounds=(2, 4))).verdict
    'pass'
    """
    if problem is not None:
        resolve.require_problem(problem)
    adapter = resolve.resolve(sampler)
    session = Session(adapter, Workers(jobs, scheduler))
    for each in default_suite() if problem is None else (problem,):
        _Prover(session, lifted_space(each)).run()
        # One refutation or one obstacle is the answer for the rest of the suite too.
        if any(check.verdict in ("fail", "inconclusive") for check in session.checks):
            break
    session.diagnose(problem)
    notes = resolve.graph_notes(problem) + session.notes
    return Report(
        "prove", adapter.name, session.checks, notes, rerun=resolve.rerun(problem, adapter.files)
    )


class _Prover:
    def __init__(self, session: Session, space: LiftedSpace) -> None:
        self.session, self.sampler, self.space = session, session.sampler, space
        self.ones = [Fraction(1)] * len(space.plans)
        self.label = str(with_weights(space, self.ones, "any weights"))

    def run(self) -> None:
        if not isinstance(self.sampler, PythonSampler) or self.sampler.on_plans:
            self._add(
                "inconclusive",
                "Only a Python step on lifted states can carry symbols; use `check`.",
            )
            return
        try:
            if isinstance(self.sampler.step, Proposal):
                claims = ClaimSampler(self.sampler.step.propose, self.sampler.name)
                found = check_ratios(claims, self.space, self.session.workers, TOLERANCE)
                if found.evidence == "float" and found.verdict == "pass":
                    found = replace(
                        found, verdict="inconclusive", message=f"{found.message} That is no proof."
                    )
                self.session.checks.append(replace(found, problem=self.label))
            else:
                self._step()
        except StepFailed as failure:
            if isinstance(self.sampler.step, Proposal) or not self._fails_at(self.ones):
                self._add("inconclusive", f"The code cannot carry symbols: {failure}")
        except CannotCarrySymbols as obstacle:
            self._add("inconclusive", f"The code cannot carry symbols: {obstacle}.")
        except NotReplayable as obstacle:
            if isinstance(self.sampler.step, Proposal) or not self._fails_at(self.ones, "auto"):
                self._add("inconclusive", f"No symbolic kernel: {obstacle}.")
        except StepTimedOut as timeout:
            self._add("inconclusive", f"Stopped: {timeout}.")

    def _step(self) -> None:
        replayer = trial(self.sampler, self.space)
        require_affordable(replayer, len(self.space))
        proof = prove_balance(replayer, self.space, self.session.workers)
        figures = {
            "states": len(self.space),
            "pairs": proof.pairs,
            "identities": proof.identities,
            "violations": len(proof.refuted),
        }
        if proof.refuted:
            self._refuted(proof, figures)
        elif proof.undecided:
            self._add(
                "inconclusive",
                f"{proof.undecided:,} of {proof.pairs:,} pairs could not be decided.",
                figures,
            )
        else:
            message = (
                f"Proved for all positive weights: {proof.pairs:,} pairs, "
                f"{proof.identities:,} distinct identities."
            )
            self._add("pass", message, figures)
            if proof.connectivity:
                self.session.checks.append(replace(proof.connectivity, problem=self.label))

    def _refuted(self, proof: Proof, figures: dict[str, Any]) -> None:
        """Unequal flows alone prove no bias, so the sampler is run again with those weights."""
        symbols = plan_symbols(self.space)
        simplest = sorted(proof.refuted, key=lambda found: self.space.distance(*found[:2]))
        points = list(
            dict.fromkeys(tuple(v.get(s, Fraction(1)) for s in symbols) for *_, v in simplest)
        )
        rng = Random(0)
        uneven = tuple(Fraction(rng.randint(1, 9)) for _ in symbols)
        differ = (
            f"The flows differ on {len(proof.refuted):,} of {proof.pairs:,} pairs for some weights"
        )
        for weights in [*points[:_WEIGHTS_TRIED], uneven]:
            others = [f"{w} for {self._named(k)}" for k, w in enumerate(weights) if w != 1]
            told = f"{some_of(others, 4)}, and 1 for the rest" if others else "1 for every plan"
            position = len(self.session.checks)
            if self._fails_at(list(weights)):
                figures["weights"] = list(map(str, weights))
                refutation = Check(
                    "proof",
                    self.label,
                    "fail",
                    "symbolic",
                    f"{differ}, such as {told}. With those:",
                    figures,
                )
                self.session.checks.insert(position, refutation)
                return
        message = (
            f"{differ}, yet the target was kept at each one tried. A chain that is not reversible"
        )
        self._add("inconclusive", f"{message} cannot be proved this way; use `check`.", figures)

    def _named(self, plan: int) -> str:
        ids = self.space.problem.node_ids
        districts = (
            " ".join(str(ids[n]) for n in sorted(d)) for d in in_order(self.space.plans[plan])
        )
        return f"the plan [{' | '.join(districts)}]"

    def _fails_at(self, weights: list[Fraction], method: Any = "exact") -> bool:
        again = Session(self.sampler, self.session.workers, method)
        again.examine(with_weights(self.space, weights, "given weights"))
        self.session.checks += [
            replace(c, problem=self.label) for c in again.checks if c.verdict == "fail"
        ]
        return again.failed

    def _add(self, verdict: Outcome, message: str, figures: dict[str, Any] | None = None) -> None:
        self.session.checks.append(
            Check("proof", self.label, verdict, "symbolic", message, figures or {})
        )
