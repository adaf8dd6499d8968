"""Figures for ReCom and Cycle Walk from a separate computation in exact rationals."""

import json

import pytest
from gerrychain.proposals import ReCom

import mewcheck
from mewcheck import GerryChainSampler, Problem
from walks import result

QUICK = {(0, 6), (1, 4), (1, 5)}


def sampler_for(walk, case):
    lo, hi = case["bounds"]
    balance = {
        "pop_col": "population",
        "pop_target": (lo + hi) / 2,
        "epsilon": (hi - lo + 0.5) / (lo + hi),
    }
    if walk.startswith("cycle walk"):
        return next(
            (fault for fault in ("no-pair-ratio", "no-seam-ratio") if fault in walk), "cycle-walk"
        )
    if walk.startswith("recom"):
        return GerryChainSampler(
            (ReCom.cut_edges_ust if "cut edges" in walk else ReCom.district_pairs_ust)(**balance)
        )
    reversible = ReCom.reversible(**balance, max_balanced_edge_cuts=case["most_balanced_cuts"])
    return GerryChainSampler(without_the_count(reversible) if "without" in walk else reversible)


def without_the_count(reversible):
    """GerryChain's own step, told by its cut finder that the tree had a single cut."""
    from gerrychain.tree import find_balanced_edge_cuts_memoization as find

    def one_cut(h, single_district_cut=False, rootnode_choice_fn=None, *, rng):
        cuts = find(h, single_district_cut, rootnode_choice_fn, rng=rng)
        return [rng.choice(cuts)] if cuts else cuts

    return lambda partition, *, rng: reversible(
        partition, find_balanced_edge_cuts_fn=one_cut, rng=rng
    )


@pytest.mark.parametrize(
    ("place", "row"),
    [
        pytest.param(place, row, marks=[] if (place, row) in QUICK else [pytest.mark.slow])
        for place in range(3)
        for row in range(10)
    ],
)
def test_every_figure(data, no_diagnosis, place, row):
    case = json.loads((data.parent / "known-answers-other-walks.json").read_text())[place]
    assert len(case["walks"]) == 10
    walk, expected = list(case["walks"].items())[row]
    target = "uniform" if "uniform target" in walk else "forest"
    problem = Problem(case["graph"], case["districts"], bounds=tuple(case["bounds"]), target=target)
    report = mewcheck.check(sampler_for(walk, case), problem, method="exact")
    found = {}
    for name in ("detailed-balance", "stationarity", "connectivity"):
        found |= result(report, name).figures
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert report.verdict == ("fail" if expected["violations"] else "pass")
