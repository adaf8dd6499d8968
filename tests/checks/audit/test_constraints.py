"""Audits of targets that give some plans no weight, and of samples that obey an unstated rule."""

import math
import shlex
from contextlib import nullcontext

import numpy as np
import pytest

import mewcheck
from county_maps import county_grid
from mewcheck import CutEdges, InputError, Linear, MeanMedian, Problem, Report
from mewcheck.truth.best import forcing_baseline
from mewcheck.truth.law import plan_law
from walks import result

GRAPH = county_grid("aabbb", "aabbb", "ccddd", "ccddd")
for node, (dem, rep) in enumerate(np.random.default_rng(0).integers(1, 100, (20, 2)).tolist()):
    GRAPH.nodes[node].update(PRES16D=dem, PRES16R=rep, rows=min(node // 5, 2))
SCORE = MeanMedian("PRES16D", "PRES16R")


def together(plan):
    return 0 if any({0, 7} <= district for district in plan) else -math.inf


def grid(**settings):
    return Problem(GRAPH, 3, bounds=(5, 10), **{"target": "forest"} | settings)


def draws(problem, count=3000, seed=0):
    law = plan_law(problem)
    return np.random.default_rng(seed).choice(law.plans, count, p=law.probabilities)


def warnings(report):
    return {check.name: check for check in report.checks if check.verdict == "warn"}


@pytest.fixture
def audit(tmp_path):
    def run(plans, problem, **options):
        np.save(tmp_path / "plans.npy", plans)
        return mewcheck.audit(tmp_path / "plans.npy", problem, jobs=1, **options)

    return run


CONSTRAINTS = [
    ({"require": "cut-edges,max=9"}, "against --require cut-edges,max=9"),
    ({"counties": "county"}, "against --counties county"),
    ({"energy": together}, "the energy together is -inf"),
]


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize(("given", "cause"), CONSTRAINTS)
def test_a_saved_plan_of_no_weight_is_invalid(audit, given, cause, listed):
    problem = grid(**given)
    stray = next(p for p in draws(grid()) if not problem.target.have_weight(problem, p[None])[0])
    plans = np.insert(draws(problem, 200), 150, stray, axis=0)
    with nullcontext() if listed else forcing_baseline():
        report = audit(plans, problem)
    (check,) = report.checks
    assert (report.verdict, check.claims, check.figures["plan"]) == ("fail", ["valid"], 151)
    assert cause in check.message


@pytest.mark.slow
@pytest.mark.parametrize("given", [given for given, _ in CONSTRAINTS])
def test_a_constrained_sample_passes_only_against_its_own_target(audit, given):
    plans = draws(grid(**given))
    report = audit(plans, grid(**given))
    assert (report.verdict, result(report, "local-balance").verdict) == ("pass", "pass")
    assert not warnings(report)
    assert audit(plans, grid()).verdict == "fail"


@pytest.mark.slow
def test_the_identities_fail_a_wrong_power_within_the_counties(audit):
    report = audit(draws(grid(counties="county", target="uniform")), grid(counties="county"))
    assert result(report, "local-balance").verdict == "fail"
    assert result(report, "other-target").figures["target"] == "uniform"


@pytest.mark.parametrize(
    "rules",
    [
        ["cut-edges,max=9"],
        ["splits,column=county,max=2"],
        ["mean-median,party=PRES16D,rival=PRES16R,min=-0.01,max=0.01"],
    ],
)
def test_a_sharp_edge_suggests_the_requirement_that_fits(audit, rules):
    plans = draws(grid(require=rules))
    found = result(audit(plans, grid()), "hard-limit")
    assert (found.figures["require"], found.figures["fits"]) == (rules, True)
    assert f"--require {shlex.quote(rules[0])}" in found.message


@pytest.mark.slow
def test_a_limit_that_leaves_few_plans_is_suggested_too(tmp_path):
    plain, limited = (
        Problem("grid:6x6", 3, epsilon=0.1, target="forest", require=r)
        for r in (None, "cut-edges,max=13")
    )
    run = mewcheck.sample(
        limited, "fast-recom", steps=10_000, thin=5, out=tmp_path / "c.csv", jobs=1
    )
    report = mewcheck.audit(run.files, plain, jobs=1)
    assert report.verdict == "fail"
    assert result(report, "hard-limit").figures["require"] == ["cut-edges,max=13"]
    assert "would settle" not in str(report)


def test_unstated_counties_are_named(audit):
    found = warnings(audit(draws(grid(counties="county")), grid()))
    assert "--counties county" in found["county-constraint"].message
    assert "hard-limit" not in found


@pytest.mark.slow
@pytest.mark.parametrize(
    "truly",
    [
        {},
        {"target": "uniform"},
        {"target": None, "powers": (3, 0)},
        {"energy": Linear(CutEdges(), -1.5)},
        {"energy": Linear(SCORE, 100)},
    ],
)
def test_a_sound_or_smoothly_tilted_sample_gets_no_such_advice(audit, truly):
    report = audit(draws(grid(**truly)), grid())
    assert report.verdict == ("fail" if truly else "pass")
    assert not {"hard-limit", "county-constraint"} & set(warnings(report))


@pytest.mark.parametrize(("given", "cause"), CONSTRAINTS)
def test_a_named_plan_of_no_weight_keeps_its_percentiles(audit, tmp_path, given, cause):
    plans = draws(problem := grid(**given))
    np.save(tmp_path / "mine.npy", plans[:1])
    report = audit(plans, problem, plan_col="rows", plan=tmp_path / "mine.npy")
    assert report.verdict == "pass"
    assert list(report.figures["plans_of_no_weight"]) == ["rows"]
    assert any("rows has a weight of zero" in note and cause in note for note in report.notes)
    entries = {e["observable"]: e for e in report.figures["percentiles"] if e["plan"] == "rows"}
    assert all(math.isfinite(entry["value"]) for entry in entries.values())
    cuts, value = CutEdges().values(problem, plans[300:]), entries["cut edges"]["value"]
    rank = 50 * ((cuts < value).mean() + (cuts <= value).mean())
    assert (value, entries["cut edges"]["in_sample"]) == (10, pytest.approx(rank))
    (tmp_path / "r.json").write_text(report.to_json())
    Report.load(tmp_path / "r.json").write_html(tmp_path / "page.html")
    assert "weight of zero" in (tmp_path / "page.html").read_text()


def test_an_observed_function_may_not_be_infinite(audit):
    with pytest.raises(InputError, match="give it as an energy"):
        audit(draws(grid(), 200), grid(), observe=together)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_baselines_connecticut_chains_pass_only_with_their_counties(data, tmp_path):
    settings = {"epsilon": 0.02, "pop_col": "POP20", "target": "forest"}
    plain, kept = (
        Problem(data / "graphs/ct.json", 5, counties=c, **settings) for c in (None, "COUNTY")
    )
    files = mewcheck.sample(
        kept,
        sampler="baseline",
        out=tmp_path / "c.ben",
        steps=60_000,
        thin=60,
        chains=4,
        seed=1,
        jobs=1,
    ).files
    report = mewcheck.audit(files, kept, jobs=1)
    assert (report.verdict, result(report, "local-balance").verdict) == ("pass", "pass")
    assert not warnings(report)
    report = mewcheck.audit(files, plain, jobs=1, draws=500)
    assert report.verdict == "fail"
    assert result(report, "county-constraint").figures["counties"] == "COUNTY"
