from dataclasses import replace

import pytest

from mewcheck.model.findings import Check
from mewcheck.verdict.rule import decide

VALID, KEEPS, REACHES = (
    Check(c, "p", "pass", "exact", claims=[c]) for c in ("valid", "keeps", "reaches")
)


def statistical(resolution, problem="p"):
    return Check(
        "run",
        problem,
        "pass",
        "statistical",
        "",
        {},
        None,
        ["valid", "keeps", "reaches"],
        resolution,
    )


@pytest.mark.parametrize(
    ("findings", "verdict"),
    [
        ([VALID, KEEPS, REACHES], "pass"),
        ([VALID, KEEPS, replace(REACHES, verdict="warn")], "pass"),
        ([VALID, KEEPS, replace(REACHES, verdict="skipped")], "inconclusive"),
        ([VALID, KEEPS, replace(REACHES, problem="another")], "inconclusive"),
        ([KEEPS, REACHES], "inconclusive"),
        ([VALID, KEEPS, REACHES, Check("time", "p", "inconclusive", "exact")], "inconclusive"),
        ([replace(KEEPS, verdict="fail"), Check("time", "p", "inconclusive", "exact")], "fail"),
        ([statistical(0.05)], "pass"),
        ([statistical(0.051)], "inconclusive"),
        ([statistical(None)], "inconclusive"),
        ([], "inconclusive"),
    ],
)
def test_a_pass_needs_all_three_claims(findings, verdict):
    assert decide(findings).verdict == verdict


def test_a_pass_is_as_strong_as_the_best_evidence_on_its_weakest_problem():
    exact = [VALID, KEEPS, REACHES, statistical(0.04)]
    assert str(decide(exact).strength) == "exact"
    assert str(decide([*exact, statistical(0.02, "q")]).strength) == "no long-run bias above 0.02"
