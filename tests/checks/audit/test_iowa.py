"""Sound and doctored ensembles of a real state, against its baseline."""

import numpy as np
import pytest

import mewcheck
from mewcheck import MeanMedian, Problem
from mewcheck.samplers.fast.recom_sampler import ReComSampler
from mewcheck.samplers.runs import start_chain
from mewcheck.samplers.starts import some_start
from walks import result

pytestmark = pytest.mark.slow
SCORE = MeanMedian("dem_08", "rep_08")


@pytest.fixture(scope="module")
def iowa(data):
    return Problem(data / "graphs/iowa.json", 4, epsilon=0.05, pop_col="pop", target="forest")


def run(problem, plans, thin):
    sampler = ReComSampler()
    start = some_start(sampler, problem, 7)
    chain = start_chain(sampler, problem, start, np.random.SeedSequence(7), ())
    return chain.run(plans, thin=thin, plans=True).plans


@pytest.fixture(scope="module")
def long(iowa):
    return run(iowa, 8000, 150)


@pytest.fixture
def audit(iowa, tmp_path):
    def audited(plans, chains=1, **options):
        paths = [tmp_path / f"{number}.npy" for number in range(chains)]
        for path, chain in zip(paths, np.array_split(plans, chains), strict=True):
            np.save(path, chain)
        return mewcheck.audit(paths, iowa, **options)

    return audited


def test_one_sound_chain_passes(audit, long):
    assert audit(long[:5000]).verdict == "pass"


@pytest.mark.parametrize("tail", [0.1, 0.25])
def test_chains_without_their_tails_fail(audit, iowa, long, tail):
    score = SCORE.values(iowa, long)
    low, high = np.quantile(score, [tail, 1 - tail])
    report = audit(long[(low < score) & (score < high)][:3600], 4, observe=SCORE)
    assert report.verdict == "fail"
    distance = result(report, "distribution").figures["distances"]["mean-median"]
    assert distance == pytest.approx(tail, abs=0.02)


def test_a_partisan_tilt_fails_unobserved(audit, iowa, long):
    score = SCORE.values(iowa, long)
    kept = np.random.default_rng(0).random(len(long)) < np.exp(60 * (score - score.max()))
    report = audit(long[kept], 4)
    low, high = report.figures["fitted_target"]["mean-median"]["interval"]
    assert report.verdict == "fail"
    assert 0 < low < 60 < high


def test_the_bound_of_a_short_chain_falls_as_it_grows(audit, iowa):
    chain = run(iowa, 20_000, 1)
    short, longer = (result(audit(chain[:count]), "distribution") for count in (1000, 20_000))
    assert short.verdict == longer.verdict == "inconclusive"
    assert longer.resolution < short.resolution / 2
    assert longer.figures["more_plans"] > 20_000
