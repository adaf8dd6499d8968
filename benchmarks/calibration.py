"""How often the statistical tests fail sound samplers, and pass a biased one with too fine a bound.

    python benchmarks/calibration.py [--seeds N] [--jobs N]

Each sampler is stood in for by draws from its exact kernel, which have the same distribution and
cost a twentieth as much.
"""

import argparse
from bisect import bisect
from collections import Counter
from random import Random
from typing import Any

import numpy as np

import mewcheck
from mewcheck.adapters.sampler import Sampler
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.exact.limit import limit_from
from mewcheck.checks.statistical.sequence import check_statistically
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.rounds import in_full
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.spaces.partitions import PLANS
from mewcheck.verdict.rule import decide

NOMINAL = 0.05


class FromKernel(Sampler):
    """With `lifts_plans` it takes plans, and always begins at the first of a plan's states."""

    def __init__(self, name: str, problem: mewcheck.Problem, *, lifts_plans: bool = False) -> None:
        self.name, self.problem, self.lifts_plans = name, problem, lifts_plans
        space = lifted_space(problem)
        moves = recover_kernel(resolve(name), space, SERIAL).moves
        rows = [slice(*moves.indptr[i : i + 2]) for i in range(len(space))]
        self._running = [moves.data[row].cumsum().tolist() for row in rows]
        self._ends = [[*moves.indices[row].tolist(), index] for index, row in enumerate(rows)]
        self._shown = list(map(space.state, range(len(space))))
        if lifts_plans:
            self.kind, self._shown = PLANS, [space.plans[plan] for plan in space.plan_index]
        self._index = {shown: index for index, shown in reversed(list(enumerate(self._shown)))}
        excess = np.bincount(space.plan_index, limit_from(moves, space.target) - space.target)
        self.bias = float(np.abs(excess).sum() / 2)

    def walks(self, problem: Any, starts: Any, *, records: int, thin: int, seed: int) -> Any:
        running, ends, uniform, walks = self._running, self._ends, Random(seed).random, []
        for start in starts:
            at = self._index[start]
            walks.append([])
            for _ in range(records):
                for _ in range(thin):
                    at = ends[at][bisect(running[at], uniform())]
                walks[-1].append(self._shown[at])
        return walks


def samplers() -> dict[str, FromKernel]:
    def grid(beta: float = 0) -> mewcheck.Problem:
        energy = mewcheck.Gaussian(mewcheck.CutEdges(), 2, beta) if beta else None
        return mewcheck.Problem("grid:2x3", 2, bounds=(2, 4), energy=energy)

    even = mewcheck.Problem("grid:3x3", 3, epsilon=0)
    return {
        "The reference": FromKernel("reference", grid()),
        "Not reversible": FromKernel("cycle-then-mark", mewcheck.default_suite()[4]),
        "Slow": FromKernel("reference", grid(3)),
        "Too slow to mix": FromKernel("reference", grid(12)),
        "Reducible": FromKernel("reference", even),
        "Self-lifting": FromKernel("reference", grid(), lifts_plans=True),
        "Self-lifting and reducible": FromKernel("reference", even, lifts_plans=True),
        "Biased": FromKernel("redraw-until-balanced", grid(), lifts_plans=True),
    }


def main(seeds: int, workers: Workers) -> None:
    print("| Sampler | Bias | fail | pass | inconclusive | Passes with a bound below the bias |")
    print("|---|---|---|---|---|---|")
    for label, sampler in samplers().items():

        def ruling(seed: int, sampler: FromKernel = sampler) -> Any:
            case = Case(
                sampler,
                sampler.problem,
                SERIAL,
                alpha=NOMINAL,
                walks=1000,
                seed=seed,
                statistical_seconds=0.5,
            )
            return decide(in_full(check_statistically(case)).checks)

        rulings = list(workers.map(ruling, range(seeds)))
        counts = Counter(each.verdict for each in rulings)
        under = sum(
            each.verdict == "pass" and each.strength.bias < sampler.bias for each in rulings
        )
        cells = [counts[verdict] for verdict in ("fail", "pass", "inconclusive")]
        print(
            f"| {label} | {round(sampler.bias, 3):g} | {' | '.join(map(str, cells))} | {under} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    main(options.seeds, Workers(options.jobs))
