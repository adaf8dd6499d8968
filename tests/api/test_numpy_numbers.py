"""NumPy's numbers give what Python's do."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import mewcheck
from mewcheck import CutEdges, Gaussian, Problem

SMALL = Problem("grid:2x3", 2, bounds=(2, 4))


def test_fractions_of_numpy_integers():
    people = np.array([41231, 39877, 40112, 38765, 42001, 40555], dtype=np.int32)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3))
    nx.set_node_attributes(graph, dict(enumerate(Fraction(p, 3) for p in people)), "pop")
    assert mewcheck.enumerate_plans(Problem(graph, 2, epsilon=0.1 / 3, pop_col="pop")).count == 3


@pytest.mark.parametrize(
    ("python", "numpy"),
    [
        ({"epsilon": 0.4, "gamma": 0.3}, {"epsilon": np.float32(0.4), "gamma": np.float32(0.3)}),
        ({"bounds": (2, 4)}, {"bounds": np.array([2, 4], np.uint8)}),
        ({"powers": (0.5, 1)}, {"powers": np.array([0.5, 1])}),
        ({"districts": 3}, {"districts": np.int8(3)}),
        ({"where": {"population": 1}}, {"where": {"population": np.int64(1)}}),
        (
            {"energy": Gaussian(CutEdges(), 3, 0.1)},
            {"energy": Gaussian(CutEdges(), np.int8(3), np.float32(0.1))},
        ),
    ],
)
def test_problems(python, numpy):
    assert Problem("grid:2x3", **numpy) == Problem("grid:2x3", **python)


def _reports(whole, real, folder):
    common = {"seed": whole(3), "jobs": whole(1)}
    with mewcheck.limits(plans=whole(100)):
        yield mewcheck.draw_states(SMALL, whole(3), seed=whole(3))
    start = [whole(label) for label in (1, 1, 1, 2, 2, 2)]
    steps = {"steps": whole(120), "thin": whole(2), "chains": whole(1)}
    start = np.array(start) if whole is not int else start
    mewcheck.sample(SMALL, "reference", start=start, out=folder / "x.csv", **steps, **common)
    yield (folder / "x.csv").read_text()
    common |= {"alpha": real(0.001), "seconds": whole(120)}
    yield mewcheck.audit(folder / "x.csv", SMALL, burn_in=real(0.1), **common).to_json()
    report = mewcheck.check("reference", SMALL, detect=real(0.1), **common)
    yield report.verdict, report.rerun["settings"]


@pytest.mark.slow
def test_the_public_functions(tmp_path):
    assert list(_reports(np.int8, np.float32, tmp_path)) == list(_reports(int, float, tmp_path))
