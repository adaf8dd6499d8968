import networkx as nx
import numpy as np
import pytest

from mewcheck import EfficiencyGap, InputError, Linear, Problem, RankedShare, read_graph
from mewcheck.model.elections import elections


def path_with(**columns):
    graph = nx.path_graph(2)
    for name, values in columns.items():
        nx.set_node_attributes(graph, dict(enumerate(values)), name)
    return Problem(graph, 2)


@pytest.mark.parametrize(
    "pair",
    [
        "dem_08 rep_08",
        "PRES16D PRES16R",
        "G20PREDEM G20PREREP",
        "G20PREDBID G20PRERTRU",
        "DEM_VOTES REP_VOTES",
        "ndv nrv",
        "adv_16 arv_16",
        "pre_20_dem_bid pre_20_rep_tru",
        "Democratic Republican",
        "votes_d votes_r",
    ],
)
def test_votes_are_found_even_as_text(pair):
    assert elections(path_with(**dict.fromkeys(pair.split(), ("10", "7.0")))) == [(*pair.split(),)]


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("CD CR", (1, 2)),
        ("SEND SENR", (1, 2)),
        ("dem_share rep_share", (0.4, 0.6)),
        ("reg_dem reg_rep", (4, 6)),
        ("dem rep", ("Ada", "Bo")),
        ("dem rep", (0, 0)),
    ],
)
def test_other_columns_are_left_alone(names, values):
    assert elections(path_with(**dict.fromkeys(names.split(), values))) == []


@pytest.mark.parametrize(
    ("rep", "found"), [(lambda n: 1 + n % 4 // 2, []), (lambda n: 2 - n // 8, [("dem", "rep")])]
)
def test_the_parties_plans_are_no_election(rep, found):
    graph = read_graph("grid:4x4")
    for node in graph:
        graph.nodes[node].update(dem=1 + node // 8, rep=rep(node))
    assert elections(Problem(graph, 2)) == found


def test_a_composite_comes_first_and_then_the_latest_president():
    stems = ["GOV22{}", "PRES96{}", "PRES20{}", "n{}v", "PRES16{}"]
    found = elections(path_with(**{stem.format(p): (1, 2) for stem in stems for p in "DR"}))
    assert [party for party, _ in found] == ["nDv", "PRES20D", "PRES16D", "PRES96D", "GOV22D"]


def test_the_efficiency_gap_and_ranks_by_hand():
    problem, plan = path_with(a=(75, 80), b=(25, 120)), np.array([[0, 1]])
    # a wastes 25 + 80 votes, and b wastes 25 + 20.
    assert EfficiencyGap("a", "b").values(problem, plan) == pytest.approx(-60 / 300)
    assert [RankedShare("a", "b", k).values(problem, plan)[0] for k in (1, 2)] == [40, 75]
    with pytest.raises(InputError, match="rank=3"):
        RankedShare("a", "b", 3).values(problem, plan)
    with pytest.raises(InputError, match="no walk follows it"):
        Linear(EfficiencyGap("a", "b"), 1)
