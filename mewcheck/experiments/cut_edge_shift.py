"""Past the paper: the shift in cut edges, predicted exactly and then removed."""

import numpy as np

from mewcheck.api.shift import correct_shift
from mewcheck.checks.comparison.departures import on_observables
from mewcheck.checks.comparison.sides import Side
from mewcheck.experiments.new_hampshire import COMPACT, CUTS
from mewcheck.experiments.setting import Setting, settled
from mewcheck.model.energies import Gaussian
from mewcheck.model.exhibits import distribution_chart
from mewcheck.model.findings import ALPHA, COARSEST, Check, Outcome
from mewcheck.model.problem import Problem
from mewcheck.model.totals import Floats
from mewcheck.stats.distances import ks_distance
from mewcheck.stats.error_bars import Runs
from mewcheck.stats.p_values import smallest_of
from mewcheck.truth.law import plan_law


def _follows(name: str, problem: Problem, chains: Floats, law: Floats) -> Check:
    """Only the chains' cut edges were kept, so the sides have no plans."""
    later, no_plans = chains[:, chains.shape[1] // 10 :], np.empty((0, 0), np.uint8)
    sample = Side(problem, no_plans, later.reshape(1, -1), Runs(list(np.ones(later.shape))))
    target = Side(problem, no_plans, np.arange(len(law), dtype=float)[None], Runs([law]), np.inf)
    p_value = smallest_of(
        [test.p_value for test in on_observables(["cut edges"], sample, target, later.size)]
    )
    distance = sample.laws[0].distance(target.laws[0])
    close: Outcome = "pass" if distance <= COARSEST else "inconclusive"
    message = f"Cut edges are {distance:.2g} from it in KS distance (p = {p_value:.2g})."
    verdict: Outcome = "fail" if p_value <= ALPHA / 2 else close
    figures = {"p_value": p_value, "distance": distance}
    return Check(f"follows {name}", str(problem), verdict, "statistical", message, figures)


def shift(setting: Setting) -> None:
    term = Gaussian(CUTS, mean=12, beta=0.25)
    problem = Problem("grid:5x5", 2, epsilon="0.1", energy=term)
    omega = np.bincount(
        plan_law(problem).values(CUTS).astype(int), minlength=len(problem.edges) + 1
    )
    counts = np.arange(len(omega), dtype=float)
    wanted = np.exp(term.of(counts)) * (omega > 0)
    for name, each, law in (
        ("f(E)·Ω(E)", problem, wanted * omega),
        ("f(E)", correct_shift(problem), wanted),
    ):
        (chains,) = setting.run(each, setting.size(400_000, 4_000_000), CUTS)
        setting.checks.append(_follows(name, each, chains, law))
        setting.compare(
            f"5×5 grid: mean cut edges under {name}", None, np.average(counts, weights=law)
        )
        setting.compare(
            "in the chains" + " with the correction" * (each is not problem), None, chains.mean()
        )
        laws = {"sampled": (chains.ravel(), None), name: (counts[omega > 0], law[omega > 0])}
        setting.charts.append(distribution_chart(f"The chain against {name}", "cut edges", laws))
    if setting.graph is None:
        setting.notes.append(
            "With --graph FILE, Ω is also estimated and corrected for on New Hampshire."
        )
        return
    state = setting.new_hampshire(energy=COMPACT)
    corrected = correct_shift(
        state,
        steps=setting.size(500_000, 10_000_000),
        seed=setting.seed + 1,
        jobs=setting.workers.jobs,
    )
    counts = np.arange(2 * COMPACT.mean)
    for name, each in (("as it is", state), ("corrected", corrected)):
        (chains,) = setting.run(each, setting.size(200_000, 4_000_000), CUTS)
        later = settled(chains).ravel()
        setting.compare(f"New Hampshire, {name}: mean cut edges", None, later.mean())
        setting.compare(
            "its KS distance to the curve exp(J)",
            None,
            ks_distance(later, counts, weights=np.exp(COMPACT.of(counts))),
        )
        setting.against_curve(
            f"New Hampshire, {name}", "cut edges", chains, COMPACT.mean, COMPACT.beta
        )
