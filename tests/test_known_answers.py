"""Figures from a separate brute-force computation, kept beside the real data."""

import json
from fractions import Fraction

import pytest

import mewcheck
from mewcheck.spaces.marked_trees import lifted_space
from recom_law import plain_recom_law
from walks import result

COUNTIES, QUICK, LARGE = 0, [1, 2, 3, 4, 5, 6], [7, 8]
VARIANTS = [
    "redraw-until-balanced",
    "neighbour-from-old-tree",
    "no-quotient-term",
    "no-indicator",
    "no-cycle-ratio",
    "no-degree-ratio",
    "must-swap-miscounted",
    "must-swap",
    "no-stay-bracket",
]

pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.fixture
def known(data, row):
    if not (path := data.parent / "known-answers.json").exists():
        pytest.skip("known-answers.json is not beside the MEWCHECK_DATA folder")
    answer = json.loads(path.read_text())[row]
    on_file = not answer["graph"].startswith("grid:")
    graph = data.parent / answer["graph"] if on_file else answer["graph"]
    options = {"bounds": answer["bounds"], "pop_col": "TOTPOP" if on_file else None}
    return answer, mewcheck.Problem(graph, answer["districts"], **options)


@pytest.mark.parametrize(
    ("row", "sampler"),
    [
        *((row, "reference") for row in (1, 2, 3, 5)),
        *(slow(row, "reference") for row in [COUNTIES, 4, 6]),
        *((row, "fast") for row in [COUNTIES, 4, 6]),
        # On the 4×4 grid the reference would take over ten million replays.
        *(slow(row, "fast") for row in LARGE),
    ],
)
def test_the_papers_walk(known, sampler):
    answer, problem = known
    report = mewcheck.check(sampler, problem, method="exact", expect="paper")
    figures = {name: value for check in report.checks for name, value in check.figures.items()}
    assert report.verdict == "pass"
    for name in ("plans", "states", "pairs", "violations", "classes", "largest_class"):
        assert figures[name] == answer[name], name
    if "spectral_gap" in answer:
        assert figures["spectral_gap"] == pytest.approx(answer["spectral_gap"], abs=6e-7)
    assert result(report, "connectivity").verdict == ("pass" if answer["classes"] == 1 else "warn")
    assert result(report, "detailed-balance").evidence == (
        "float" if sampler == "fast" else "exact"
    )


@pytest.mark.parametrize("row", [COUNTIES, *QUICK, *LARGE])
def test_cut_edges_and_recom(known):
    answer, problem = known
    found = mewcheck.enumerate_plans(problem).cut_edges
    assert {str(cut): share.plans for cut, share in found.items()} == answer["plans_by_cut_edges"]
    if "recom_tv_from_spanning_tree_target" in answer:
        space = lifted_space(problem)
        law, target = plain_recom_law(space), (Fraction(n, len(space)) for n in space.lifts)
        distance = sum(abs(law[plan] - p) for plan, p in zip(space.plans, target, strict=True)) / 2
        assert distance == Fraction(answer["recom_tv_from_spanning_tree_target"])


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("row", [1, slow(3), slow(4)])
def test_variants(known, variant):
    answer, problem = known
    expected = answer["variants"][variant]
    report = mewcheck.check(variant, problem, method="exact")
    balance = result(report, "detailed-balance").figures
    assert (balance["pairs"], balance["violations"]) == (expected["pairs"], expected["violations"])
    assert result(report, "stationarity").figures["bias_tv"] == pytest.approx(
        expected["bias_tv"], abs=6e-7
    )
    assert report.verdict == ("fail" if expected["violations"] else "pass")
