"""Ensembles on graphs whose plans cannot be listed."""

import numpy as np
import pytest

import mewcheck
from mewcheck import Problem, Report
from mewcheck.compiled.scan import Scanner
from mewcheck.model.plans import plan_from_labels, renumbered
from mewcheck.model.validity import plan_defect
from walks import result

FLAGS = ("--graph", "grid:8x8", "--districts", 3, "--epsilon", 0.15, "--limit", "search_steps=1000")


def grid(**target):
    return Problem("grid:8x8", 3, epsilon=0.15, **target)


def audit(files, problem, **options):
    with mewcheck.limits(search_steps=1000):
        return mewcheck.audit(files, problem, jobs=1, **options)


def chains(folder, problem, plans, thin, count=4, **options):
    settings = {"steps": plans * thin, "thin": thin, "chains": count, "jobs": 1}
    return mewcheck.sample(problem, out=folder / "c.ben", **settings, **options).files


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return chains(tmp_path_factory.mktemp("chains"), grid(target="spanning-tree"), 1600, 500)


def test_sound_runs_pass_against_a_baseline(files):
    report = audit(files, grid(target="spanning-tree"))
    assert (report.verdict, result(report, "distribution").figures["truth"]) == ("pass", "baseline")
    assert report.strength.bias <= 0.05
    assert result(report, "runs-agree").figures == {"runs": len(files)}
    assert "dropped-repeats" not in [check.name for check in report.checks]
    assert report.figures.keys() >= {"effective_samples", "r_hat", "pairwise_ks", "ks_to_target"}


def test_a_wrong_power_fails_and_is_fitted_drawn_and_mapped(cli, files, tmp_path):
    page, plot = tmp_path / "page.html", tmp_path / "plot.png"
    asked = ("--powers", 0.6, 1, "--observe", "isoperimetric", "--html", page, "--plot", plot)
    finished = cli("audit", *files[:2], *FLAGS, *asked, "--json", "--jobs", 1)
    fit = finished.json["figures"]["fitted_target"]
    assert finished.status == 1
    assert 0.6 < fit["ln ∏t"]["interval"][0] < 1 < fit["ln ∏t"]["interval"][1]
    assert fit["isoperimetric"]["interval"][0] < 0 < fit["isoperimetric"]["interval"][1]
    assert "District boundary in the ensemble" in page.read_text()
    assert plot.stat().st_size > 10_000
    (tmp_path / "report.json").write_text(finished.out)
    assert "behaves like (∏t)" in " ".join(str(Report.load(tmp_path / "report.json")).split())


@pytest.mark.slow
def test_an_energy_in_python_that_the_sample_lacks_fails(files):
    problem = grid(target="spanning-tree", energy=lambda plan: max(map(len, plan)))
    report = audit(files[:2], problem)
    low, high = report.figures["fitted_target"]["<lambda>"]["interval"]
    assert report.verdict == "fail"
    assert low < 0 < high < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(("thin", "count"), [(1, 1), (5, 4)])
