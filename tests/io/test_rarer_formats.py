"""Workbooks, R's containers, METIS, pcompress and code pages: what is read, and what is refused."""

import io
import json
import lzma
import shutil
import subprocess
import zipfile

import networkx as nx
import numpy as np
import pytest

import mewcheck
from ensemble_layouts import pcompress, workbook
from ensemble_reading import read, reading_of
from mewcheck import InputError, Problem, TooLargeError, read_graph
from mewcheck.io.ensembles.formats import read_ensemble

PATH = Problem(nx.path_graph("abcd"), 2)
PLANS = [[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]] * 2
EDGES = [["source", "target"], ["a", "b"], ["b", "c"]]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def test_one_workbook_holds_the_edges_and_the_nodes(saved):
    nodes = [["Lake County, 2020"], [], ["id", "pop"], ["a", 1], ["b", 2.5], ["c", 3]]
    path = saved(workbook(Nodes=nodes, Edges=EDGES))
    assert Problem(read_graph(path, nodes=path), pop_col="pop").populations == (1, 2.5, 3)
    with pytest.raises(InputError, match="the sheets 'one', 'two'"):
        read_graph(saved(workbook(one=nodes, two=EDGES)))


def with_sheet(change):
    original = zipfile.ZipFile(io.BytesIO(workbook(edges=EDGES)))
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as changed:
        for name in original.namelist():
            content = original.read(name)
            changed.writestr(name, change(content) if "sheet1" in name else content)
    return file.getvalue()


@pytest.mark.parametrize("limit", ["graph_bytes", "ensemble_bytes", "memory_bytes"])
def test_a_workbook_that_unpacks_hugely(saved, limit):
    path = saved(with_sheet(lambda sheet: sheet + b" " * 5_000_000))
    assert path.stat().st_size < 20_000
    with mewcheck.limits(**{limit: 10**6}), pytest.raises(TooLargeError, match=limit):
        read_graph(path) if limit == "graph_bytes" else read(path, PATH)


def test_a_cell_far_out_counts_against_the_limit(saved):
    rows = "".join(f'<row r="{k}"><c r="XFD{k}"><v>1</v></c></row>' for k in range(4, 200))
    path = saved(with_sheet(lambda s: s.replace(b"</sheetData>", f"{rows}</sheetData>".encode())))
    with mewcheck.limits(graph_bytes=10**5), pytest.raises(TooLargeError, match="graph_bytes"):
        read_graph(path)


def test_a_damaged_workbook(saved):
    with pytest.raises(InputError, match="truncated or damaged"):
        read_graph(saved(with_sheet(lambda sheet: sheet[:-90])))


@pytest.mark.parametrize(
    ("cut", "words"),
    [
        (lambda content: content[:-1], "ends inside a step"),
        (lambda content: content + b"\x00\x09\xff\xff", "numbers a node 9"),
        (lambda content: content[2:], "first plan has 3 labels"),
    ],
)
def test_damaged_pcompress(saved, cut, words):
    with pytest.raises(InputError, match=words):
        read(saved(cut(lzma.decompress(pcompress(PLANS))), "run.chain"), PATH)


def test_pcompress_counts_its_plans_against_the_limit(saved):
    path = saved(lzma.decompress(pcompress(PLANS)) + b"\xff\xff" * 400)
    assert read(path, PATH) == PLANS + PLANS[-1:] * 400
    with mewcheck.limits(ensemble_bytes=1200), pytest.raises(TooLargeError):
        read(path, PATH)


def test_metis_weights_are_the_population(saved):
    path = saved("3 2 10\n5 2\n6 1 3\n7 2\n")
    assert Problem(path).populations == (5, 6, 7)
    with mewcheck.limits(nodes=2), pytest.raises(TooLargeError, match="nodes"):
        read_graph(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("4 3\n2\n1 3\n2 4\n", "declares 4 nodes and has 3"),
        ("3 4\n2\n1 3\n2\n", "declares 4 edges and has 2"),
        ("3 2\n2\n1 3\n1\n", "node 2 lists 3, which does not"),
    ],
)
def test_damaged_metis(saved, content, words):
    with pytest.raises(InputError, match=f"METIS graph: .*{words}"):
        read_graph(saved(content, "x.graph"))


def test_a_list_that_numpy_cut_short(saved):
    with pytest.raises(InputError, match="cut short"):
        read(saved("step,assignment\n0,[1 1 ... 2]\n1,[1 2 ... 2]\n"), PATH)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", ["Łęczna", "Świdnik", "Żary", "Łódź"]),
        ("cp932", ["東京", "大阪", "京都", "奈良"]),
    ],
)
def test_names_in_a_code_page(saved, page, names):
    def table(rows, encoding=page):
        return "".join(",".join(map(str, row)) + "\n" for row in rows).encode(encoding)

    problem, edges = Problem(nx.path_graph(names)), [EDGES[0], *nx.path_graph(names).edges]
    turned = [row[::-1] for row in [names, *PLANS]]
    assert read(saved(table(turned)), problem) == PLANS
    nodes = saved(table([["id", "pop"], *zip(names, range(4), strict=True)]), "nodes")
    assert list(read_graph(saved(table(edges, "utf-8")), nodes=nodes)) == names
    assert list(read_graph(saved(table(edges)), encoding=page)) == names
    garbled = Problem(saved(table(edges)))
    with pytest.raises(InputError, match=f"--encoding {page}"):
        read(saved(table(turned, "utf-8")), garbled)
    with pytest.raises(InputError, match="is unknown"):
        read_graph(nodes, encoding="latin-99")


