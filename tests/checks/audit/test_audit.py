import numpy as np
import pytest

import mewcheck
from mewcheck import Problem
from mewcheck.truth.law import plan_law
from walks import result

PROBLEM = Problem("grid:3x3", 2, bounds=(4, 5))
LAW = plan_law(PROBLEM)


@pytest.fixture
def audit(tmp_path):
    def run(*chains, problem=PROBLEM, **options):
        paths = [tmp_path / f"{number}.npy" for number in range(len(chains))]
        for path, chain in zip(paths, chains, strict=True):
            np.save(path, LAW.plans[chain] if np.ndim(chain) == 1 else chain)
        return mewcheck.audit(paths, problem, **options)

    return run


def draws(count, seed=0, p=None):
    return np.random.default_rng(seed).choice(len(LAW.plans), count, p=p)


@pytest.mark.parametrize("target", ["uniform", "forest"])
@pytest.mark.parametrize(("kind", "status"), [("redraw", 1), ("reject", 0)])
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
    assert [audit(draws(4000, seed).repeat(40)).verdict for seed in range(3)] == ["pass"] * 3


def test_a_bias_that_leaves_cut_edges_alone_fails(audit):
    cuts = LAW.values(mewcheck.CutEdges())
    p = LAW.probabilities.copy()
    p[np.flatnonzero(cuts == 4)[:2]] += [0.02, -0.02]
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
    [draws(60), np.zeros(50_000, int), draws(20).repeat(2000), draws(20_000) % 3],
    ids=["short", "constant", "slow", "caught in a corner"],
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
    assert (report.verdict, result(report, "other-target").figures) == (
        "fail",
        {"target": "forest"},
    )


def test_dropped_repeats_are_pointed_out(audit):
    chain = draws(5000)
    assert (
        result(audit(chain[np.diff(chain, prepend=-1) != 0]), "dropped-repeats").verdict == "warn"
    )
    assert "dropped-repeats" not in [check.name for check in audit(chain).checks]


def test_without_a_truth_agreement_proves_nothing(tmp_path):
    problem = Problem("grid:12x12", 3, epsilon=0.2, target="spanning-tree")
    files = mewcheck.sample(
        problem, steps=200_000, thin=500, chains=2, out=tmp_path / "c.ben"
    ).files
    report = mewcheck.audit(files, problem)
    assert report.verdict == "inconclusive"
    assert report.figures.keys() >= {"effective_samples", "r_hat", "pairwise_ks"}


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
