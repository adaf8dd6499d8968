"""The spanning-tree, competitiveness, compactness and two-variable targets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr

from mewcheck.api.resolve import resolve
from mewcheck.experiments.setting import THIN, Setting
from mewcheck.model.energies import Gaussian
from mewcheck.model.exhibits import HeatMap, distribution_chart
from mewcheck.model.observables import CutEdges, VoteShare
from mewcheck.samplers.starts import some_start
from mewcheck.stats.convergence import decay
from mewcheck.stats.distances import ks_distance, mean_ks_to, mean_pairwise_ks
from mewcheck.truth.draws import find_truth

CUTS = CutEdges()
COMPACT = Gaussian(CUTS, mean=72, beta=0.1)  # the paper's
_PAIRWISE, _TO_CURVE = "mean pairwise KS", "mean KS to the curve exp(J)"


def spanning_tree(setting: Setting) -> None:
    from mewcheck.samplers.recom import recom_baseline

    problem = setting.new_hampshire(target="spanning-tree")
    rng = np.random.default_rng(setting.seed)
    (chains,) = setting.run(problem, setting.size(500_000, 2_500_000), CUTS)
    exact = CUTS.values(
        problem, find_truth(problem).draw_many(setting.size(2000, 100_000), rng, setting.workers)
    )
    start = partial(some_start, resolve("recom"), problem, setting.seed)
    draw = partial(recom_baseline, problem, seed=setting.seed, workers=setting.workers, start=start)
    # The same draws serve as plain ReCom and, with their weights, as the corrected one.
    recom = draw("corrected", setting.size(500, 30_000))
    default = draw("plain-mst", setting.size(200, 4000))
    plain, by_mst = CUTS.values(problem, recom.plans), CUTS.values(problem, default.plans)
    distances: dict[str, Callable[..., float]] = {
        _PAIRWISE: mean_pairwise_ks,
        "mean KS to plain ReCom": partial(mean_ks_to, baseline=plain),
        "mean KS to exact draws": partial(mean_ks_to, baseline=exact),
    }
    laws = {
        "MEW": (chains.ravel(), None),
        "exact draws": (exact, None),
        "plain ReCom": (plain, None),
    }
    setting.charts.append(distribution_chart("The spanning-tree target", "cut edges", laws))
    found = setting.decay("The spanning-tree target", chains, distances)
    for (label, value), paper in zip(found.items(), (0.0124, 0.0188, None), strict=True):
        setting.compare(label, paper, value)
    setting.compare("KS of exact draws to plain ReCom", None, ks_distance(exact, plain))
    setting.compare(
        "KS of exact draws to corrected ReCom",
        None,
        ks_distance(exact, plain, weights=recom.weights),
    )
    setting.compare(
        "KS of exact draws to ReCom with default trees", None, ks_distance(exact, by_mst)
    )
    means = {"MEW": chains.mean(), "exact draws": exact.mean(), "plain ReCom": plain.mean()}
    for name, mean in (
        means | {"corrected ReCom": np.average(plain, weights=recom.weights)}
    ).items():
        setting.compare(f"mean cut edges: {name}", None, mean)
    setting.notes.append(
        f"There are {len(exact):,} exact draws and {len(plain):,} of ReCom, which is "
        "approximate unless corrected."
    )


def _gaussian_target(
    setting: Setting, term: Gaussian, x_label: str, paper: tuple[float, object]
) -> None:
    energy = [term]
    if setting.like_authors:
        energy = [_competitive(setting), COMPACT]
        setting.notes.append(
            "The authors' scripts draw the figures on competitiveness and on compactness from one "
            "run, whose energy has both terms."
        )
    (chains,) = setting.run(
        setting.new_hampshire(energy=energy), setting.size(200_000, 10_000_000), term.observable
    )
    # A count's curve is the Gaussian at whole numbers.
    counts = np.arange(2.0 * term.mean)
    if term.observable == CUTS:
        to_curve = partial(mean_ks_to, baseline=counts, weights=np.exp(term.of(counts)))
    else:
        to_curve = partial(
            mean_ks_to, baseline=lambda x: ndtr((x - term.mean) * np.sqrt(2 * term.beta))
        )
    setting.against_curve(str(term), x_label, chains, term.mean, term.beta)
    found = setting.decay(str(term), chains, {_PAIRWISE: mean_pairwise_ks, _TO_CURVE: to_curve})
    for (label, value), theirs in zip(found.items(), paper, strict=True):
        setting.compare(label, theirs, value)
    lengths, distances = decay(list(chains), points=40)
    above = [place for place, distance in enumerate(distances) if distance > paper[0]]
    after = lengths[above[-1] + 1 :] if above else lengths
    setting.compare(
        "steps from which the pairwise KS stays at most the paper's",
        10_000_000,
        THIN * after[0] if after else "more",
    )
    setting.compare(f"mean {x_label}, less {term.mean}", None, chains.mean() - term.mean)


def _competitive(setting: Setting) -> Gaussian:
    return Gaussian(VoteShare(*setting.votes), mean=50, beta=10)


def competitiveness(setting: Setting) -> None:
    _gaussian_target(setting, _competitive(setting), "vote share in percent", (0.019, 0.027))


def compactness(setting: Setting) -> None:
    _gaussian_target(setting, COMPACT, "cut edges", (0.0061, "a plateau"))


def two_variable(setting: Setting) -> None:
    share = VoteShare(*setting.votes)
    steps, stride = setting.size(20_000, 100_000), setting.size(4, 1)

    def distance(cell: tuple[float, float, float, float]) -> float:
        mean_share, mean_cuts, beta_share, beta_cuts = cell
        energy = [Gaussian(share, mean_share, beta_share), Gaussian(CUTS, mean_cuts, beta_cuts)]
        chains = setting.run(setting.new_hampshire(energy=energy), steps, share, CUTS, serial=True)
        return mean_pairwise_ks(list(np.stack(chains, axis=2)))

    def grid(cells: list[list[tuple[float, float, float, float]]]) -> list[list[float]]:
        flat = setting.workers.map(
            distance, [cell for row in cells for cell in row], label="Heat map"
        )
        return np.reshape(list(flat), (len(cells), -1)).tolist()

    setting.compare(
        "mean pairwise 2-D KS at 50% and 72 cut edges", "converges", distance((50, 72, 10, 0.1))
    )
    # The axes of the authors' own figure.
    shares = np.arange(40.0, 61, 2)[1 % stride :: stride].tolist()
    cuts = np.arange(10.0, 201, 10)[::stride].tolist()
    by_means = grid([[(p, c, 10, 0.1) for c in cuts] for p in shares])
    on_share, on_cuts = (
        np.exp2(np.arange(*span))[::stride].tolist() for span in ((-6, 11), (-10, 8))
    )
    by_weights = grid([[(50, 72, a, b) for b in on_cuts] for a in on_share])
    label = "mean pairwise 2-D KS"
    setting.heat_maps += [
        HeatMap(
            "By target means", "cut edges", "vote share in percent", label, cuts, shares, by_means
        ),
        HeatMap(
            "By target weights",
            "β on cut edges",
            "β on vote share",
            label,
            on_cuts,
            on_share,
            by_weights,
        ),
    ]
    off_centre, steep = np.abs(np.subtract(shares, 50)), np.greater(on_cuts, 1)
    practical = np.ix_(off_centre <= 2, np.abs(np.subtract(cuts, 75)) <= 45)
    setting.compare(
        "median over 48–52% and 30–120 cut edges",
        "converges",
        np.median(np.array(by_means)[practical]),
    )
    setting.compare(
        "median at 8 points or more from 50%",
        "poor",
        np.median(np.array(by_means)[off_centre >= 8]),
    )
    setting.compare(
        "median where β on cut edges is at most 1",
        "converges",
        np.median(np.array(by_weights)[:, ~steep]),
    )
    setting.compare(
        "median where it is above 1", "degrades sharply", np.median(np.array(by_weights)[:, steep])
    )
