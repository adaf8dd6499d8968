"""How long each reader takes, against a checkout of an earlier release.

    python benchmarks/readers.py EARLIER [NAME...] [--repeats N]

Both read the same files, made here from a fixed seed, turn by turn in two processes. The figures
are each one's least CPU time. A .rds file is included if Rscript is there to save it.
"""

import argparse
import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

SIDE, PLANS, GRAPH_SIDE = 20, 2000, 60
NAMES = [f"P{node:04}" for node in range(SIDE * SIDE)]
SAVE_RDS = """
m <- t(as.matrix(read.csv("bare.csv", header = FALSE))); dimnames(m) <- NULL
saveRDS(structure(data.frame(draw = factor(rep(seq_len(ncol(m)), each = 2)), chain = 1L,
  district = 1:2), plans = m, ndists = 2L, class = c("redist_plans", "data.frame")), "plans.rds")
"""


def grid(side: int) -> nx.Graph:
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    return nx.relabel_nodes(graph, {node: f"P{node:04}" for node in graph})


def table(rows: Iterable[Iterable[Any]]) -> str:
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def lines(entries: Iterable[Any]) -> str:
    return "".join(json.dumps(entry) + "\n" for entry in entries)


def write_ensembles(folder: Path) -> None:
    import binary_ensemble
    import pandas

    cuts = np.random.default_rng(0).integers(1, SIDE, (PLANS, SIDE, 1))
    plans = (1 + (np.arange(SIDE) >= cuts)).reshape(PLANS, -1).tolist()
    by_name = [dict(zip(NAMES, plan, strict=True)) for plan in plans[: PLANS // 4]]
    maps = (
        {"name": f"step{k}", "weight": 1, "data": {"energy": k % 7}}
        | {"districting": [{f'["{node}"]': label} for node, label in plan.items()]}
        for k, plan in enumerate(by_name)
    )
    cells = ([k, *pair] for k, plan in enumerate(by_name[:150]) for pair in plan.items())
    texts = {
        "bare.csv": table(plans),
        "rows.csv": table([NAMES, *plans]),
        "fields.csv": table(
            [["step", *NAMES, "score"], *([k, *plan, k % 7] for k, plan in enumerate(plans))]
        ),
        "columns.csv": table(
            [["id", *(f"V{k + 1}" for k in range(PLANS))], *zip(NAMES, *plans, strict=True)]
        ),
        "long.csv": table([["step", "node", "district"], *cells]),
        "canonical.jsonl": lines({"assignment": p, "sample": k} for k, p in enumerate(plans)),
        "by-name.jsonl": lines(by_name),
        "document.json": json.dumps(plans),
        "accepted.txt": "".join(f"{3 * k},{plan}\n" for k, plan in enumerate(plans)),
        "atlas.jsonl": lines(["This is an Atlas for Redistricting Maps", {}, {}, *maps]),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    (folder / "rows.csv.gz").write_bytes(gzip.compress(texts["rows.csv"].encode(), 1))
    np.save(folder / "plans.npy", np.array(plans * 5, np.int8))
    pandas.DataFrame(plans, columns=NAMES).to_parquet(folder / "plans.parquet")
    with binary_ensemble.BenEncoder(folder / "plans.ben", variant="standard") as encoder:
        for plan in plans:
            encoder.write(plan)
    if shutil.which("Rscript"):
        subprocess.run(["Rscript", "-e", SAVE_RDS.replace("\n ", " ")], cwd=folder, check=True)


def write_graphs(folder: Path) -> None:
    graph, small = grid(GRAPH_SIDE), grid(SIDE)
    nx.set_node_attributes(graph, 100, "pop")
    nx.set_edge_attributes(graph, 1.5, "shared_perim")
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    rings = ([[x + a, y + b] for a, b in corners] for x in range(12) for y in range(12))
    features = [{"geometry": {"type": "Polygon", "coordinates": [ring]}} for ring in rings]
    texts = {
        "graph.json": json.dumps(nx.adjacency_data(graph)),
        "graph-lists.json": json.dumps(nx.to_dict_of_lists(graph)),
        "graph-edges.csv": table([["source", "target"], *graph.edges]),
        "graph-neighbours.csv": table([node, *graph[node]] for node in graph),
        "graph-matrix.csv": table(nx.to_numpy_array(small, dtype=int).tolist()),
        "graph.graphml": "\n".join(nx.generate_graphml(graph)),
        "graph.gml": "\n".join(nx.generate_gml(small)),
        "graph.geojson": json.dumps({"features": features}),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)


def _first_module(*names: str) -> Any:
    for name in names[:-1]:
        try:
            return import_module(name)
        except ImportError:
            pass
    return import_module(names[-1])


def serve() -> None:
    """For each path on standard input, print the CPU seconds and the count of edges or plans."""
    import mewcheck

    problem = mewcheck.Problem(grid(SIDE), 2)
    home = _first_module("mewcheck.io.ensembles.formats", "mewcheck.io.ensembles")

    def read(path: Path) -> int:
        if path.name.startswith("graph"):
            return mewcheck.read_graph(path).number_of_edges()
        reading = home.Reading(path, problem.graph, problem.node_ids, lambda _: True, districts=2)
        return sum(len(block.labels) for block in home.read_ensemble(reading))

    for line in sys.stdin:
        start = time.process_time()
        count = read(Path(line.strip()))
        print(time.process_time() - start, count, flush=True)


@contextmanager
def timer(checkout: Path) -> Iterator[Callable[[Path], tuple[float, int]]]:
    environment = os.environ | {"PYTHONPATH": f"{checkout}{os.pathsep}{checkout / 'reference'}"}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, __file__, "-"], env=environment, **pipes) as child:

        def ask(path: Path) -> tuple[float, int]:
            print(path, file=child.stdin, flush=True)
            seconds, count = child.stdout.readline().split()
            return float(seconds), int(count)

        yield ask


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    checkouts = given.earlier.resolve(), Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        write_ensembles(Path(folder))
        write_graphs(Path(folder))
        timers = [stack.enter_context(timer(each)) for each in checkouts]
        print(f"{'file':22}{'earlier, s':>12}{'now, s':>10}{'ratio':>8}")
        for path in sorted(Path(folder).iterdir()):
            if given.names and path.name not in given.names:
                continue
            turns = [[ask(path) for ask in timers] for _ in range(given.repeats)]
            (before, count), (now, same) = map(min, zip(*turns, strict=True))
            if count != same:
                sys.exit(f"{path.name}: the two read {count} and {same} plans or edges")
            print(f"{path.name:22}{before:12.3f}{now:10.3f}{now / before:8.2f}", flush=True)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["-"] else main()
