import hashlib
import re
from base64 import b64decode

import networkx as nx
import pytest

import mewcheck
from mew_reference import merge_split
from mewcheck import Problem
from mewcheck.benchmark import suites
from mewcheck.benchmark.precincts import precinct_map


def digest(problems):
    facts = [(str(p), p.edges, p.populations, p.county_of) for p in problems]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@pytest.mark.host
@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("quick-1", "2c3a3b7035d92f64"),
        pytest.param("standard-1", "d83fa72e2acd326c", marks=pytest.mark.slow),
    ],
)
def test_a_version_of_a_suite_never_changes(name, known):
    assert digest(suites.suite_problems(name)) == known


def test_a_generated_map_is_like_a_real_one():
    graph = precinct_map(500)
    assert nx.is_connected(graph)
    assert nx.is_planar(graph)
    assert 5 < 2 * len(graph.edges) / len(graph) < 6


def test_a_map_of_ones_own_is_run_under_each_target_unless_it_states_one():
    own = Problem(precinct_map(30), 2, epsilon=0.1, pop_col="pop", counties="county")
    assert [str(each.target) for each in suites.under_each_target(own)] == [
        "forest",
        "uniform",
        "forest + linear(cut-edges, slope=-0.25)",
        "forest, counties county",
    ]
    assert len(suites.under_each_target(Problem("grid:3x3"))) == 3
    stated = Problem("grid:3x3", target="uniform")
    assert suites.under_each_target(stated) == [stated]


def test_an_unknown_suite_is_refused(cli):
    finished = cli("bench", "reference", "--suite", "quick-9")
    assert (finished.status, "quick-1" in finished.err) == (2, True)


def forest_only(problem, plan, rng):
    if problem.target.energy:
        raise NotImplementedError("no energies")
    return merge_split.step(
        problem.with_target(Problem("grid:1x2", target="forest").target), plan, rng
    )


@pytest.mark.slow
def test_a_suite_shows_each_samplers_limits_and_fills_the_page(cli, monkeypatch, tmp_path):
    rows = [("grid:2x3", 2, "0.34", target) for target in ("forest", "uniform", "tilted")]
    rows += [(9, 3, "0.9", "counties"), ("grid:2x2", 2, "0.5", "forest")]
    monkeypatch.setitem(suites._SUITES, "quick-1", rows)
    page, names = tmp_path / "page.html", ["cycle-walk", f"{__file__}:forest_only"]
    flags = ["--on", "plans", "--suite", "quick", "--seconds", 0.3, "--jobs", 1]
    finished = cli("bench", *names, *flags, "--json", "--html", page)
    assert finished.status == 0, finished.err
    figures = finished.json["figures"]
    assert (finished.status, finished.json["verdict"], figures["suite"]) == (
        0,
        "inconclusive",
        "quick-1",
    )
    verdicts = [row["verdict"] for row in figures["samplers"]]
    assert verdicts[::2] == ["pass", None, None, None, None]
    assert verdicts[1::2] == ["pass", "inconclusive", "skipped", "skipped", None]
    ranks = finished.json["tables"][0]["rows"]
    assert [ranks[0][1][0], ranks[0][2][0], ranks[1][2]] == ["2", "1", "never"]
    html = page.read_text()
    pictures = dict(re.findall(r'alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', html))
    kinds = [title.split()[0] for title in pictures]
    assert (kinds.count("Error"), kinds.count("Cost"), kinds.count("Where")) == (5, 2, 2)
    floors = [title for title, svg in pictures.items() if b"<!-- floor -->" in b64decode(svg)]
    assert floors == ["Error against time: grid:2x3, 2 districts, 2..4, uniform"]
    (tmp_path / "old.json").write_text(finished.out)
    assert mewcheck.Report.load(tmp_path / "old.json").to_json() == finished.out.strip()
