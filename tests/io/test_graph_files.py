import gzip
import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mewcheck
from mewcheck import InputError, Problem, read_graph

IDS = ["01003", "01001", "Coös", "20"]
EDGES = [(0, 1), (0, 3), (1, 2), (2, 3)]
POPS = [14, 0, 7, 7]
NODES = [{"id": name, "POP": pop} for name, pop in zip(IDS, POPS, strict=True)]
LINKS = [{"source": IDS[u], "target": IDS[v]} for u, v in EDGES]
NODE_TABLE = "GEOID,POP\n" + "".join(f"{name},{pop}\n" for name, pop in zip(IDS, POPS, strict=True))
EDGE_TABLE = "source,target\n" + "".join(f"{IDS[u]},{IDS[v]}\n" for u, v in EDGES)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]


def assert_is_the_square(graph, ids=IDS):
    problem = Problem(graph, 2, pop_col="POP")
    assert (list(problem.node_ids), list(problem.edges), list(problem.populations)) == (
        ids,
        EDGES,
        POPS,
    )


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def as_graph():
    graph = nx.Graph()
    graph.add_nodes_from((name, {"POP": pop}) for name, pop in zip(IDS, POPS, strict=True))
    graph.add_edges_from((IDS[u], IDS[v]) for u, v in EDGES)
    return graph


