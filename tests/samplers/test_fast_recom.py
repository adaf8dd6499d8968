from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import mewcheck
from mewcheck import CutEdges, Gaussian, Linear, Problem, VoteShare, strategies
from mewcheck.api.resolve import resolve
from mewcheck.checks.local.findings import local_findings
from mewcheck.compiled import building
from mewcheck.compiled.chain import ReComChain
from mewcheck.experiments.stand_in import stand_in
from mewcheck.model.findings import ALPHA
from mewcheck.model.trees import log_forest_count
from mewcheck.model.validity import plan_defect
from mewcheck.replay.recover import recover_kernel
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.fast import recom_sampler
from mewcheck.samplers.starts import some_start
from mewcheck.spaces.partitions import PLANS
from walks import result

THREE = Problem("grid:2x3", 3, bounds=(1, 3), target="spanning-tree")


@settings(max_examples=20)
@given(
    strategies.problems(
        strategies.graphs(min_nodes=1, max_nodes=6, max_cycles=3), min_districts=1, max_districts=4
    )
)
def test_its_kernel_is_that_of_the_readable_merge_split(problem):
    resolve("fast-recom").warm_up(problem)  # Numba names its cache files at random
    ours, theirs = (
        recover_kernel(resolve(name), PLANS.space(problem), SERIAL).moves.toarray()
        for name in ("fast-recom", "merge-split")
    )
    assert ours == pytest.approx(theirs, abs=1e-12)


def test_it_is_exactly_reversible_and_its_trees_are_tested_apart():
    report = mewcheck.check("fast-recom", THREE)
    assert "PASS: check fast-recom (exact to rounding given uniform trees)" in str(report)
    assert result(report, "detailed-balance").verdict == "pass"
    assert result(report, "tree-function").figures["draws"] > 10_000


def test_the_check_runs_the_compiled_code_itself(monkeypatch, no_diagnosis):
    build = building.build_goal
    monkeypatch.setattr(
        building,
        "build_goal",
        lambda *given, **on: replace(build(*given, **on), quotient_power=0.0),
    )
    assert result(mewcheck.check("fast-recom", THREE), "detailed-balance").verdict == "fail"


def test_uneven_trees_would_fail(monkeypatch, no_diagnosis):
    draw = recom_sampler._tree_of
    monkeypatch.setattr(recom_sampler, "_tree_of", lambda *given: min(draw(*given), draw(*given)))
    assert result(mewcheck.check("fast-recom", THREE), "tree-function").verdict == "fail"


def test_nothing_drifts_along_a_long_run():
    share = VoteShare("PRES16D", "PRES16R", 3)
    energy = [Gaussian(CutEdges(), 200, 0.01), Linear(share, 0.1)]
    shape = {"epsilon": 0.1, "pop_col": "TOTPOP", "powers": (0.9, 0.5), "energy": energy}
    problem = Problem(stand_in(400), 6, **shape)
    start = some_start(resolve("fast-recom"), problem, 0)
    chain = ReComChain(problem, start, seed=0, observables=[share])
    stretch = chain.run(5, thin=4000, plans=True)
    assert plan_defect(problem, plan := chain.state()) is None
    assert plan.isdisjoint(start)
    assert chain.plan.log_density[0] == pytest.approx(
        problem.log_weight(plan) - log_forest_count(problem, plan), rel=1e-12
    )
    assert stretch.values[:, 0] == pytest.approx(share.values(problem, stretch.plans))


def test_it_resumes_as_the_same_chain_and_not_as_the_other_walks(tmp_path):
    def cuts(name, steps, **options):
        return mewcheck.sample(THREE, name, steps=steps, **options).values[CutEdges()]

    cuts("fast-recom", 100, checkpoint=tmp_path)
    assert (cuts("fast-recom", 300, checkpoint=tmp_path) == cuts("fast-recom", 300)).all()
    forest = Problem("grid:2x3", 3, bounds=(1, 3), target="forest")
    mewcheck.sample(forest, "fast-recom", steps=10, checkpoint=tmp_path / "other")
    with pytest.raises(mewcheck.InputError, match="another problem"):
        cuts("fast", 20, checkpoint=tmp_path / "other")


@pytest.mark.parametrize(("drawn_for", "beyond_noise"), [("forest", False), ("uniform", True)])
def test_a_baseline_says_what_noise_alone_would_give(tmp_path, drawn_for, beyond_noise):
    made, claimed = (Problem("grid:4x4", 3, bounds=(4, 7), target=t) for t in (drawn_for, "forest"))
    run = mewcheck.sample(made, steps=400_000, thin=400, chains=2, out=tmp_path / "run.ben")
    figures = mewcheck.audit(run.files, claimed, baseline="corrected", draws=2000).figures
    assert 1000 <= figures["baseline_effective_samples"] <= 2000
    assert 0.01 < figures["baseline_noise"] < figures["baseline_noise_95"] < 0.06
    assert (figures["ks_to_baseline"] > figures["baseline_noise_95"]) == beyond_noise


def test_a_baseline_that_has_not_mixed_says_so(tmp_path):
    problem = Problem("grid:4x4", 4, bounds=(3, 5), target="forest")
    run = mewcheck.sample(problem, "fast-recom", steps=5000, thin=10, out=tmp_path / "run.ben")
    report = mewcheck.audit(run.files, problem, baseline="gerrychain", draws=100)
    assert report.figures["baseline_effective_samples"] < 100
    assert any("has not mixed" in note for note in report.notes)


@pytest.mark.parametrize("kind", ["corrected", "gerrychain"])
def test_the_uniform_target_has_no_baseline(kind, tmp_path):
    (file := tmp_path / "plans.csv").write_text("0,0,0,1,1,1\n")
    with pytest.raises(mewcheck.InputError, match="no baseline"):
        mewcheck.audit(file, Problem("grid:2x3", 2), baseline=kind)


@pytest.mark.slow
@pytest.mark.parametrize(("drawn_for", "verdict"), [("forest", "pass"), ("spanning-tree", "fail")])
def test_the_local_identities_hold_on_georgia(data, drawn_for, verdict):
    made, claimed = (
        Problem(data / "graphs/georgia.json.gz", 14, epsilon=0.02, pop_col="TOTPOP", target=target)
        for target in (drawn_for, "forest")
    )
    starts = [some_start(resolve("fast-recom"), made, seed) for seed in range(4)]
    chains = (ReComChain(made, start, seed=seed) for seed, start in enumerate(starts))
    runs = [chain.run(330, thin=600, plans=True).plans[30:] for chain in chains]
    found = local_findings(claimed, runs, alpha=ALPHA, rng=np.random.default_rng(0), workers=SERIAL)
    assert found.checks[0].verdict == verdict
