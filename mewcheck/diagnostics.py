"""The paper's convergence diagnostics, for chains of numbers from any sampler."""

from mewcheck.stats.convergence import coverage, decay, effective_sample_size, r_hat
from mewcheck.stats.distances import ks_distance, ks_distance_2d, mean_ks_to, mean_pairwise_ks

__all__ = [
    "coverage",
    "decay",
    "effective_sample_size",
    "ks_distance",
    "ks_distance_2d",
    "mean_ks_to",
    "mean_pairwise_ks",
    "r_hat",
]
