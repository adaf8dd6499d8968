"""The paper's convergence diagnostics, for chains of numbers from any sampler."""

from mewcheck.checks.convergence import (
    coverage,
    decay,
    effective_sample_size,
    ks_distance,
    ks_distance_2d,
    mean_ks_to,
    mean_pairwise_ks,
    r_hat,
)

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
