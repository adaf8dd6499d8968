"""How often do `bench`'s intervals cover the exact cost?

    python benchmarks/intervals.py [RUNS]

Chains are simulated from each walk's own transition matrix, which is far quicker than its step.
They are then measured as `bench` measures any chain, with no use of the matrix.
"""

import sys
from collections import Counter

import numpy as np
from numba import njit

from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.benchmark.chains import Recorded
from mewcheck.benchmark.costs import averages_of, exact_costs, measured_costs
from mewcheck.benchmark.exact import matrix_of, solve
from mewcheck.benchmark.trial import COLD, WARM
from mewcheck.benchmark.yardstick import MEAN_EDGE, find_yardstick
from mewcheck.model.plans import assignment_of
from mewcheck.runtime.workers import SERIAL

PROBLEMS = (("grid:2x3", 2, (2, 4)), ("grid:3x3", 2, (4, 5)), ("grid:3x3", 3, (2, 4)))
DRAWS_IN_A_CHAIN = (2, 10, 30, 100)


@njit
def simulate(firsts, ends, chances, starts, uniforms):
    states = np.empty(uniforms.shape, np.int64)
    for chain, state in enumerate(starts):
        for step, left in enumerate(uniforms[chain]):
            for entry in range(firsts[state], firsts[state + 1]):
                left -= chances[entry]
                if left < 0:
                    state = ends[entry]
                    break
            states[chain, step] = state
    return states


def tally(name: str, problem: Problem, runs: int, counts: dict[int, Counter]) -> None:
    truth = find_yardstick(problem, (), 0, SERIAL, 60)
    space, kernel = matrix_of(resolve(name), problem, SERIAL)
    moves, rng = kernel.moves, np.random.default_rng(0)
    plans = np.array([assignment_of(plan) for plan in space.plans], np.uint8)[space.plan_index]
    exact = exact_costs(solve(space, moves, truth, plans[:1]), truth)
    for draws, count in counts.items():
        steps = max(8, int(draws * exact.steps[MEAN_EDGE].value))
        thin = -(-steps // 2048)
        for _ in range(runs):
            starts = np.append(np.zeros(COLD, int), rng.choice(len(space), WARM, p=space.target))
            uniforms = rng.random((len(starts), steps))
            states = simulate(moves.indptr, moves.indices, moves.data, starts, uniforms)
            chains = plans[states[:, thin - 1 :: thin]]
            cold = averages_of(Recorded(chains[:COLD], thin), truth)
            costs = measured_costs(Recorded(chains[COLD:], thin), cold, truth)
            count["runs"] += 1
            count["measured"] += costs.basis == "measured"
            count["a false floor"] += any(floor.low > 0 for floor in costs.floors.values())
            true = {**exact.steps, "cold start": exact.cold_start}
            for key, found in {**costs.steps, "cold start": costs.cold_start}.items():
                count[key] += found.low <= true[key].value <= found.high


if __name__ == "__main__":
    counts: dict[int, Counter] = {draws: Counter() for draws in DRAWS_IN_A_CHAIN}
    for graph, districts, bounds in PROBLEMS:
        for target in ("forest", "uniform"):
            for name in ("reference", "cycle-walk"):
                problem = Problem(graph, districts, bounds=bounds, target=target)
                tally(name, problem, int(sys.argv[1]) if sys.argv[1:] else 100, counts)
    for draws, count in counts.items():
        runs = count.pop("runs")
        shares = ", ".join(f"{key} {number / runs:.1%}" for key, number in count.items())
        print(f"{runs} runs with chains worth {draws} draws: {shares}")
