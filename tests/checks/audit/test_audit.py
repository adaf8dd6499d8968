import json
import time
from itertools import count

import networkx as nx
import numpy as np
import pytest

import mewcheck
import mewcheck.diagnostics
from mewcheck import Problem
from mewcheck.checks.walk_classes import walk_classes
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.truth.law import plan_law
from walks import result

PROBLEM = Problem("grid:3x3", 2, bounds=(4, 5))
LAW = plan_law(PROBLEM)
CUTS = LAW.values(mewcheck.CutEdges())


@pytest.fixture
def audit(tmp_path):
    def run(*chains, problem=PROBLEM, **options):
        paths = [tmp_path / f"{number}.npy" for number in range(len(chains))]
        for path, chain in zip(paths, chains, strict=True):
            np.save(path, LAW.plans[chain] if np.ndim(chain) == 1 else chain)
        return mewcheck.audit(paths, problem, jobs=1, **options)

    return run


def draws(count, seed=0, p=None):
    return np.random.default_rng(seed).choice(len(LAW.plans), count, p=p)


@pytest.mark.parametrize("target", ["uniform", "forest"])
@pytest.mark.parametrize(("kind", "status"), [("redraw", 1), ("reject", 0)])
@pytest.mark.slow
def test_redists_chains(cli, data, kind, status, target):
    files = sorted(data.glob(f"ensembles/redist-{kind}-{target}-*"))
    finished = cli(
        "audit", *files, "--graph", "grid:4x4", "--bounds", 7, 9, "--target", target, "--json"
    )
    figures = finished.json["checks"][1]["figures"]
    assert (len(files), finished.status) == (4, status)
    assert figures["target_mean_cut_edges"] == pytest.approx(
        {"uniform": 7.534, "forest": 5.463}[target], abs=5e-4
    )
    assert (figures["bias_interval"][1] < 0) == (kind == "redraw")


def test_autocorrelation_fails_no_sound_chain(audit):
    assert [audit(draws(4000, seed).repeat(40)).verdict for seed in range(2)] == ["pass"] * 2


def test_a_bias_that_leaves_cut_edges_alone_fails(audit):
    p = LAW.probabilities.copy()
    p[np.flatnonzero(CUTS == 4)[:2]] += [0.02, -0.02]
    assert audit(draws(20_000, p=p)).verdict == "fail"


def test_one_biased_chain_among_sound_ones_fails(audit):
    p = np.arange(1, 17) / 136
    assert audit(*(draws(5000, seed) for seed in range(5)), draws(3000, 9, p)).verdict == "fail"


def test_burn_in_is_allowed_for(audit):
    assert audit(np.append([3] * 900, draws(10_000))).verdict == "pass"
    slow_start = np.append([3] * 4000, draws(10_000))
    assert [audit(slow_start, burn_in=b).verdict for b in (0.1, 4000)] == ["inconclusive", "pass"]


@pytest.mark.parametrize(
    "chain",
    [draws(60), np.zeros(50_000, int), draws(20).repeat(2000)],
    ids=["short", "constant", "slow"],
)
def test_short_or_stuck_is_inconclusive(audit, chain):
    assert audit(chain).verdict == "inconclusive"


def test_a_copy_is_not_more_evidence(audit):
    report = audit(*[draws(300)] * 4)
    assert report.verdict == "inconclusive"
    assert "counted once" in report.notes[0]


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ([0, 1, 0, 1, 0, 1, 0, 1, 0], "not contiguous"),
        ([0, 0, 0, 1, 1, 1, 1, 1, 1], "population 3"),
        ([0, 0, 1, 0, 0, 1, 2, 2, 2], "3 districts"),
    ],
)
@pytest.mark.parametrize("listed", [True, False])
def test_the_first_invalid_plan_is_named(audit, labels, words, listed):
    plans = LAW.plans[draws(500)]
    plans[[41, 300]] = labels
    with mewcheck.limits(**{} if listed else {"plans": 1}):
        found = result(audit(plans), "valid-plans")
    assert (found.verdict, found.figures["plan"]) == ("fail", 42)
    assert words in found.message


def test_another_target_that_fits_is_named(audit):
    forest = plan_law(Problem("grid:3x3", 2, bounds=(4, 5), target="forest"))
    report = audit(draws(60_000, p=forest.probabilities))
    named = [check.figures["target"] for check in report.checks if check.name == "other-target"]
    assert report.verdict == "fail"
    assert "forest" in named


def test_dropped_repeats_are_pointed_out(audit):
    chain = draws(5000)
    assert (
        result(audit(chain[np.diff(chain, prepend=-1) != 0]), "dropped-repeats").verdict == "warn"
    )
    assert "dropped-repeats" not in [check.name for check in audit(chain).checks]


def test_a_pass_bounds_the_plans_in_hand_and_too_few_are_told_how_many_more(audit):
    chain = draws(6000)
    report = audit(chain, burn_in=0)
    true = mewcheck.diagnostics.ks_distance(CUTS[chain], CUTS, weights=LAW.probabilities)
    assert str(report).startswith(f"PASS: audit 0.npy (within {report.strength.bias:.2g} of the")
    assert round(true, 12) <= report.strength.bias <= 0.05
    too_few = result(audit(chain, detect=0.002), "distribution")
    assert (too_few.verdict, too_few.doubt) == ("inconclusive", "coarse")
    assert too_few.figures["more_plans"] > 50_000
    assert audit(draws(150), detect=0.3).verdict == "pass"


def test_a_sample_from_narrower_bounds_fails(audit):
    narrow, wide = (Problem("grid:3x4", 2, bounds=bounds) for bounds in ((5, 7), (4, 8)))
    plans = plan_law(narrow).plans
    report = audit(np.random.default_rng(0).choice(plans, 8000), problem=wide)
    assert report.verdict == "fail"
    assert result(report, "narrower-bounds").figures == {"epsilon": pytest.approx(1 / 6)}