def test_a_county_called_boundary_is_a_node(saved):
    assert "Boundary" in read_graph(saved("from,to\nBonner,Boundary\nBonner,Kootenai\n"))
    assert list(read_graph(saved("from,to\n0,1\n1,2\n0,-1\n2,-1\n"))) == [0, 1, 2]


def test_an_unknown_marker_is_named(saved):
    graph = read_graph(saved("from,to\nP1,P2\nP2,P3\nP1,Lake Erie\nP3,Lake Erie\n"))
    assert "'Lake Erie' is unlike the other ids" in " ".join(graph.graph["notes"])


@pytest.mark.parametrize(
    "title", ["Precinct, adjacency", "Lake,Ohio", "# by hand", "A b, c\nD, 2020"]
)
def test_what_stands_above_a_header_is_left_out_and_said(saved, title):
    graph = read_graph(saved(f"{title}\nfrom,to\nP1,P2\nP2,P3\n"))
    assert list(graph) == ["P1", "P2", "P3"]
    assert "on line 1" in " ".join(graph.graph["notes"])


def test_a_dual_graph_keeps_its_corners_unless_told(saved):
    graph = nx.Graph([(0, 1, {"shared_perim": 1}), (1, 2, {"shared_perim": 0.0})])
    path = saved(json.dumps(nx.adjacency_data(graph)))
    assert "--adjacency rook" in " ".join(read_graph(path).graph["notes"])
    assert len(read_graph(path).edges) == 2
    with pytest.raises(InputError, match="--adjacency queen"):
        Problem(read_graph(path, adjacency="rook"))
    with pytest.raises(InputError, match="no shapes, and no lengths"):
        read_graph(nx.path_graph(3), adjacency="queen")


SCRIPT = """
m <- cbind(c(1L, 2L, 2L, 2L), c(1L, 1L, 2L, 2L), c(1L, 1L, 1L, 2L))
run <- function(...) structure(data.frame(draw = factor(rep(1:3, each = 2)), district = 1:2),
  plans = m, ndists = 2L, compactness = 1, ..., class = c("redist_plans", "data.frame"))
square <- function(x) structure(list(cbind(x + c(0, 1, 1, 0, 0), c(0, 0, 1, 1, 0))),
  class = c("XY", "POLYGON", "sfg"))
shapes <- data.frame(id = letters[1:4], pop = 1:4)
shapes$geom <- structure(lapply(0:3, square), class = c("sfc_POLYGON", "sfc"))
shapes <- structure(shapes, class = c("sf", "data.frame"), sf_column = "geom", zq = 1)
run1 <- run(); run2 <- run(); plans <- run(zq = c(1, 5, 2)); plans$zr <- rep(c(2, 1, 1), each = 2)
save(shapes, plans, file = "both.RData", compress = "bzip2")
save(run1, run2, file = "runs.rda", version = 2)
other <- run(); save(run1, other, file = "rivals.rda", ascii = TRUE)
saveRDS(list(a = m, b = m), "matrices.rds")
saveRDS(array(c(m, m), c(4, 3, 2)), "array.rds")
saveRDS(list(run(), run(counties = c(1, 1, 2, 2))), "unlike.rds")
saveRDS(structure(m, wgt = c(1, 2, 4)), "attribute.rds")
saveRDS(list(plans = m, wgt = c(1, 2, 4), resampled = TRUE, enacted = m[, 3]), "resampled.rds")
frame <- data.frame(step = 1:3); frame$assignment <- lapply(1:3, function(k) m[, k])
saveRDS(frame, "cells.rds")
saveRDS(data.frame(from = c("a", "b"), to = c("b", "c")), "edges.rds")
saveRDS(1:2e9, "huge.rds")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    folder = tmp_path_factory.mktemp("r")
    (folder / "save.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "save.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    ("name", "weights", "words"),
    [
        ("both.RData", [[1, 1, 1]], "shapes"),
        ("runs.rda", [[1, 1, 1]] * 2, ""),
        ("matrices.rds", [[1, 1, 1]] * 2, ""),
        ("array.rds", [[1, 1, 1]] * 2, ""),
        ("attribute.rds", [[1, 2, 4]], "importance"),
        ("resampled.rds", [[1, 1, 1]], "left out 'enacted'"),
        ("cells.rds", [[1, 1, 1]], ""),
    ],
)
def test_plans_that_r_saves(from_r, name, weights, words):
    blocks = list(read_ensemble(reading := reading_of(from_r / name, PATH)))
    assert [block.run for block in blocks] == list(range(len(weights)))
    for block, expected in zip(blocks, weights, strict=True):
        assert (block.labels - 1).tolist() == PLANS[:3]
        logs = np.zeros(3) if block.log_importance is None else block.log_importance
        assert np.exp(logs) == pytest.approx(expected)
    assert words in " ".join(reading.notes)


def test_unknown_attributes_and_columns_in_r_are_named(from_r):
    list(read_ensemble(reading := reading_of(from_r / "both.RData", PATH)))
    graph = read_graph(from_r / "both.RData", id_col="id")
    assert list(graph.edges) == list(nx.path_graph("abcd").edges)
    assert "not read: zq" in " ".join(graph.graph["notes"])
    for name in ("zq", "zr"):
        assert name in " ".join(reading.notes)
        assert name in " ".join(reading.unsettled)
    assert len(read_graph(from_r / "edges.rds").edges) == 2


@pytest.mark.parametrize(
    ("name", "words"),
    [("rivals.rda", "several sets"), ("unlike.rds", "different"), ("huge.rds", "memory_bytes")],
)
def test_what_r_saves_and_is_refused(from_r, name, words):
    with pytest.raises(mewcheck.MewcheckError, match=words):
        read(from_r / name, PATH)
