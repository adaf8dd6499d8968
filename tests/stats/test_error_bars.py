"""Error bars on series whose mean is known to be zero."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mewcheck.stats.error_bars import Runs, error_bar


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


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_an_autoregressive_series_is_worth_what_theory_says(memory):
    rng, runs = np.random.default_rng(0), Runs([np.ones(20_000)])
    series = [drifting(rng, 20_000, memory) for _ in range(30)]
    found = error_bar(series, runs).effective
    # The largest of several estimates errs toward a wider bar.
    assert 0.65 < np.median(found) / (20_000 * (1 - memory) / (1 + memory)) < 1.05
    assert runs.mean(series[3]).effective == pytest.approx(found[3])


def test_the_errors_of_a_difference_add_in_squares():
    rng, runs = np.random.default_rng(0), Runs([np.ones(1000)])
    first, second = (runs.mean(rng.normal(size=1000)) for _ in range(2))
    assert first.minus(second).error == pytest.approx(np.hypot(first.error, second.error))
