"""What a file says beside its plans has the same effect in every format that can hold it."""

import json
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mewcheck
from ensemble_layouts import WITH_FIELDS, workbook
from ensemble_reading import reading_of
from mewcheck import InputError, Problem, read_graph
from mewcheck.checks.audit.sources import Sources, named_plans
from mewcheck.io.ensembles.formats import read_ensemble
from mewcheck.runtime.workers import SERIAL
from mewcheck.truth.law import plan_law

NAMES = list("abcdef")
PATH = Problem(nx.path_graph(NAMES), 2)
CUTS = [[1] * k + [2] * (6 - k) for k in range(1, 6)]
PLANS = [CUTS[k % 4] for k in range(16)]
ENACTED = CUTS[4]
GAPS = [1, 4, 1, 2, 7, 1, 3, 1, 5, 2, 1, 6, 1, 2, 4]
UNKNOWN = st.from_regex(r"zq[a-z]{1,5}(_[A-Z][0-9])?", fullmatch=True)
each_format = pytest.mark.parametrize("layout", WITH_FIELDS)


def saved(folder, content, name="plans"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def written(folder, layout, plans=PLANS, **fields):
    return saved(folder, WITH_FIELDS[layout](NAMES, plans, fields))


def read(path, **options):
    """The reading, and for each run its plans' weights."""
    reading, runs = reading_of(path, PATH, **options), defaultdict(list)
    for block in read_ensemble(reading):
        logs = np.zeros(len(block.labels)) if block.log_importance is None else block.log_importance
        runs[block.run] += (np.exp(logs) * (1 if block.weights is None else block.weights)).tolist()
    return reading, [np.round(weights, 9).tolist() for weights in runs.values()]


@each_format
@settings(max_examples=4)
@given(name=UNKNOWN, kind=st.sampled_from(["varies", "constant", "text"]))
def test_an_unknown_field_is_named(tmp_path_factory, layout, name, kind):
    values = {"varies": [*GAPS, 1], "constant": [3] * 16, "text": list("xy" * 8)}[kind]
    path = written(tmp_path_factory.mktemp("field"), layout, **{name: values})
    reading, runs = read(path)
    assert runs == [[1] * 16]
    assert name in " ".join(reading.notes)
    assert (name in " ".join(reading.unsettled)) == (kind == "varies")


def atlas(*head, **more):
    entry = {"name": "step1", "assignment": dict(zip(NAMES, ENACTED, strict=True))} | more
    return "\n".join(map(json.dumps, ["This is an Atlas for Redistricting Maps", *head, entry]))


ELSEWHERE = {
    "atlas header": lambda x: atlas({x: 1}, {}),
    "atlas parameters": lambda x: atlas({}, {x: 1}),
    "atlas data": lambda x: atlas({}, {}, data={x: 1}),
    "document": lambda x: json.dumps({"plans": PLANS, x: 0.05}),
    "keyed document": lambda x: json.dumps({"1": CUTS[0], "2": CUTS[1], x: 0.05}),
    "metadata line": lambda x: "\n".join(map(json.dumps, [{"meta": {x: 1}}, *PLANS])),
    "a later line": lambda x: "\n".join(
        map(json.dumps, [{"plan": ENACTED}, {"plan": ENACTED, x: 1}])
    ),
    "by node": lambda x: (
        f"id,district,{x}\n" + "".join(f"{n},{d},1\n" for n, d in zip(NAMES, ENACTED, strict=True))
    ),
    "a line of settings": lambda x: "\n".join(map(json.dumps, [{x: 1}, {"plan": ENACTED}])),
    "a sheet": lambda x: workbook(**{"plans": [NAMES, *PLANS], x: [["note"]]}),
}
OF_GRAPHS = {
    "json": lambda x: json.dumps(nx.adjacency_data(nx.path_graph(3)) | {x: 1}),
    "json's graph": lambda x: json.dumps(nx.adjacency_data(nx.Graph([(0, 1)], **{x: 1}))),
    "json's edges": lambda x: json.dumps(nx.adjacency_data(nx.Graph([(0, 1, {x: 1})]))),
    "graphml": lambda x: "\n".join(nx.generate_graphml(nx.Graph([(0, 1)], **{x: 1}))),
    "gml": lambda x: "\n".join(nx.generate_gml(nx.Graph([(0, 1)], **{x: 1}))),
    "edges": lambda x: f"source,target,{x}\na,b,1\nb,c,2\n",
    "records": lambda x: json.dumps([{"u": 0, "v": 1, x: 5}, {"u": 2, "v": 1, x: 5}]),
}


@pytest.mark.parametrize("place", ELSEWHERE)
@settings(max_examples=3)
@given(name=UNKNOWN)
def test_an_unknown_setting_is_named(tmp_path_factory, place, name):
    reading, _ = read(saved(tmp_path_factory.mktemp("setting"), ELSEWHERE[place](name)))
    assert name in " ".join(reading.notes)


@pytest.mark.parametrize("place", OF_GRAPHS)
@settings(max_examples=3)
@given(name=UNKNOWN)
def test_an_unknown_key_of_a_graph_is_named(tmp_path_factory, place, name):
    graph = read_graph(saved(tmp_path_factory.mktemp("graph"), OF_GRAPHS[place](name)))
    assert name in " ".join(graph.graph["notes"])


@each_format
def test_weight_col(tmp_path, layout):
    path = written(tmp_path, layout, zq=[*GAPS, 1], cut_edges=[*GAPS, 9])
    assert len(read(path)[0].unsettled) == 1
    for column, weights in (("ZQ", [*GAPS, 1]), ("none", [1] * 16)):
        reading, runs = read(path, weight_col=column)
        assert (runs, reading.unsettled) == ([weights], [])
    with pytest.raises(InputError, match="no field 'zz' for --weight-col"):
        read(path, weight_col="zz")


@each_format
def test_step_numbers(tmp_path, layout):
    steps = np.cumsum([0, *GAPS]).tolist()
    assert read(written(tmp_path, layout, step=steps))[1] == [[*GAPS, 1]]
    # With a plan twice running, the gaps need not be rejections.
    path = written(tmp_path, layout, [PLANS[1], *PLANS[1:]], step=steps)
    reading, runs = read(path)
    assert runs == [[1] * 16]
    assert "--accepted-only" in reading.unsettled[0]
    assert read(path, accepted_only=True)[1] == [[*GAPS, 1]]
    reading, runs = read(written(tmp_path, layout, step=[1, *range(250, 4000, 250)]))
    assert (runs, reading.unsettled) == ([[1] * 16], [])


@each_format
@pytest.mark.parametrize(
    "fields",
    [
        {"step": [*range(4)] * 4},
        {"chain": [1] * 16, "step": [*range(4)] * 4},
        {"chain": [1, 2] * 8, "step": [0, 0, 1, 1, 2, 2, 3, 3] * 2},
        {"run": [1] * 8 + [2] * 8, "chain": [1, 1, 1, 1, 2, 2, 2, 2] * 2},
        {"seed": sorted([11, 12, 13, 14] * 4)},
    ],
    ids=lambda fields: "+".join(fields),
)
def test_runs(tmp_path, layout, fields):
    assert read(written(tmp_path, layout, **fields))[1] == [[1] * 4] * 4


def table(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def by_node(header, plans):
    return table([["id", *header], *zip(NAMES, *plans, strict=True)])


JOINED = {
    "headers": table([NAMES, *PLANS[:8]]) * 2,
    "pandas' index": table([["", *NAMES], *([k % 8, *p] for k, p in enumerate(PLANS))]),
    "cbind": by_node([*range(1, 9)] * 2, PLANS),
    "cbind in a data frame": by_node(
        [f"V{k}{end}" for end in ("", ".1") for k in range(1, 9)], PLANS
    ),
    "named columns": by_node([f"run{r}_{k}" for r in (1, 2) for k in range(8)], PLANS),
    "lists": json.dumps([PLANS[:8], PLANS[8:]]),
    "keys": json.dumps({"first": PLANS[:8], "second": PLANS[8:]}),
    "documents": json.dumps({"chains": [{"plans": PLANS[:8]}, {"plans": PLANS[8:]}]}),
    "metadata": "\n".join(map(json.dumps, [{"meta": {}}, *PLANS[:8]] * 2)),
    "frcw": "".join(f"{k % 8},{plan}\n" for k, plan in enumerate(PLANS)),
    "sheets": workbook(one=[NAMES, *PLANS[:8]], two=[NAMES, *PLANS[8:]]),
}


@pytest.mark.parametrize("way", [*JOINED, "array"])
def test_runs_however_they_were_joined(tmp_path, way):
    np.save(array := tmp_path / "runs.npy", np.reshape(PLANS, (2, 8, 6)))
    assert read(saved(tmp_path, JOINED[way]) if way in JOINED else array)[1] == [[1] * 8] * 2


def test_a_run_that_goes_on_under_a_new_header_is_one(tmp_path):
    rows = [[k, *plan] for k, plan in enumerate(PLANS)]
    content = table([["step", *NAMES], *rows[:8], ["step", *NAMES], *rows[8:]])
    assert read(saved(tmp_path, content))[1] == [[1] * 16]


def references(path):
    loaded = Sources([path]).load(PATH, plan_law(PATH), 100, SERIAL)
    assert [run.steps for run in loaded.runs] == [16]
    assert "left out 'enacted'" in " ".join(loaded.found.notes)
    return {name: (plan + 1).tolist() for name, plan in loaded.references.items()}


@each_format
@pytest.mark.parametrize("place", [0, 7, 16])
def test_a_named_plan_among_the_samples(tmp_path, layout, place):
    plans, steps = [*PLANS], [str(k) for k in range(16)]
    plans.insert(place, ENACTED), steps.insert(place, "enacted")
    assert references(written(tmp_path, layout, plans, step=steps)) == {"enacted": ENACTED}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"plans": PLANS, "enacted": ENACTED}),
        json.dumps({"plans": PLANS, "references": {"enacted": ENACTED}}),
        json.dumps({"enacted": ENACTED} | dict(enumerate(PLANS))),
        json.dumps({"enacted": ENACTED, "only": PLANS}),
        json.dumps([*({"plan": p} for p in PLANS), {"plan": ENACTED, "name": "enacted"}]),
        table([["id", *range(16), "enacted"], *[*zip(NAMES, *PLANS, ENACTED, strict=True)][::-1]]),
        json.dumps([{"plan": ENACTED, "kind": "enacted"}, *({"plan": p} for p in PLANS)]),
    ],
    ids=range(7),
)
def test_a_named_plan_beside_them(tmp_path, content):
    assert references(saved(tmp_path, content)) == {"enacted": ENACTED}


