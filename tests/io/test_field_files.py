"""One small file of each kind that people save."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from ensemble_reading import reading_of
from mewcheck import Problem, read_graph
from mewcheck.io.ensembles.formats import read_ensemble

FILES = Path(__file__).parents[2] / "fixtures/files"
BALANCED = "--pop-col pop --epsilon 0.2"


@pytest.fixture
def run(cli, monkeypatch):
    monkeypatch.chdir(FILES)
    return lambda command: cli(*shlex.split(command), "--json")


@pytest.mark.parametrize(
    "graph",
    [
        "neighbour-rows.csv",
        "matrix.csv",
        "dra-style-graph.json",
        "nested-population.geojson --pop-col datasets.CENSUS.Total",
        "shapefile.zip --pop-col pop",
        "self-touch.geojson --pop-col pop --repair-shapes",
        "grid.gml",
    ],
)
def test_the_grid(run, graph):
    found = run(f"enumerate --epsilon 0.2 --graph {graph}").json
    assert found["plans"] == 55
    assert "read 12 nodes and 17 edges" in found["notes"][0]


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        ("mixed-base.csv", "read 13 nodes and 25 edges"),
        ("names-edges-case.csv", "read 7 nodes and 7 edges"),
        ("names-edges-case.csv", "'ALDER' and 'Alder'"),
        ("overlap.geojson", "GerryChain warns: Found overlaps"),
        ("island.geojson --id-col GEOID --bridge-islands", "nearest node: '0911' to '0910'"),
        ("self-touch.geojson --repair-shapes", "repaired the invalid shapes in rows 0"),
    ],
)
def test_notes(run, graph, words):
    assert words in " ".join(run(f"sample reference --steps 1 --graph {graph}").json["notes"])


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("enumerate --graph island.geojson", "--bridge-islands"),
        ("enumerate --graph self-touch.geojson", "--repair-shapes"),
        ("audit baf-one-missing.csv --graph geoids.json", "leaves out the node '1900057'"),
        ("audit statistics-only.csv --graph geoids.json", "step, cut_edges, and no plans"),
        ("sample --graph geoids.json --start dicts.json", "holds several plans"),
        ("sample --graph geoids.json --start enacted", "is no file, and the graph has no column"),
    ],
)
def test_refusals(run, command, words):
    finished = run(command)
    assert finished.status == 2
    assert words in finished.err + finished.out


@pytest.mark.parametrize(
    ("file", "graph", "count", "words"),
    [
        ("p-plans.csv", "p-ids", 30, ""),
        ("redist-reference-no-rownames.csv", "grid3x4", 30, "left out 'enacted'"),
        ("rustrecom-rcm.bendl", "g34", 4000, ""),
        ("atlas-v2.jsonl.gz", "g34", 4000, ""),
        ("dicts.json", "geoids", 30, ""),
        ("dicts.jsonl", "geoids", 30, ""),
        ("with-statistic.csv", "geoids", 30, "not read: cut_edges"),
        ("long.csv", "geoids", 5, ""),
        ("plans.parquet", "geoids", 30, ""),
        ("districtr.json", "geoids", 1, "not read: idColumn.key"),
        ("baf-with-name.csv", "geoids", 1, "not read: NAME"),
    ],
)
def test_ensembles_hold_valid_plans(file, graph, count, words):
    reading = reading_of(FILES / file, Problem(FILES / f"{graph}.json", 2, bounds=(5, 7)))
    plans = np.concatenate([block.labels for block in read_ensemble(reading)])
    assert len(plans) == count
    assert reading.all_valid(np.unique(plans, axis=0))
    assert words in " ".join(reading.notes)
    assert bool(words) == bool(reading.notes)


@pytest.mark.parametrize(
    "arguments",
    [
        "atlas-ais.jsonl.gz --graph g34.json --bounds 5 7 --target forest",
        "weighted.jsonl.gz --graph grid:2x3 --bounds 2 4",
    ],
)
def test_weighted_ensembles_pass(run, arguments):
    assert run(f"audit {arguments} --jobs 1").json["verdict"] == "pass"


def test_prorated_populations_are_sampled(run):
    exact = run(f"enumerate --graph prorated.json {BALANCED}").json["cut_edges"]
    mean = sum(int(cut) * share["probability"] for cut, share in exact.items())
    found = run(f"sample --graph prorated.json {BALANCED} --steps 1000000 --thin 100").json
    assert found["observables"][0]["mean"] == pytest.approx(mean, abs=0.06)


@pytest.mark.parametrize("file", ["districtr.json", "baf-with-name.csv"])
def test_a_chain_starts_from_a_file(run, tmp_path, file):
    (tmp_path / "still.py").write_text("def step(problem, state, rng):\n    return state\n")
    sampler = f"{tmp_path}/still.py:step"
    found = run(f"sample {sampler} --graph geoids.json --start {file} --steps 3").json
    plan = json.loads((FILES / "dicts.json").read_text())[0]  # the same plan
    cut = sum(plan[u] != plan[v] for u, v in read_graph(FILES / "geoids.json").edges)
    assert found["observables"][0] == {"name": "cut-edges", "mean": cut, "sd": 0}
