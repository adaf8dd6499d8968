"""Files whose reading could go wrong without a word."""

import json
import pickle
import zipfile
from pathlib import Path

import networkx as nx
import pytest

import mewcheck
from ensemble_reading import read, reading_of
from mewcheck import InputError, Problem, read_graph
from mewcheck.io.ensembles.formats import read_ensemble

FILES = Path(__file__).parents[2] / "fixtures/files"
PATH = Problem(nx.path_graph("abcd"), 2)
A, B, C = [1, 2, 2, 2], [1, 1, 2, 2], [1, 1, 1, 2]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file"):
        if isinstance(content, list):
            content = "\n".join(map(json.dumps, content))
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def summary(path):
    """For each block: its run, and its weights as steps and as logarithms."""
    return [
        (
            b.run,
            *(None if w is None else w.round(2).tolist() for w in (b.weights, b.log_importance)),
        )
        for b in read_ensemble(reading_of(path, PATH))
    ]


def atlas(maps, header=None, **parameters):
    entries = (
        {"name": name, "weight": weight, "assignment": dict(zip("abcd", A, strict=True))}
        for name, weight in maps
    )
    return ["This is an Atlas for Redistricting Maps", header or {}, parameters, *entries]


REAL = {"weightType": "Float64"}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b,c,d,weight\n1,2,2,2,3\n1,1,2,2,1", [(0, [3, 1], None)]),
        ("a,b,c,d,Weight\n1,2,2,2,0.5\n1,1,2,2,1", [(0, None, [-0.69, 0])]),
        ("log_weight,a,b,c,d\n-3,1,2,2,2\n2,1,1,2,2", [(0, None, [-3, 2])]),
        ([{"plan": A, "weight": 2}, {"plan": A, "weight": 1}], [(0, None, [0.69, 0])]),
        (json.dumps({"plans": [A, B], "weights": [2, 3]}), [(0, [2, 3], None)]),
        ("chain,a,b,c,d\nx,1,2,2,2\ny,1,1,2,2", [(0, None, None), (1, None, None)]),
        ([{"plan": A, "step": k} for k in (1, 2, 1)], [(0, None, None), (1, None, None)]),
        (atlas([("step1", 1)]) + atlas([("step2", 4)]), [(0, [1, 4], None)]),
        (atlas([("step1", 1), ("step2", 1)]) * 2, [(0, [1, 1], None), (1, [1, 1], None)]),
        (atlas([("sample1", -7.5), ("sample2", 1.0)], REAL), [(0, None, [-7.5, 1])]),
        (atlas([("m", 2.0)], REAL, **{"chain.run": "annealed importance"}), [(0, None, [2])]),
    ],
)
def test_weights_and_runs(saved, content, expected):
    assert summary(saved(content)) == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b,c,d,mcmc_weight\n1,2,2,2,3", "'mcmc_weight', which may weight"),
        ("a,b,c,d,weight\n1,2,2,2,-3", "call it log_weight"),
        ([{"plan": A}, {"plan": B, "weight": 2}], "weight is None"),
        ([{"plan": A, "weight": 2}, {"plan": B}], "weight is None"),
        ("weight,0.5,2\na,1,1\nb,2,1\nc,2,2\nd,2,2", "'weight' as its first row"),
        ("id,1,2\na,1,1\nb,2,1\nc,2,2\nd,2,2\nweight,0.5,2", "'weight' as a row"),
        ("a,b,c,d,e\n1,2,1,2,1", "not valid without e"),
        ("a,b,c\n1,2,2\n1,1,2", "leaves out the node 'd'"),
        ("".join(f"{k},1,2,2\n" for k in range(9)), "only numbers the rows"),
        (
            "step,node,district\n0,a,1\n0,b,1\n0,c,2\n0,d,2\n1,a,1\n1,b,2",
            "1 leaves out the node 'c'",
        ),
        ("step,node,district\n0,a,1\n0,b,1\n0,c,2\n0,d,2\n0,a,2", "assigns 'a' again"),
        ([{"assignment": {"a": [0], "b": [0, 1], "c": [1], "d": [1]}}], r"\[0, 1\] for a district"),
        ([{"meta": {}}, {"init": {"populations": [2, 2]}}], "no plans"),
        ("1,2,1,2\n2,1,2,1", "only assumed"),
        (atlas([("a", 1)], districts=3), "give --districts 3"),
        (atlas([("a", 1)], {"formatVersion": "3"}), "an Atlas of version 3"),
        (atlas([("a", 1)], energies=["x"]) + atlas([("b", 1)]), "has other 'energies'"),
    ],
)
def test_ensembles_that_are_refused(saved, content, words):
    with pytest.raises(InputError, match=words):
        read(saved(content), PATH)


