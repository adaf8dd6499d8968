"""The public diagnostics and the bound on a bias, on series whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from mewcheck import diagnostics
from mewcheck.stats import bounds, p_values


def test_ks_distances_agree_with_scipy():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=300), rng.normal(0.2, size=200).round(1)
    assert diagnostics.ks_distance(a, b) == pytest.approx(stats.ks_2samp(a, b).statistic)
    assert diagnostics.ks_distance(a, stats.norm.cdf) == pytest.approx(
        stats.kstest(a, "norm").statistic
    )
    assert p_values.two_sample_ks_p_value(0.2, 150) == pytest.approx(
        stats.ks_2samp(range(150), np.arange(150) + 29.5).pvalue, rel=1e-3
    )
    assert diagnostics.mean_pairwise_ks([a, a, b]) == pytest.approx(
        diagnostics.ks_distance(a, b) * 2 / 3
    )


def test_the_two_dimensional_distance_is_the_largest_gap_over_quadrants():
    a, b = np.random.default_rng(0).integers(0, 6, (2, 40, 2))
    gaps = [
        abs(
            np.subtract(
                *(np.mean(((p[:, 0] <= x) == left) & ((p[:, 1] <= y) == low)) for p in (a, b))
            )
        )
        for x in range(6)
        for y in range(6)
        for left in (True, False)
        for low in (True, False)
    ]
    assert diagnostics.ks_distance_2d(a, b) == pytest.approx(max(gaps))


def test_mixing_diagnostics():
    chains = np.random.default_rng(0).normal(size=(2, 2000)).repeat(10, axis=1)
    assert diagnostics.effective_sample_size(chains) == pytest.approx(4000, rel=0.2)
    assert diagnostics.r_hat(chains) < 1.01 < 1.1 < diagnostics.r_hat([chains[0], chains[1] + 1])
    assert diagnostics.coverage([3, 3, 0, 3], 4).tolist() == [0.25, 0.25, 0.5, 0.5]
    lengths, distances = diagnostics.decay(chains)
    assert lengths[-1] == 20_000
    assert distances[-1] < distances[0]


@pytest.mark.parametrize(("plans", "bias"), [(3, 0), (3, 0.03), (40, 0.03), (3000, 0.05)])
def test_the_stated_bound_covers_the_true_distance(plans, bias):
    rng = np.random.default_rng(0)
    target = rng.dirichlet(np.ones(plans))
    true = (1 - bias) * target + bias * np.eye(plans)[0]
    shares = rng.multinomial(300, true, (100, bounds.GROUPS)) / 300
    found = [bounds.total_variation(each - target, target).bound for each in shares]
    assert np.mean(np.array(found) >= np.abs(true - target).sum() / 2) >= 0.97
    assert plans > 3 or np.median(found) < bias + 0.04
