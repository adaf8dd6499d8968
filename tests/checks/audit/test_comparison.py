"""The comparison, on a problem with thousands of plans that can all be listed."""

from dataclasses import replace

import numpy as np
import pytest

import mewcheck
from mewcheck import CutEdges, MeanMedian, Problem, Report
from mewcheck.checks.comparison.rounds import compare
from mewcheck.diagnostics import ks_distance
from mewcheck.truth.baseline.baseline import Baseline
from mewcheck.truth.best import best_truth
from mewcheck.truth.draws import ExactTruth
from walks import result


@pytest.fixture(scope="module")
def truth():
    graph, rng = mewcheck.read_graph("grid:4x5"), np.random.default_rng(0)
    for node in graph:
        votes = {"PRES16D": str(rng.integers(100)), "PRES16R": str(rng.integers(100))}
        graph.nodes[node].update(votes, **{"<b>rows": min(node // 5, 2)})
    return best_truth(Problem(graph, 3, bounds=(6, 7), target="uniform"))


def draws(truth, count, tilt=1.0, seed=0):
    chances = truth.law.probabilities * tilt
    return np.random.default_rng(seed).choice(truth.law.plans, count, p=chances / chances.sum())


def compared(runs, truth, **options):
    rounds = compare(runs, truth, alpha=1e-5, **options)
    while True:
        try:
            next(rounds)
        except StopIteration as end:
            return end.value.checks[0]


@pytest.fixture
def audit(truth, tmp_path):
    def run(*chains, **options):
        paths = [tmp_path / f"{number}.npy" for number in range(len(chains))]
        for path, chain in zip(paths, chains, strict=True):
            np.save(path, chain)
        return mewcheck.audit(paths, truth.problem, jobs=1, **options)

    return run


def test_cut_tails_fail_with_nothing_observed(truth, audit):
    score = truth.law.values(MeanMedian("PRES16D", "PRES16R"))
    low, high = np.quantile(score, [0.1, 0.9])
    report = audit(draws(truth, 4000, (low < score) & (score < high)))
    found = result(report, "distribution")
    assert (report.verdict, found.figures["furthest"]) == ("fail", "mean-median")
    assert found.figures["distance"] == pytest.approx(0.1, abs=0.02)
    assert any("PRES16D and PRES16R" in note for note in report.notes)


def test_a_bias_on_one_edge_fails_and_is_placed(truth):
    plans = truth.law.plans
    found = compared([draws(truth, 4000, 1 + (plans[:, 6] != plans[:, 7]))], truth)
    assert (found.verdict, found.figures["edge"]["nodes"]) == ("fail", ["6", "7"])


def test_one_plan_a_chain_passes_and_can_fail(truth):
    plans = truth.law.plans
    assert compared(list(draws(truth, 5000)[:, None]), truth).verdict == "pass"
    biased = draws(truth, 5000, 1 + (plans[:, 6] != plans[:, 7]))
    assert compared(list(biased[:, None]), truth).verdict == "fail"


@pytest.mark.parametrize("runs", [1, 4])
def test_shuffled_copies_of_a_few_sound_plans_never_fail(truth, runs):
    for seed in range(3):
        copies = np.random.default_rng(seed).choice(draws(truth, 150, seed=seed), (runs, 3000))
        assert compared(list(copies), truth).verdict == "inconclusive"


def test_a_chain_and_its_shuffled_copy_count_once(truth, audit):
    chain = draws(truth, 200).repeat(10, axis=0)
    report = audit(np.random.default_rng(0).permutation(chain), chain)
    assert report.verdict == "inconclusive"
    assert any("0.npy repeats" in note for note in report.notes)


def test_bounds_from_a_sample_of_the_truth_cover_and_fall(truth):
    drawn, cuts = ExactTruth(truth.problem, truth.draw_plans), mewcheck.CutEdges()
    bounds = []
    for seed, count in enumerate([200, 200, 1000, 1000, 8000]):
        plans = draws(truth, count, seed=seed)
        found = compared([plans], drawn, seed=seed)
        assert found.verdict != "fail"
        assert found.resolution >= ks_distance(
            cuts.values(truth.problem, plans), truth.law.values(cuts)
        )
        bounds.append(found.resolution)
    assert bounds[0] > bounds[2] > bounds[4]
    finer = compared([draws(truth, 30_000)], drawn, wanted=0.02)
    assert (finer.verdict, finer.figures["truth_worth"] > 20_000) == ("pass", True)


def test_a_wrong_target_is_not_blamed_on_narrower_bounds(truth, audit):
    report = audit(draws(truth, 3000, np.exp(-truth.law.values(mewcheck.CutEdges()) / 2)))
    assert report.verdict == "fail"
    assert "narrower-bounds" not in [check.name for check in report.checks]


def test_percentiles_count_ties_half_and_the_page_opens_with_the_conclusion(truth, audit, tmp_path):
    cuts, plans = truth.law.values(mewcheck.CutEdges()), truth.law.plans
    middling = plans[np.argsort(cuts)[len(cuts) // 2]]
    np.save(tmp_path / "mine.npy", middling[None])
    sample = draws(truth, 3000, np.exp(-2 * cuts))
    report = audit(sample, plan=tmp_path / "mine.npy", plan_col="<b>rows", burn_in=0)
    entries = [e for e in report.figures["percentiles"] if e["observable"] == "cut edges"]
    assert [entry["plan"] for entry in entries] == ["<b>rows", "mine"]
    ours = mewcheck.CutEdges().values(truth.problem, sample)
    for entry in entries:  # the first is beyond the bounds
        for key, values in (("in_sample", ours), ("under_target", cuts)):
            rank = 50 * ((values < entry["value"]).mean() + (values <= entry["value"]).mean())
            low, high = entry[f"{key}_interval"]
            assert entry[key] == pytest.approx(rank)
            assert low <= entry[key] <= high
            assert (low == high) == (key == "under_target")
    (tmp_path / "r.json").write_text(report.to_json())
    Report.load(tmp_path / "r.json").write_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    order = ["do not follow the target", " but not ", "Each observable"]
    assert "in the ensemble but not under the target" in page
    places = list(map(page.index, [*order, "vote shares</h2>", "boundaries differ", "<h2>Method"]))
    assert places == sorted(places)
    assert "<b>rows" not in page


def test_z_has_one_sign_in_messages_and_tables(truth, audit):
    report = audit(draws(truth, 3000, np.exp(-truth.law.values(mewcheck.CutEdges()))))
    tables = [
        table for table in report.tables if "above 0 where the target has more" in table.title
    ]
    assert [next(row[-1] for row in t.rows if row[0] == "cut edges") > 0 for t in tables] == [
        True
    ] * 2
    message = result(report, "local-balance").message
    assert ("too low" in message) == ("z = +" in message)


def test_a_rerun_stops_where_the_run_did(truth, audit):
    plans = draws(truth, 300)
    whole = audit(plans)
    assert audit(plans, rounds=whole.rerun["settings"]["rounds"]).to_json() == whole.to_json()
    assert result(audit(plans, rounds=2), "time").doubt == "time"


@pytest.mark.parametrize(("dearness", "most"), [(1, 3000), (10**6, 1000)])
def test_a_costly_baseline_is_lengthened_only_if_the_verdict_needs_it(truth, dearness, most):
    tilt = np.exp(-CutEdges().values(truth.problem, truth.law.plans))
    biased = np.split(draws(truth, 4000, tilt), 4)

    class Costly(Baseline):
        def sample(self, worth, **options):
            asked.append(worth)
            for each in super().sample(worth, **options):
                yield replace(each, steps=each.steps * dearness)

    asked = []
    assert compared(biased, Costly(truth.problem)).verdict == "fail"
    assert max(asked) // 1000 * 1000 == most
