import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest

from ensemble_reading import read, reading_of
from mewcheck import InputError, Problem, read_graph
from mewcheck.io.ensembles.formats import read_ensemble
from mewcheck.io.graphs.geography import node_points


@pytest.fixture(scope="module")
def iowa(data):
    return Problem(data / "graphs/iowa.json", 4, epsilon=0.05, pop_col="pop")


@pytest.mark.parametrize(
    ("name", "algorithm", "runs", "plans", "weighted"),
    [
        ("smc", "smc", 8, 8000, False),
        ("smc-one-run", "smc", 1, 4000, False),
        ("smc-weighted", "smc", 8, 4000, True),
        ("mergesplit", "chain", 4, 8000, False),
    ],
)
def test_real_plans(data, iowa, name, algorithm, runs, plans, weighted):
    reading = reading_of(data / f"redist/iowa-{name}.rds", iowa)
    blocks = list(read_ensemble(reading))
    assert [(block.run, len(block.labels)) for block in blocks] == [
        (run, plans // runs) for run in range(runs)
    ]
    assert reading.all_valid(blocks[-1].labels[-9:])
    assert {block.log_importance is not None for block in blocks} == {weighted}
    assert (reading.algorithm, reading.claim.forest_power) == (algorithm, 1)
    assert "left out 'cd_2010'" in reading.notes[0]


def test_the_real_map(data, iowa):
    graph = read_graph(data / "redist/iowa-map.rds")
    assert Problem(graph, 4).edges == iowa.edges
    defaults = graph.graph["defaults"]
    assert (defaults["districts"], defaults["pop_col"]) == (4, "pop")
    assert defaults["bounds"] == pytest.approx(iowa.bounds, abs=1)


def test_plans_that_contradict_the_problem_are_refused(data, iowa):
    path, graph = data / "redist/iowa-smc-one-run.rds", data / "graphs/iowa.json"
    with pytest.raises(InputError, match="give --pop-col pop"):
        read(path, Problem(graph, 4, pop_col="vap"))
    with pytest.raises(InputError, match="give --districts 4"):
        read(path, Problem(graph, 3, pop_col="pop"))
    with pytest.raises(InputError, match="give it as --graph"):
        read(data / "redist/iowa-map.rds", iowa)
    with pytest.raises(InputError, match="redist_plans, and no graph"):
        read_graph(path)


SCRIPT = """
square <- function(x) structure(list(list(cbind(x + c(0, 1, 1, 0, 0), c(0, 0, 1, 1, 0)))),
  class = c("XY", "MULTIPOLYGON", "sfg"))
map <- data.frame(name = factor(c("Co\\u00f6s", "b", NA)), pop = c(3, 4.5, 5))
map$adj <- list(1L, c(0L, 2L), 1L)
map$shape <- structure(lapply(0:2, square), class = c("sfc_MULTIPOLYGON", "sfc"))
saveRDS(structure(map, class = c("redist_map", "sf", "data.frame"), ndists = 2L, pop_col = "pop",
  pop_bounds = c(3, 6.25, 9.5), adj_col = "adj"), "map.rds", compress = "xz")
m <- cbind(enacted = c(1L, 1L, 2L), c(1L, 2L, 2L), c(1L, 1L, 2L), c(2L, 1L, 1L))
saveRDS(m, "matrix.rds", ascii = TRUE)
plans <- function(table) structure(table, plans = m, wgt = c(0, 1, 2, 4), resampled = FALSE,
  algorithm = "smc", prec_pop = c(3, 4.5, 5), constraints = list(custom = list(function(x) x)),
  class = c("redist_plans", "data.frame"))
table <- data.frame(draw = factor(rep(1:4, each = 2)), chain = rep(c(NA, "a", "b", "b"), each = 2))
saveRDS(plans(table[c(8, 1, 3, 5, 2, 7, 4, 6), ]), "sorted.rds")
table$draw <- factor(rep(c(1, 2, 2, 3), each = 2))
saveRDS(plans(table), "bound.rds", version = 2)
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_what_r_itself_saves(tmp_path):
    (tmp_path / "save.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "save.R"], cwd=tmp_path, check=True)
    graph = read_graph(tmp_path / "map.rds")
    assert [name for _, name in graph.nodes(data="name")] == ["Coös", "b", None]
    assert node_points(graph).tolist() == [[0.5, 0.5], [1.5, 0.5], [2.5, 0.5]]
    problem, plans = Problem(graph, 2, pop_col="pop"), [[0, 1, 1], [0, 0, 1], [0, 1, 1]]
    assert read(tmp_path / "matrix.rds", problem) == plans
    for name in ("sorted.rds", "bound.rds"):
        blocks = list(read_ensemble(reading_of(tmp_path / name, problem)))
        assert [(b.run, np.exp(b.log_importance).tolist()) for b in blocks] == [
            (0, [1]),
            (1, [2, 4]),
        ]
    turned = nx.Graph()
    turned.add_nodes_from((f"n{node}", graph.nodes[node]) for node in (2, 0, 1))
    turned.add_edges_from([("n0", "n1"), ("n1", "n2")])
    assert read(tmp_path / "bound.rds", Problem(turned, 2, pop_col="pop"))[0] == [0, 1, 0]
