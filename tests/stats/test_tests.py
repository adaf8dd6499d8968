"""P-values and bets, on draws whose law is known."""

import numpy as np
import pytest

from mewcheck import diagnostics
from mewcheck.stats import p_values
from mewcheck.stats.bets import CrossingBettor, FlowBettor, PooledBets, ShareBettor


def test_p_values_are_valid_with_ties_and_have_power():
    rng, law = np.random.default_rng(0), np.array([0.7, 0.2, 0.09, 0.01])
    shifted = law + np.array([-0.1, 0.1, 0, 0])

    def wealth(bettor, *data):
        bettor.bet(*data)
        return np.exp(-bettor.log_wealth)

    def tested(drawn_from):
        exact, drawn = rng.choice(4, 3000, p=law), rng.choice(4, 3000, p=drawn_from)
        return [
            p_values.fits_law(drawn, law),
            p_values.ks_p_value(diagnostics.ks_distance(drawn, range(4), weights=law), 3000),
            p_values.two_sample_ks_p_value(diagnostics.ks_distance(drawn, exact), 3000),
            wealth(FlowBettor(4), exact, drawn),
            wealth(ShareBettor(4), drawn.reshape(-1, 5), law),
            wealth(ShareBettor(4), drawn.reshape(-1, 5), exact.reshape(-1, 5)),
            p_values.symmetric_flows(exact, drawn),
        ]

    assert (np.mean([np.less(tested(law), 0.05) for _ in range(80)], axis=0) <= 0.075).all()
    assert (np.median([tested(shifted) for _ in range(7)], axis=0) < 1e-4).all()


@pytest.mark.parametrize(("entering", "caught"), [(0.5, False), (0.3, True)])
def test_a_bet_on_crossings_wins_only_where_they_go_one_way(entering, caught):
    rng, bettor = np.random.default_rng(0), CrossingBettor(50)
    bets, chances = PooledBets({"sets": bettor}), np.append(np.full(49, 0.5), entering)
    for _ in range(40):
        entered = rng.binomial(10, chances)
        bettor.bet(np.stack([entered, 10 - entered]))
        bets.look()
    assert bets.p_value < 1e-6 if caught else bets.p_value > 0.01
    assert not caught or bettor.richest == 49
