"""Files that say more than their plans, and the rarer formats, each as a user gives it."""

import shlex
from collections import Counter
from pathlib import Path

import pytest

from ensemble_reading import reading_of
from mewcheck import InputError, Problem, read_graph
from mewcheck.checks.audit.own_problem import compared
from mewcheck.checks.audit.sources import Sources
from mewcheck.io.ensembles.formats import read_ensemble

CASES = Path(__file__).parents[2] / "fixtures/files/cases"
GRID = "--graph grid.json --pop-col pop"
BALANCED = f"{GRID} --epsilon 0.2"


def grid(districts=None, graph="grid.json", **options):
    return Problem(CASES / graph, districts, pop_col="pop", **options)


@pytest.fixture
def run(cli, monkeypatch):
    monkeypatch.chdir(CASES)
    return lambda command: cli(*shlex.split(command), "--json")


@pytest.mark.parametrize(
    ("flags", "plans", "words"),
    [
        ("outside-edges.csv", 55, "left out OUT_OF_STATE"),
        ("polygon-neighbors.csv", 55, "left out 12 contacts whose LENGTH is 0"),
        ("polygon-neighbors.csv --adjacency queen", 424, "queen adjacency: 12 edges"),
        ("squares.geojson --adjacency queen", 424, "queen adjacency: 12 edges"),
        ("grid:3x4 --adjacency queen", 424, "queen adjacency: 12 edges"),
        ("titled-edges.csv", 55, "left out the title on line 1"),
        ("grid.graph", 55, "as METIS"),
        ("edges.csv --nodes nodes.xlsx --pop-col pop", 55, "12 nodes and 17 edges"),
        ("shapes.rds --pop-col pop", 55, "12 nodes and 17 edges"),
        ("edges.csv --nodes nodes-1250.csv --where powiat=Łęczyński", 16, "matched in cp1250"),
        (
            "edges.csv --nodes nodes-1250.csv --where powiat=Łęczyński --encoding cp1250",
            16,
            "cp1250",
        ),
    ],
)
def test_graphs(run, flags, plans, words):
    found = run(f"enumerate --epsilon 0.2 --graph {flags}").json
    assert found["plans"] == plans
    assert words in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("file", "runs", "weighted", "words"),
    [
        ("r-list.rds", [6000], True, "'wgt' was taken as importance weights"),
        ("other-key.jsonl.gz", [6000], True, "'importance' was taken as importance weights"),
        ("named-key.json", [2000], False, "left out 'cd_2020'"),
        ("combined.rds", [1500] * 4, False, "steps start over"),
        ("three-runs.rds", [1000] * 3, False, ""),
        ("long-objects.json.gz", [1000], False, ""),
        ("cells.csv", [2000], False, ""),
        ("plans.rda", [3000], False, ""),
        ("run.chain", [2000], False, ""),
        ("plans-1251.csv", [2000], False, "read as cp1251"),
    ],
)
def test_what_is_read(file, runs, weighted, words):
    graph = "cyrillic.json" if "1251" in file else "grid.json"
    reading = reading_of(CASES / file, grid(graph=graph, epsilon=0.2))
    blocks, sizes = list(read_ensemble(reading)), Counter()
    for block in blocks:
        sizes[block.run] += len(block.labels)
        assert reading.all_valid(block.labels[-20:])
        assert (block.log_importance is not None) == weighted
    assert list(sizes.values()) == runs
    assert words in " ".join(reading.notes)
    assert bool(reading.notes) == bool(words)
    assert not reading.unsettled


def test_accepted_steps_last_until_the_next():
    blocks = read_ensemble(reading_of(CASES / "moves.csv.gz", grid(epsilon=0.2)))
    assert next(blocks).weights[:3].tolist() == [7, 1, 7]


@pytest.mark.parametrize(
    ("file", "given", "used", "words", "sure"),
    [
        ("atlas-plain.jsonl.gz", {}, "480..720, forest", "took the population bounds", True),
        ("atlas-tilted.jsonl.gz", {"epsilon": 0.2}, "powers 0.4 0", "took the target", True),
        ("atlas-tilted.jsonl.gz", {"target": "uniform"}, "uniform", "--powers 0.4 0", True),
        ("atlas-plain.jsonl.gz", {"epsilon": 0.5}, "300..900, forest", "records the pop", True),
        ("redist5-tolerance.rds", {}, "480..720, forest", "took the population bounds", True),
        (
            "redist5-admin.rds",
            {},
            "480..720, forest, counties as recorded",
            "with 3 counties",
            True,
        ),
        (
            "redist5-admin.rds",
            {"target": "forest"},
            "counties as recorded",
            "with 3 counties",
            True,
        ),
    ],
)
def test_a_files_own_problem_is_the_default(file, given, used, words, sure):
    problem = Sources([CASES / file]).own_problem(grid(**given))
    assert str(problem).endswith(used)
    next(read_ensemble(reading := reading_of(CASES / file, problem)))
    notes, unsettled = compared(problem, reading.claim, reading.path)
    assert words in " ".join(notes)
    assert bool(unsettled) != sure


@pytest.mark.parametrize(
    ("file", "problem", "words"),
    [
        ("redist5-unequal.rds", {}, r"multi-member districts \(3 seats in 2 districts\)"),
        ("one-split.rds", {"districts": 4}, "have 2 districts, and not 4; if they are partial"),
        ("block-file.csv", {}, "'ZZ', which marks a node in no district"),
    ],
)
def test_refusals_name_the_true_cause(file, problem, words):
    with pytest.raises(InputError, match=words):
        list(read_ensemble(reading_of(CASES / file, grid(epsilon=0.2, **problem))))


def test_plans_that_hold_together_only_at_corners(run):
    command = (
        "audit diagonal-plans.csv --graph squares.geojson --pop-col pop --epsilon 0.2 --jobs 1"
    )
    refused, chosen = run(command), run(f"{command} --adjacency rook")
    assert (refused.status, chosen.status) == (2, 1)
    assert "--adjacency queen" in refused.err
    assert "--adjacency queen" in chosen.json["checks"][0]["message"]
    queen = Problem(read_graph(CASES / "squares.geojson", adjacency="queen"), epsilon=0.2)
    reading = reading_of(CASES / "diagonal-plans.csv", queen)
    assert reading.all_valid(next(read_ensemble(reading)).labels)


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        f"r-list.rds {BALANCED} --target forest",
        f"other-key.jsonl.gz {BALANCED} --target forest",
        f"atlas-plain.jsonl.gz {GRID} --target forest",
        f"atlas-tilted.jsonl.gz {BALANCED}",
        f"named-key.json {BALANCED}",
        f"moves.csv.gz {BALANCED} --target forest",
        f"combined.rds {BALANCED} --target forest",
        f"redist5-tolerance.rds {GRID} --target forest",
        f"three-runs.rds {BALANCED} --target forest",
        f"plans.rda {BALANCED} --target forest",
        f"run.chain {BALANCED}",
    ],
)
def test_sound_ensembles_do_not_fail(run, arguments):
    verdict = run(f"audit {arguments} --jobs 1").json["verdict"]
    assert verdict == "pass" if "combined" in arguments else verdict != "fail"


@pytest.mark.slow
@pytest.mark.parametrize("file", ["r-list.rds", "moves.csv.gz"])
def test_they_would_without_their_weights(run, file):
    assert run(f"audit {file} {BALANCED} --target forest --weight-col none --jobs 1").status == 1
