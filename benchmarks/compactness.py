"""How the compactness experiment's pairwise KS varies with the seed.

    python benchmarks/compactness.py NH.json [SEEDS]

Each seed is the run of `mewcheck reproduce compactness --full --like-authors`. Chains are
independent, so any ten of them are a run that some seed might have given.
"""

import sys
from itertools import combinations

import numpy as np

import mewcheck
from mewcheck.diagnostics import ks_distance, mean_pairwise_ks
from mewcheck.experiments.new_hampshire import COMPACT, CUTS
from mewcheck.experiments.setting import Setting
from mewcheck.runtime.workers import Workers

PAPER, IN_A_RUN, REGROUPINGS = 0.0061, 10, 100_000
VOTES = ("PRES16D", "PRES16R")


def mean_distance(distances: np.ndarray, chains: np.ndarray) -> float:
    return distances[np.ix_(chains, chains)].sum() / (len(chains) * (len(chains) - 1))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    graph, seeds = mewcheck.read_graph(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 3
    energy = [mewcheck.Gaussian(mewcheck.VoteShare(*VOTES), mean=50, beta=10), COMPACT]
    chains = []
    for seed in range(seeds):
        setting = Setting(graph, True, seed, Workers(1), "TOTPOP", VOTES, None, like_authors=True)
        (run,) = setting.run(setting.new_hampshire(energy=energy), 10_000_000, CUTS)
        chains += list(run)
        print(f"seed {seed}: {mean_pairwise_ks(run):.4f}", flush=True)
    distances = np.zeros((len(chains), len(chains)))
    for a, b in combinations(range(len(chains)), 2):
        distances[a, b] = distances[b, a] = ks_distance(chains[a], chains[b])
    rng = np.random.default_rng(0)
    groups = (rng.choice(len(chains), IN_A_RUN, replace=False) for _ in range(REGROUPINGS))
    runs = np.array([mean_distance(distances, group) for group in groups])
    low, high = np.quantile(runs, [0.025, 0.975])
    print(f"Ten of these {len(chains)} chains: mean {runs.mean():.4f}, sd {runs.std():.4f},")
    print(f"95% from {low:.4f} to {high:.4f}; {np.mean(runs <= PAPER):.1%} at most {PAPER}")
