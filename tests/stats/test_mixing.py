"""The one measure of mixing, on series whose answers are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mewcheck.stats.mixing import mixing, stretches


def autoregressive(rho, runs=2000, draws=300):
    noise = np.random.default_rng(0).normal(size=(runs, draws + 200))
    return lfilter([1], [1, -rho], noise)[:, 200:]


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_a_run_is_worth_its_length_over_the_autocorrelation_time(rho):
    found = mixing([autoregressive(rho)])
    assert found.effective == pytest.approx(2000 * 300 * (1 - rho) / (1 + rho), rel=0.1)
    assert not found.recalls(errors=3)


def test_a_few_trapped_runs_are_recalled_though_the_average_mixes():
    series = autoregressive(0)
    series[:20] = 1.0
    found = mixing([series])
    assert found.kept[0] < 0.02
    assert found.recalled[0] == pytest.approx(0.01, rel=0.2)
    assert found.recalls(errors=4) and not found.recalls(errors=4, least=0.02)


def test_runs_in_their_own_classes_mix_about_their_own_centres():
    centres = np.arange(2000) % 2 * 5.0
    series = autoregressive(0) + centres[:, None]
    assert mixing([series]).recalls(errors=4)
    assert not mixing([series], centres=[centres]).recalls(errors=4)


def test_burn_in_shows_early_and_not_late():
    found = mixing([autoregressive(0) + (np.arange(300) < 50)], centres=[0])
    assert (found.early[0], found.late[0]) == pytest.approx((0.5, 0), abs=0.01)


def test_long_runs_are_cut_into_stretches_that_never_span_two():
    parts = stretches([np.zeros((1, 103)), np.ones((1, 205))], 6)
    assert parts.shape == (1, 6, 51)
    assert parts.mean(axis=2).tolist() == [[0, 0, 1, 1, 1, 1]]