def test_every_real_graph_loads(data):
    sizes = {path.stem: len(Problem(path, 1).graph) for path in data.glob("graphs/*.json")}
    assert sorted(sizes.values()) == [10, 16, 25, 25, 36, 99, 320, 320, 695]
    layouts = [
        Problem(data / f"graphs/nh-{name}.json", 2, pop_col="TOTPOP")
        for name in ("adjacency", "node-link")
    ]
    assert layouts[0].edges == layouts[1].edges


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("layout", ["adjacency", "links", "edges", "graphml"])
def test_layouts_and_encodings(tmp_path, layout, encoding):
    if layout == "graphml":
        text = '<?xml version="1.0" encoding="utf-8"?>\r\n' + "\r\n".join(
            nx.generate_graphml(as_graph())
        )
    else:
        content = (
            nx.adjacency_data(as_graph())
            if layout == "adjacency"
            else {"nodes": NODES, layout: LINKS}
        )
        text = json.dumps(content, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    assert_is_the_square(saved(tmp_path, "graph", text, encoding))


@given(
    encoding=st.sampled_from(ENCODINGS),
    delimiter=st.sampled_from([",", ";", "\t", ", "]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n", "\n,\n"]),
    title=st.sampled_from(["", "Towns of the north\n", "Towns,\n\n"]),
    case=st.sampled_from([str, str.lower, str.title]),
)
def test_tables_as_spreadsheets_save_them(
    tmp_path_factory, encoding, delimiter, ending, title, case
):
    def table(name, text):
        header, _, rows = text.partition("\n")
        text = title + f"{case(header)}\n{rows}".replace("\n", ending)
        return saved(folder, name, text.replace(",", delimiter), encoding)

    folder = tmp_path_factory.mktemp("tables")
    assert_is_the_square(
        read_graph(table("edges.csv", EDGE_TABLE), nodes=table("nodes.csv", NODE_TABLE))
    )


def test_an_edge_list_alone_with_or_without_a_header(tmp_path):
    for text in ("a,b\n2,1\n1,3\n", "2 1\n1 3\n", '"","V1","V2"\n"1",2,1\n"2",1,3\n'):
        assert Problem(saved(tmp_path, "edges.csv", text), 2).node_ids == (2, 1, 3)


def test_untidy_json_is_mended_with_a_note(cli, tmp_path):
    nodes = [
        {"id": 4, "POP": "14"},
        {"id": 2, "POP": 0.0},
        {"id": 1, "POP": 7.0},
        {"id": 3, "POP": " 7"},
    ]
    adjacency = [
        [{"id": 2}, {"id": "2"}, {"id": 4}],
        [{"id": 4}, {"id": 1.0}],
        [2, 3],
        [{"id": 1}, {"id": 4}],
    ]
    path = tmp_path / "graph.json.gz"
    path.write_bytes(gzip.compress(json.dumps({"nodes": nodes, "adjacency": adjacency}).encode()))
    assert_is_the_square(path, [4, 2, 1, 3])
    listing = cli(
        "enumerate", "--graph", path, "--pop-col", "pop", "--bounds", 14, 14, "--list", "--json"
    ).json
    assert sorted(entry["districts"] for entry in listing["list"]) == [
        [[4], [2, 1, 3]],
        [[4, 2], [1, 3]],
    ]
    assert [note.split(": ")[1].split()[0] for note in listing["notes"]] == [
        "read",
        "self-loops",
        "repeated",
        "one-sided",
    ]


@pytest.mark.parametrize("name", ["map.shp", "map.gpkg", "map.geojson"])
def test_shapes(tmp_path, name):
    import geopandas
    from shapely import box

    squares = [box(x, y, x + 1, y + 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    geopandas.GeoDataFrame({"GEOID": IDS, "POP": POPS}, geometry=squares, crs=4326).to_file(
        tmp_path / name
    )
    assert_is_the_square(read_graph(tmp_path / name, id_col="geoid"))


WHOLE = json.dumps({"nodes": NODES, "links": LINKS})


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("g.json", WHOLE[:-30], "truncated"),
        ("g.json", "", "truncated"),
        ("g.json", "[1, 2]", "not a NetworkX graph"),
        ("g.json", WHOLE.replace('"target": "20"', '"target": "21"'), "unknown node '21'"),
        ("g.json", WHOLE.replace('"id": "20"', '"id": "01001"'), "two nodes have the id"),
        ("g.json", json.dumps({"nodes": NODES, "adjacency": [[]]}), "as many lists"),
        ("g.json", "[" * 100_000, "--limit nesting"),
        ("g.json.gz", gzip.compress(WHOLE.encode())[:-12], "truncated"),
        ("g.graphml", "\n".join(nx.generate_graphml(as_graph()))[:-40], "truncated"),
        (
            "g.graphml",
            "\n".join(nx.generate_graphml(as_graph())).replace('target="20"', 'target="21"'),
            "unknown node",
        ),
        ("g.graphml", '<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities"),
        ("g.csv", "source,target\n1,2\n2", "line 3"),
        ("g.csv", "\n\n", "empty"),
        ("g.shp", "<OGRVRTDataSource/>", "neither a shapefile"),
    ],
)
def test_bad_files_get_one_line(cli, tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    finished = cli("enumerate", "--graph", tmp_path / name)
    assert (finished.status, finished.err.count("\n")) == (2, 1)
    assert words in finished.err


def test_a_number_that_could_be_two_is_refused(tmp_path):
    edges = saved(tmp_path, "edges.csv", "from;to\na;b\n")
    graph = read_graph(
        edges, nodes=saved(tmp_path, "nodes.csv", "id;pop;area\na;1,5;1.234\nb;2;5\n")
    )
    assert Problem(graph, 2, pop_col="pop").populations == (1.5, 2)
    with pytest.raises(InputError, match="thousands or decimals"):
        Problem(graph, 2, pop_col="area")


def test_a_small_file_that_decompresses_past_the_limit_is_refused(tmp_path):
    (tmp_path / "g.json.gz").write_bytes(gzip.compress(b" " * 3_000_000 + WHOLE.encode()))
    with (
        mewcheck.limits(graph_bytes=1_000_000),
        pytest.raises(mewcheck.TooLargeError, match="graph_bytes"),
    ):
        read_graph(tmp_path / "g.json.gz")
    assert_is_the_square(tmp_path / "g.json.gz")


KEYS = st.sampled_from(["id", "source", "target", "POP"])
JSON = st.recursive(
    st.none() | st.integers(0, 3) | st.floats() | st.text("a1", max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
)


@given(
    st.lists(JSON, max_size=3), st.sampled_from(["adjacency", "links"]), st.lists(JSON, max_size=3)
)
def test_any_json_is_read_or_refused_cleanly(tmp_path_factory, nodes, layout, edges):
    path = saved(
        tmp_path_factory.mktemp("any"), "g.json", json.dumps({"nodes": nodes, layout: edges})
    )
    try:
        assert len(read_graph(path)) == len(nodes)
    except InputError as error:
        assert "g.json" in str(error)