def test_plans_to_compare_need_not_be_balanced(tmp_path):
    graph = nx.path_graph(NAMES)
    nx.set_node_attributes(graph, dict(zip(NAMES, "xxxxxy", strict=True)), "CD")
    problem, expected = Problem(graph, 2, epsilon=0), [0, 0, 0, 0, 0, 1]

    def plans(source):
        return {name: plan.tolist() for name, plan in named_plans(problem, source).items()}

    assert plans("cd") == {"CD": expected}
    assert plans(saved(tmp_path, by_node(["district"], [ENACTED]), "ours.csv")) == {
        "ours": expected
    }
    assert plans(saved(tmp_path, json.dumps(ENACTED), "bare.json")) == {"bare": expected}
    both = saved(tmp_path, by_node(["enacted", "remedy"], [ENACTED, CUTS[0]]))
    assert plans(both) == {"enacted": expected, "remedy": [0, 1, 1, 1, 1, 1]}
    many = saved(tmp_path, json.dumps({"plans": PLANS * 3, "enacted": ENACTED}))
    assert plans(many) == {"enacted": expected}
    with pytest.raises(InputError, match="no file, and no column"):
        plans("senate")


@each_format
@pytest.mark.parametrize(
    ("plan", "words"),
    [([1, 1, 1, 1, 1, 1], "if they are partial"), ([1, 1, 2, 2, 2, -1], "if -1 marks a node")],
)
def test_partial_and_unassigned_plans(tmp_path, layout, plan, words):
    with pytest.raises(InputError, match=words):
        read(written(tmp_path, layout, [plan] * 9, step=[*range(9)]))


