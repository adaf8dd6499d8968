"""The baseline beside exact draws, and what it costs on states.

    python benchmarks/baseline.py GRAPHS agreement|cost [NAME...]

GRAPHS is the folder of real graphs. It runs on one core, and in an empty cache unless
MEWCHECK_CACHE is set. `agreement` exits with 1 if a baseline is beyond its stated error.
"""

import os
import resource
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import kstwobign
from timing import heading, row, timed

from mewcheck import CutEdges, Linear, Problem, read_graph
from mewcheck.stats.distances import ks_distance
from mewcheck.stats.error_bars import SUSPICIOUS
from mewcheck.truth.baseline.baseline import Baseline
from mewcheck.truth.draws import find_truth
from mewcheck.truth.protocol import TargetSample, finished

WORTH, EXACT_DRAWS = 4000, 2000  # an exact draw on New Hampshire takes many trees
STATES = {
    "Iowa": ("iowa.json", 4, 0.05, "pop"),
    "Connecticut": ("ct.json", 5, 0.02, "POP20"),
    "Georgia": ("georgia.json.gz", 14, 0.02, "TOTPOP"),
    "Texas": ("texas-neighbours.json.gz", 38, 0.02, "TOTAL_POP"),
}


def with_exact_draws(graphs: Path) -> dict[str, Problem]:
    grid = {"graph": "grid:7x7", "districts": 7, "epsilon": 0}
    state = {"graph": graphs / "nh-node-link.json", "epsilon": 0.05, "pop_col": "TOTPOP"}
    return {
        "7x7-forest": Problem(**grid, target="forest"),
        "7x7-uniform": Problem(**grid),
        "7x7-tilted": Problem(**grid, energy=Linear(CutEdges(), -0.5)),
        **{f"nh-{t}": Problem(**state, target=t) for t in ("forest", "spanning-tree")},
        "nh-tilted": Problem(**state, target="spanning-tree", energy=Linear(CutEdges(), -0.025)),
    }


def exact_draws(problem: Problem) -> TargetSample:
    """Trees are cut only where there is no energy, so there each draw is kept with chance e^J."""
    if problem.districts > 2 or not problem.target.energy:
        return finished(find_truth(problem).sample(EXACT_DRAWS))
    (term,) = problem.target.energy
    drawn = exact_draws(problem.with_target(replace(problem.target, energy=())))
    kept = np.random.default_rng(0).random(EXACT_DRAWS) < np.exp(term.values(problem, drawn.plans))
    return replace(drawn, plans=drawn.plans[kept], worth=int(kept.sum()))


def cut_rates(problem: Problem, sample: TargetSample) -> np.ndarray:
    u, v = problem.edge_array.T
    return (sample.plans[:, u] != sample.plans[:, v]).mean(axis=0)


def agrees(name: str, problem: Problem) -> bool:
    seconds, ours = timed(lambda: finished(Baseline(problem).sample(WORTH)))
    if not ours.certified:
        row(name, f"{seconds:.0f}", f"not certified: {ours.reason}", "", "", "")
        return True
    exact = exact_draws(problem)
    variance = 1 / ours.worth + 1 / exact.worth
    ks = ks_distance(*(CutEdges().values(problem, each.plans) for each in (ours, exact)))
    allowed = kstwobign.isf(SUSPICIOUS) * variance**0.5
    found, true = cut_rates(problem, ours), cut_rates(problem, exact)
    common = np.abs(true - 0.5) < 0.48
    ratio = np.mean((found - true)[common] ** 2 / (true * (1 - true))[common]) / variance
    row(name, f"{seconds:.0f}", f"{ours.worth:,.0f}", f"{ks:.3f}", f"{allowed:.3f}", f"{ratio:.2f}")
    # Were the edges to err in only five independent ways, χ² would pass 4 one time in a thousand.
    return bool(ks < allowed and ratio < 4)


def state_problem(graphs: Path, name: str) -> Problem:
    file, districts, epsilon, column = STATES[name]
    nodes = graphs / "texas-nodes.csv.gz" if name == "Texas" else None
    graph = read_graph(graphs / file, nodes=nodes)
    return Problem(graph, districts, epsilon=epsilon, pop_col=column, target="forest")


def cost(graphs: Path, name: str) -> None:
    problem = state_problem(graphs, name)
    (first, found), (again, _) = (
        timed(lambda: finished(Baseline(problem).sample(WORTH))) for _ in range(2)
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    worth_found = f"{found.worth:,.0f}" if found.certified else f"not certified: {found.reason}"
    row(name, worth_found, f"{first:.0f}", f"{again:.0f}", f"{peak:.2f}")


def main(graphs: Path, mode: str, names: list[str]) -> bool:
    if mode == "cost":
        heading("State", "Worth", "CPU seconds", "From the cache", "Peak GB so far")
        for name in names or STATES:
            cost(graphs, name)
        return True
    heading("Problem", "CPU seconds", "Worth", "KS", "KS allowed", "Edges' error² over stated")
    problems = with_exact_draws(graphs)
    results = [agrees(name, problems[name]) for name in names or problems]
    return all(results)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[2] not in ("agreement", "cost"):
        sys.exit(__doc__)
    with TemporaryDirectory() as empty:
        os.environ.setdefault("MEWCHECK_CACHE", empty)
        sys.exit(not main(Path(sys.argv[1]), sys.argv[2], sys.argv[3:]))
