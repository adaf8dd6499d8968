"""Error bars on series whose mean is known to be zero."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mewcheck.stats.error_bars import Runs


def drifting(rng, length, memory):
    series = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=length + 2000))
    return series[2000:]


KINDS = {
    "independent": lambda rng: rng.normal(size=500),
    "slow": lambda rng: drifting(rng, 500, 0.98),
    "slow behind noise": lambda rng: rng.normal(size=500) + 0.3 * drifting(rng, 500, 0.99),
    "skewed": lambda rng: rng.lognormal(0, 1.2, 500) - np.exp(0.72),
}


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_cover_and_are_not_vacuous(kind):
    rng, runs = np.random.default_rng(0), Runs([np.ones(500)] * 4)
    means = [runs.mean(np.concatenate([KINDS[kind](rng) for _ in range(4)])) for _ in range(300)]
    # A true 5% gives more than 27 of 300 once in a thousand.
    assert sum(abs(mean.value) > mean.margin(0.05) for mean in means) <= 27
    assert np.mean([mean.error for mean in means]) < 1.5 * np.std([mean.value for mean in means])


def test_shuffled_relatives_count_as_one():
    rng = np.random.default_rng(0)
    families = rng.integers(50, size=5000)
    values = rng.normal(size=50)[families]
    assert Runs([np.ones(5000)]).mean(values).effective > 1000
    assert Runs([np.ones(5000)], families=families).mean(values).effective < 70