@pytest.mark.parametrize(
    ("side", "classes"), [(3, 12), pytest.param(4, 593, marks=pytest.mark.slow)]
)
def test_the_classes_of_the_papers_walk(side, classes):
    space = lifted_space(Problem(f"grid:{side}x{side}", side, epsilon=0))
    assert len(set(walk_classes(space).tolist())) == classes


def test_a_failure_at_exact_balance_says_that_a_sound_walk_may_be_reducible(audit):
    problem = Problem("grid:3x3", 3, epsilon=0)
    biased = np.random.default_rng(0).choice(plan_law(problem).plans, 4000, p=np.arange(1, 11) / 55)
    report = audit(biased, problem=problem)
    assert (report.verdict, result(report, "tight-balance").verdict) == ("fail", "warn")


@pytest.mark.parametrize("seeds", [[2], pytest.param(range(30), marks=pytest.mark.slow)])
def test_a_slow_chain_never_fails(tmp_path, seeds):
    energy = mewcheck.Gaussian(mewcheck.CutEdges(), mean=10, beta=2)
    problem = Problem("grid:4x4", 2, epsilon=0.25, energy=energy)
    for seed in seeds:
        run = mewcheck.sample(problem, steps=400_000, thin=10, seed=seed, out=tmp_path / "c.ben")
        assert mewcheck.audit(run.files, problem).verdict != "fail"


def test_one_chain_at_several_thinnings_counts_once(audit):
    chain = draws(30_000).repeat(3)
    report = audit(*(chain[thin - 1 :: thin] for thin in (4, 6, 10, 14, 100)), draws(9000, seed=1))
    assert report.verdict == "pass"
    assert sum("counted once" in note for note in report.notes) == 4


def write_weighted(path, chain, weights):
    rows = zip(LAW.plans[chain].tolist(), np.log(weights).tolist(), strict=True)
    path.write_text("".join(json.dumps({"assignment": a, "log_weight": w}) + "\n" for a, w in rows))
    return path


def test_importance_weights_count_and_wild_ones_fail_nothing(tmp_path):
    p = np.arange(1, 17) / 136
    chain = draws(12_000, p=p)
    wild = np.random.default_rng(1).pareto(0.8, len(chain))
    for weights, verdict in ((1 / p, "pass"), (p**-0.5, "fail")):
        file = write_weighted(tmp_path / "w.jsonl", chain, weights[chain])
        assert mewcheck.audit(file, PROBLEM).verdict == verdict
    file = write_weighted(tmp_path / "w.jsonl", chain, wild / p[chain])
    assert mewcheck.audit(file, PROBLEM).verdict == "inconclusive"


@pytest.mark.slow
def test_runs_of_particles_are_judged_by_their_scatter(audit):
    rng = np.random.default_rng(0)
    # Each run is resampled from few ancestors, so each is far off in its own way.
    runs = [rng.choice(draws(1000, seed), 20_000) for seed in range(8)]
    assert audit(*runs, smc=True).verdict != "fail"
    biased = [rng.choice(draws(1000, seed, np.arange(1, 17) / 136), 5000) for seed in range(8)]
    assert audit(*biased, smc=True).verdict == "fail"


def test_seconds_end_a_slow_audit(audit):
    calls = count()

    def stalls(plan):
        time.sleep(600 * (next(calls) > len(LAW.plans)))
        return 0

    report = audit(draws(5000), observe=stalls, seconds=1)
    assert report.verdict == result(report, "time").verdict == "inconclusive"
    assert audit(draws(5000), seconds=200).verdict == "pass"


@pytest.mark.slow
def test_exact_draws_serve_as_the_truth_on_a_large_graph(tmp_path):
    tree, forest = (
        Problem("grid:7x7", 2, epsilon=0.1, target=name) for name in ("spanning-tree", "forest")
    )
    files = mewcheck.sample(tree, steps=3_000_000, thin=300, out=tmp_path / "c.ben").files
    assert [mewcheck.audit(files, problem).verdict for problem in (tree, forest)] == [
        "pass",
        "fail",
    ]


def test_accepted_steps_are_weighted_by_their_gaps(tmp_path):
    # Each plan of the first half is accepted a third as often, and lasts three times as long.
    lasting = np.where(np.arange(16) < 8, 3, 1)
    chain = draws(20_000, p=1 / lasting / (1 / lasting).sum())
    for gaps, verdict in ((lasting[chain], "pass"), (np.ones_like(chain), "fail")):
        steps = (gaps.cumsum() - gaps).tolist()
        lines = (
            f"{step},{plan}\n" for step, plan in zip(steps, LAW.plans[chain].tolist(), strict=True)
        )
        (tmp_path / "steps.txt").write_text("".join(lines))
        assert mewcheck.audit(tmp_path / "steps.txt", PROBLEM).verdict == verdict


def test_a_forgotten_population_column_is_bad_input_and_an_uneven_plan_still_fails(audit):
    graph = nx.path_graph(12)
    nx.set_node_attributes(graph, dict(enumerate([30] * 3 + [10] * 9)), "TOTPOP")
    problem, even = Problem(graph, 2, epsilon=0.1), [0] * 6 + [1] * 6
    with pytest.raises(mewcheck.InputError, match="balanced in the column 'TOTPOP'"):
        audit([even, [0] * 3 + [1] * 9], problem=problem)
    report = audit([even, [0] * 9 + [1] * 3], problem=problem)
    assert report.verdict == "fail"
    assert "To balance TOTPOP, give --pop-col" in str(report)
