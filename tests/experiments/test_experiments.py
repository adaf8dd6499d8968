import json
import math

import networkx as nx
import numpy as np
import pytest

import mewcheck
from mewcheck import CutEdges, Gaussian, Problem
from mewcheck.experiments.stand_in import stand_in


def ours(name, graph=None):
    report = mewcheck.reproduce(name, graph)
    assert report.charts or report.heat_maps
    assert json.loads(report.to_json())["figures"]["comparison"]
    return report, [row[2] for row in report.tables[0].rows]


@pytest.fixture
def state(data):
    return data / "graphs/nh-node-link.json"


def test_asymmetry_draws_its_plot(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = cli("reproduce", "asymmetry", "--json").json["figures"]["comparison"]
    assert [row["ours"] for row in rows] == ["1/3", "1/2", "2", "2"]
    assert (tmp_path / "mewcheck-asymmetry.png").exists()


def test_cheshire(state):
    plans, tighter, by_steps, by_proposals, _, enumerated, sampled, unsampled = ours(
        "cheshire", state
    )[1]
    assert (plans, tighter) == (34_225, 17_342)
    assert 0 < by_steps < by_proposals < 1
    assert sampled < enumerated < unsampled


@pytest.mark.slow
def test_the_shift_is_predicted_and_removed(state):
    report, (*_, shifted, _, corrected, distance) = ours("shift", state)
    assert report.verdict == "pass"
    assert abs(corrected - 72) < 0.5 < 2 < shifted - 72
    assert distance < 0.1


def test_the_exact_correction_gives_the_wanted_marginal():
    problem = mewcheck.correct_shift(
        Problem("grid:4x4", 2, epsilon=0.2, energy=Gaussian(CutEdges(), 7, 0.3))
    )
    found = mewcheck.enumerate_plans(problem).cut_edges
    ratios = [share.probability / math.exp(-0.3 * (cut - 7) ** 2) for cut, share in found.items()]
    assert np.ptp(ratios) < 1e-12


def test_tau_of_the_enacted_plan(state):
    _, (sampled, _, enacted, cuts, ratio) = ours("tau", state)
    assert (cuts, ratio) == (71, sampled - enacted)


def test_the_stand_in_is_planar_and_of_texass_size():
    graph = stand_in()
    assert (len(graph), graph.size(), nx.is_connected(graph), nx.is_planar(graph)) == (
        8933,
        24_514,
        True,
        True,
    )


@pytest.mark.parametrize(
    "name",
    [
        "competitiveness",
        "compactness",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("spanning-tree", "two-variable")),
    ],
)
def test_distances_on_new_hampshire(state, name):
    assert all(0 < distance <= 1 for distance in ours(name, state)[1][:2])


@pytest.mark.slow
def test_the_exponential_shift_is_downward(state):
    report, _ = ours("exponential-shift", state)
    assert all(
        row[2] < 0 for row in report.tables[0].rows if row[0].startswith("slope of the shift")
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["texas", "tau"])
def test_a_stand_in_is_labelled(name):
    assert ours(name)[0].notes[0].startswith("STAND-IN")