def test_invalid_plans_are_left_to_the_audit_where_the_order_is_known(saved):
    assert read(saved("a,b,c,d\n1,2,1,2"), PATH) == [[0, 1, 0, 1]]
    assert read(saved("1,2,1,2"), PATH, node_order="graph") == [[0, 1, 0, 1]]
    assert read(saved("1,1,2,2\n1,2,1,2"), PATH)[1] == [0, 1, 0, 1]


def test_a_sorted_bundle_whose_nodes_cannot_be_told_is_refused():
    with pytest.raises(InputError, match="no column such as GEOID"):
        read(FILES / "rustrecom-rcm.bendl", Problem("grid:3x4", 2))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0,1,1\n0,0,1\n1,0,0", "no adjacency matrix: row 1, column 2"),
        ("0,2,3\n2,0,4\n3,4,0", "like distances"),
        (",a,b,c\na,0,1,0\nb,1,0,x\nc,0,1,0", "looks like an adjacency matrix"),
        ("1,2\n2,3,4,5\n3,4\n2,7", "ragged rows: line 2"),
        ("1,5,6\n2,6,7\n3,7,8\n4,5,8", "could number the rows"),
        ("from,to,weight\na,b,1\na,c,0", "weight is 0"),
        ("0,1\n1,2\n2,3\n3,4\n4,#REF!", "'#REF!' for the end"),
        ("GEOID,district\na,1\nb,1\nc,2\nd,2", "seems to be no graph"),
    ],
)
def test_graphs_that_are_refused(saved, content, words):
    with pytest.raises(InputError, match=words):
        read_graph(saved(content))


class Loud:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("x.json", pickle.dumps(Loud()), "a Python pickle"),
        ("x.pkl", pickle.dumps(Loud(), 0), "a Python pickle"),
        ("x", b"ARROW1\0\0", "Feather"),
        ("x", b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        ("x.json", "version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
        ("x", "graph G {\n a -- b\n}", "Graphviz"),
        ("x", '<?xml version="1.0"?>\n<gexf>', "GEXF"),
        ("x.json", "{0: 1, 1: 2}", "Python's print"),
    ],
)
def test_other_formats_are_named(saved, name, content, words):
    for reader in (read_graph, lambda path: read(path, PATH)):
        with pytest.raises(InputError, match=f"is .*{words}.*does not read"):
            reader(saved(content, name))


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_binary_workbook_is_named(tmp_path):
    with pytest.raises(InputError, match="an Excel workbook"):
        read_graph(zipped(tmp_path / "x.xlsx", {"xl/workbook.bin": "", "other.xml": ""}))


def test_daves_redistricting_download(tmp_path, saved):
    shapes = FILES / "nested-population.geojson"
    ids = [each["properties"]["id"] for each in json.loads(shapes.read_text())["features"]]
    ring = json.dumps(nx.to_dict_of_lists(nx.cycle_graph(ids[::-1])))
    members = {"a/map.geojson": shapes.read_text(), "a/XX_graph.json": ring, "README.md": ""}
    archive = zipped(tmp_path / "x.zip", members)
    for graph in (read_graph(archive), read_graph(saved(ring), nodes=shapes)):
        assert nx.utils.edges_equal(graph.edges, nx.cycle_graph(ids).edges)
        assert Problem(graph, 2, pop_col="datasets.CENSUS.Total").populations == (10,) * 12
        assert graph.nodes[ids[0]]["geometry"].area == 1
    with mewcheck.limits(graph_bytes=3500), pytest.raises(mewcheck.TooLargeError):
        read_graph(archive)


def test_a_node_table_is_matched_by_the_column_that_fits(saved):
    nodes = saved('"",name,pop\n1,b,5\n2,a,7\n3,c,9', "nodes.csv")
    by_name = read_graph(saved("from,to\na,b\na,c"), nodes=nodes)
    by_place = read_graph(saved("0,1,0\n1,0,1\n0,1,0"), nodes=nodes, id_col="name")
    assert list(by_name.edges) == list(by_place.edges) == [("b", "a"), ("a", "c")]


def test_islands_are_bridged_by_coordinates_and_the_given_graph_is_left_alone():
    graph = nx.Graph([(0, 1), (2, 3)])
    with pytest.raises(InputError, match="no shapes or coordinates"):
        read_graph(graph, bridge_islands=True)
    graph.add_nodes_from((node, {"x": x, "y": 0}) for node, x in enumerate([0, 1, 9, 3, 20]))
    added = nx.difference(read_graph(graph, bridge_islands=True), graph)
    assert sorted(added.edges) == [(1, 3), (2, 4)]


def test_a_partition_keeps_its_edges_data():
    from gerrychain import Graph, Partition

    graph = nx.Graph([("a", "b", {"shared_perim": 2.5}), ("b", "c", {"shared_perim": 4.0})])
    partition = Partition(Graph.from_networkx(graph), {"a": 0, "b": 0, "c": 1})
    assert [p for *_, p in Problem(partition).graph.edges(data="shared_perim")] == [2.5, 4]
    assert read_graph(partition).edges["c", "b"]["shared_perim"] == 4
