"""How often the statistical tests fail sound samplers, and how often they catch faulty ones.

    python benchmarks/calibration.py [level] [power] [--seeds N] [--jobs N] [--scheduler ADDRESS]

A sampler whose exact kernel is known is stood in for by draws from that kernel, which have the same
distribution and cost a twentieth as much. `stale-tau` has no kernel and runs as it is.
"""

import argparse
from bisect import bisect
from collections import Counter
from functools import cache
from random import Random
from typing import Any

import numpy as np
from scipy.stats import binom

import mewcheck
from mewcheck.adapters.sampler import Sampler
from mewcheck.api.resolve import resolve
from mewcheck.checks.audit.chains import compare
from mewcheck.checks.audit.series import Chain, Yardstick
from mewcheck.checks.statistical.harness import Harness
from mewcheck.checks.statistical.walks import Course
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.samplers.catalogue import FAULTS
from mewcheck.samplers.fast.chain import FastChain
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.truth.draws import find_truth

NOMINAL = 0.05
TESTS = ("invariance", "observables", "flow", "long-run")


@cache
def kernel_tables(name: str, problem: mewcheck.Problem) -> tuple[Any, ...]:
    space = lifted_space(problem)
    moves = recover_kernel(resolve(name), space, SERIAL).moves
    rows = [slice(*moves.indptr[i : i + 2]) for i in range(len(space))]
    states = list(map(space.state, range(len(space))))
    return (
        states,
        {state: index for index, state in enumerate(states)},
        [moves.data[row].cumsum().tolist() for row in rows],
        [[*moves.indices[row].tolist(), index] for index, row in enumerate(rows)],
    )


class FromKernel(Sampler):
    def __init__(self, name: str) -> None:
        self.name = name

    def walks(self, problem: Any, starts: Any, *, records: int, thin: int, seed: int) -> Any:
        (states, index, running, ends), uniform = (
            kernel_tables(self.name, problem),
            Random(seed).random,
        )
        walks = []
        for start in starts:
            at = index[start]
            walks.append([])
            for _ in range(records):
                for _ in range(thin):
                    at = ends[at][bisect(running[at], uniform())]
                walks[-1].append(states[at])
        return walks


def level(seeds: int, workers: Workers) -> None:
    allowed = int(binom.ppf(0.975, seeds, NOMINAL))
    print(
        f"Failures of sound samplers in {seeds} seeds at a nominal 5% (at most {allowed} allowed)\n"
    )
    print("| Sampler and problem | " + " | ".join(TESTS) + " |\n|---|---|---|---|---|")
    suite = mewcheck.default_suite()
    for name, problem in (("reference", suite[0]), ("cycle-then-mark", suite[4])):
        course = Course(FromKernel(name), find_truth(problem), lifted_space(problem))

        def failed(seed: int, course: Course = course) -> list[str]:
            harness = Harness(
                course, SERIAL, NOMINAL * len(TESTS), np.random.SeedSequence(seed), 4000
            )
            return [check.name for check in harness.checks() if check.verdict == "fail"]

        counts = Counter(test for tests in workers.map(failed, range(seeds)) for test in tests)
        print(
            f"| `{name}`, {problem} | " + " | ".join(str(counts[test]) for test in TESTS) + " |",
            flush=True,
        )

    print(
        "\n| Audit of `fast` on grid:4x4, 7..9, uniform | fail | pass | inconclusive "
        "|\n|---|---|---|---|"
    )
    problem = mewcheck.Problem("grid:4x4", 2, bounds=(7, 9))
    truth = find_truth(problem)
    assert truth.law is not None
    law, yardstick = truth.law, Yardstick.of_plans(truth.law)
    for chains, records, thin in ((4, 50_000, 1), (1, 150_000, 1), (1, 10_000, 1), (4, 2000, 50)):

        def verdict(seed: int, shape: tuple[int, int, int] = (chains, records, thin)) -> str:
            series = []
            for stream in np.random.SeedSequence([seed, *shape]).spawn(shape[0]):
                chain = FastChain(problem, mewcheck.draw_states(problem, 1)[0], seed=stream)
                plans = chain.run(shape[1], thin=shape[2], plans=True).plans
                series.append(Chain(law.index(plans)).between(0.1, 1))
            return compare(series, yardstick, NOMINAL).verdict

        verdict(0)  # compile once
        counts = Counter(workers.map(verdict, range(seeds)))
        shape = f"{chains} × {records:,} plans, " + (
            f"thinned by {thin}" if thin > 1 else "unthinned"
        )
        print(
            f"| {shape} | {counts['fail']} | {counts['pass']} | {counts['inconclusive']} |",
            flush=True,
        )


def power(seeds: int, workers: Workers) -> None:
    print(f"\n| Fault | Caught in {seeds} runs of `check --method statistical` |\n|---|---|")
    for name in FAULTS:
        sampler = name if name == "stale-tau" else FromKernel(name)

        def caught(seed: int, sampler: Any = sampler) -> bool:
            return (
                mewcheck.check(sampler, method="statistical", seed=seed, jobs=1).verdict == "fail"
            )

        print(f"| `{name}` | {sum(workers.map(caught, range(seeds)))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["level", "power"])
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--scheduler")
    options = parser.parse_args()
    pool = Workers(options.jobs, options.scheduler)
    if "level" in options.parts:
        level(options.seeds or 400, pool)
    if "power" in options.parts:
        power(options.seeds or 100, pool)