def test_a_sound_chain_still_near_its_start_is_inconclusive(tmp_path, thin, count):
    problem = Problem("grid:12x12", 3, epsilon=0.15, target="forest")
    assert (
        audit(chains(tmp_path, problem, 400 // count, thin, count), problem).verdict
        == "inconclusive"
    )


def test_the_compiled_scan_agrees_with_the_definition():
    problem = Problem("grid:2x3", 3, bounds=(1, 3))
    labels = np.indices([4] * 6).reshape(6, -1).T * 7 - 3
    plans, cuts, keys = Scanner(problem)(labels)
    valid = np.array([not plan_defect(problem, plan_from_labels(row)) for row in labels.tolist()])
    assert ((cuts >= 0) == valid).all()
    assert (plans[valid] == renumbered(labels[valid])).all()
    assert (cuts[valid] == mewcheck.CutEdges().values(problem, plans[valid])).all()
    assert len(set(keys[valid])) == len(np.unique(plans[valid], axis=0))


@pytest.mark.slow
def test_a_county_constraint_is_named(tmp_path):
    graph = mewcheck.read_graph("grid:8x8")
    for node in graph:
        graph.nodes[node]["County"] = f"{node // 16}-{node % 8 // 2}"
    claimed = Problem(graph, 3, epsilon=0.15, target="spanning-tree")
    whole = mewcheck.Linear(mewcheck.Splits("County"), -0.7)
    true = Problem(graph, 3, epsilon=0.15, target="spanning-tree", energy=whole)
    report = audit(chains(tmp_path, true, 300, 500), claimed)
    assert report.verdict == "fail"
    assert result(report, "county-constraint").figures["slope"] == pytest.approx(-0.7, abs=0.15)


@pytest.mark.slow
def test_a_chain_at_half_the_tolerance_fails(data, tmp_path):
    half, whole = (
        Problem(data / "graphs/nh-adjacency.json", epsilon=e, pop_col="TOTPOP", gamma=0)
        for e in (0.025, 0.05)
    )
    report = mewcheck.audit(chains(tmp_path, half, 2000, 2000, count=1), whole)
    assert report.verdict == "fail"
    assert result(report, "narrower-bounds").figures["epsilon"] <= 0.025


@pytest.mark.slow
def test_heavy_thinning_is_not_taken_for_dropped_repeats(data, tmp_path):
    problem = Problem(data / "graphs/ct.json", 5, epsilon=0.02, pop_col="POP20", target="forest")
    report = mewcheck.audit(chains(tmp_path, problem, 300, 40_000, count=1), problem, draws=100)
    assert "dropped-repeats" not in [check.name for check in report.checks]


def test_dropped_repeats_show_where_plans_move_a_node_at_a_time(tmp_path):
    problem = grid(target="spanning-tree")
    run = mewcheck.sample(problem, steps=5000, out=tmp_path / "c.csv")
    rows = run.files[0].read_text().splitlines()
    run.files[0].write_text("\n".join(b for a, b in zip(["", *rows], rows, strict=False) if a != b))
    assert result(audit(run.files, problem), "dropped-repeats").verdict == "warn"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["smc", "smc-one-run", "smc-weighted", "smc-compactness-0.8"])
def test_redists_files_on_its_own_map(cli, data, name):
    files = data / f"redist/iowa-{name}.rds", "--graph", data / "redist/iowa-map.rds"
    finished = cli("audit", *files, "--target", "forest", "--json")
    low, high = finished.json["figures"]["fitted_target"]["ln ∏t"]["interval"]
    assert (finished.status == 1) == ("0.8" in name)
    assert finished.status == 0 or name != "smc"
    assert {entry["plan"] for entry in finished.json["figures"]["percentiles"]} <= {"cd_2010"}
    assert low < (0.8 if "0.8" in name else 1) < high


@pytest.mark.slow
@pytest.mark.parametrize(("name", "biased"), [("smc", False), ("smc-counties", True)])
def test_redists_files_on_connecticut(data, name, biased):
    problem = Problem(data / "graphs/ct.json", 5, epsilon=0.02, pop_col="POP20", target="forest")
    report = mewcheck.audit(data / f"redist/ct-{name}.rds", problem)
    assert (report.verdict == "fail") == biased
    assert ("county-constraint" in [check.name for check in report.checks]) == biased


def test_with_no_certified_baseline_the_identities_fail_but_never_pass(files):
    with mewcheck.limits(baseline_steps=1):
        sound, wrong = (
            audit(files[:2], grid(target=name)) for name in ("spanning-tree", "uniform")
        )
    assert (sound.verdict, result(sound, "local-balance").verdict) == ("inconclusive", "pass")
    assert result(sound, "distribution").doubt == result(wrong, "distribution").doubt == "no-truth"
    assert wrong.verdict == "fail"
