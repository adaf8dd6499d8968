"""A proof that a sampler that is no chain gives every plan its share, whatever the weights."""

from __future__ import annotations

from dataclasses import replace

from mewcheck.checks.case import Found
from mewcheck.checks.draws.proof import is_proportional, symbolic_outcomes
from mewcheck.checks.proofs.numbers import FLOAT_SCALES
from mewcheck.checks.proofs.weights import uneven_weights
from mewcheck.model.findings import Check, Evidence
from mewcheck.replay.recover import LOOPED
from mewcheck.verdict.judge import judge
from mewcheck.verdict.proving import Prover


class DrawProver(Prover):
    def attempt(self) -> Found:
        holds, looped, rounded = self.case.workers.alone(self._symbolically)
        # Code can tell symbols from numbers by their type, so it must be right with numbers too.
        real = judge([replace(self.case, problem=self.uneven, method="exact")], diagnose=False)
        if real.failed:
            why = "Its draws do not follow the target for some weights of the plans."
            return self._failed(
                why, {}, uneven_weights(self.space), Found(real.failures, facts=real.facts)
            )
        if refuted := self._refutation_at(FLOAT_SCALES):
            return refuted
        if doubts := [check for check in real.checks if check.verdict == "inconclusive"]:
            return self._open(doubts[0].message, doubt=doubts[0].doubt or "unproved")
        if not holds:
            return self._open(
                "It is right for the weights that were tried, but that could not be shown for "
                "all. Use `check` with the target that you need."
            )
        message = (
            f"For all positive weights, each of the {len(self.space):,} plans gets its share. "
            f"Numbers that come from logarithms agree to {self.case.tolerance:g}."
        )
        evidence: Evidence = "float" if looped or rounded else "symbolic"
        figures = {"states": len(self.space), "violations": 0}
        proof = Check("proof", self.label, "pass", evidence, message, figures)
        tested = [check for check in real.checks if check.evidence == "statistical"]
        return Found(
            [replace(proof, claims=["valid", "keeps", "reaches"]), *tested], [LOOPED] * looped
        )

    def _symbolically(self) -> tuple[bool, bool, bool]:
        outcomes = symbolic_outcomes(self.case, self.space)
        holds = is_proportional(self.space, outcomes, self.case.tolerance)
        return holds, outcomes.looped, outcomes.rounded