def test_a_fail_that_could_rest_on_what_was_not_read_is_a_refusal(tmp_path):
    drawn = np.random.default_rng(0).choice(5, 3000, p=[0.4, 0.3, 0.1, 0.1, 0.1])
    ratio = [[0.5, 2 / 3, 2, 2, 2][k] for k in drawn]
    path = written(tmp_path, "rows", [CUTS[k] for k in drawn], ratio=ratio)
    with pytest.raises(InputError, match=r"no verdict.*'ratio'.*--weight-col"):
        mewcheck.audit(path, PATH, jobs=1)
    assert mewcheck.audit(path, PATH, weight_col="none", jobs=1).verdict == "fail"
    report = mewcheck.audit(path, PATH, weight_col="ratio", jobs=1)
    assert report.verdict != "fail"
    assert report.rerun["settings"]["weight_col"] == "ratio"


@pytest.mark.slow
def test_a_target_that_cannot_be_stated_is_not_failed_unasked(tmp_path):
    drawn = np.random.default_rng(0).choice(5, 1500, p=[0.4, 0.3, 0.1, 0.1, 0.1])
    lines = WITH_FIELDS["atlas"](NAMES, [CUTS[k] for k in drawn], {}).split("\n")
    lines[2] = json.dumps({"energies": ["get_vra_score"], "energy weights": [2.0]})
    path = saved(tmp_path, "\n".join(lines))
    with pytest.raises(InputError, match=r"no verdict.*get_vra_score"):
        mewcheck.audit(path, PATH, jobs=1)
    report = mewcheck.audit(path, Problem(nx.path_graph(NAMES), target="forest"), jobs=1)
    assert report.verdict == "fail"
    assert "get_vra_score" in " ".join(report.notes)


def test_a_files_districts_and_isoperimetric_energy(tmp_path):
    header = {"districts": 3, "energies": ["get_isoperimetric_score"], "energy weights": [0.25]}
    sources = Sources([saved(tmp_path, atlas({}, header))])
    energy = mewcheck.Linear(mewcheck.Isoperimetric(), -0.25)
    expected = Problem("grid:2x3", 3, epsilon=0.5, target="forest", energy=energy)
    assert sources.own_problem(Problem("grid:2x3", epsilon=0.5)) == expected


def test_files_that_claim_different_problems_are_refused(tmp_path):
    first, second = (
        saved(tmp_path, atlas({}, {"population bounds": [1, hi]}), str(hi)) for hi in (5, 6)
    )
    with pytest.raises(InputError, match="unlike the first file"):
        mewcheck.audit([first, second], PATH, jobs=1)
