"""Sound and doctored ensembles of a real state, against its baseline."""

import numpy as np
import pytest

import mewcheck
from mewcheck import MeanMedian, Problem
from mewcheck.model.requirements import as_requirements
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
        return mewcheck.audit(paths, iowa, jobs=1, **options)

    return audited


def test_one_sound_chain_passes(audit, long):
    report = audit(long[:5000])
    assert report.verdict == "pass"
    assert "warn" not in [check.verdict for check in report.checks]


@pytest.mark.parametrize("tail", [0.1, 0.25])
def test_chains_without_their_tails_fail(audit, iowa, long, tail):
    score = SCORE.values(iowa, long)
    low, high = np.quantile(score, [tail, 1 - tail])
    report = audit(long[(low < score) & (score < high)][:3600], 4, observe=SCORE)
    assert report.verdict == "fail"
    distance = result(report, "distribution").figures["distances"]["mean-median"]
    assert distance == pytest.approx(tail, abs=0.02)
    (rule,) = as_requirements(result(report, "hard-limit").figures["require"])
    assert (rule.observable, rule.limits) == (SCORE, pytest.approx((low, high), abs=2e-4))


def no_multiple_of_four(plan):
    return 0 if len(min(plan, key=min)) % 4 else -np.inf


@pytest.mark.parametrize(
    "given", [{"require": "cut-edges,max=42"}, {"energy": no_multiple_of_four}]
)
def test_a_constrained_sample_passes_against_its_baseline(iowa, long, tmp_path, given):
    stated = Problem(iowa.graph, 4, epsilon=0.05, pop_col="pop", target="forest", **given)
    np.save(file := tmp_path / "kept.npy", long[stated.target.have_weight(stated, long)])
    report = mewcheck.audit(file, stated, jobs=1)
    assert (report.verdict, result(report, "local-balance").verdict) == ("pass", "pass")
    assert "warn" not in [check.verdict for check in report.checks]


def test_a_partisan_tilt_fails_unobserved(audit, iowa, long):
    score = SCORE.values(iowa, long)
    kept = np.random.default_rng(0).random(len(long)) < np.exp(60 * (score - score.max()))
    report = audit(long[kept], 4)
    low, high = report.figures["fitted_target"]["mean-median"]["interval"]
    assert report.verdict == "fail"
    assert 0 < low < 60 < high
    assert "hard-limit" not in [check.name for check in report.checks]


def test_the_bound_of_a_short_chain_falls_as_it_grows(audit, iowa):
    chain = run(iowa, 20_000, 1)
    short, longer = (result(audit(chain[:count]), "distribution") for count in (1000, 20_000))
    assert short.verdict == longer.verdict == "inconclusive"
    assert longer.resolution < short.resolution / 2
    assert longer.figures["more_plans"] > 20_000
