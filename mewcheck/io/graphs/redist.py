"""redist's `redist_map`, or a bare adjacency list, as `saveRDS` writes them."""

from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import assemble
from mewcheck.io.graphs.reading import GraphReading
from mewcheck.io.r_objects import RValue, read_rds
from mewcheck.io.text.files import blaming


def read_r_graph(reading: GraphReading) -> nx.Graph:
    path, saved = reading.path, read_rds(reading.file)
    with blaming(path, "a redist_map"):
        table = saved.named() if "data.frame" in saved.classes else {}
        adjacent = table.pop(saved.attribute("adj_col").first() or "adj", saved)
        lists = adjacent.elements()
        if "data.frame" in adjacent.classes or not lists or any(e.is_list for e in lists):
            hint = "save the redist_map, which has the column `adj`"
            raise InputError(f"{path} holds {saved.describe()}, and no graph; {hint}")
        neighbours = [each.values() for each in lists]
        # redist counts from 0. spdep and sf count from 1, and spdep's lone 0 means no neighbour.
        if first := int(bool({"nb", "sgbp"} & set(adjacent.classes))):
            neighbours = [[other for other in row if other] for row in neighbours]
        columns = {name: column.values() for name, column in table.items()}
        for column in table.values():
            if "sfc" in column.classes:
                columns["geometry"] = list(map(_shape, column.elements()))
        columns = {name: values for name, values in columns.items() if len(values) == len(lists)}
        nodes = [
            (row + first, {name: values[row] for name, values in columns.items()})
            for row in range(len(lists))
        ]
        edges: Any = ((u + first, v, {}) for u, row in enumerate(neighbours) for v in row)
        graph = assemble(path.name, nodes, edges, two_sided=True)
        if "redist_map" in saved.classes:
            graph.graph["defaults"] = _defaults(saved, path)
    return graph


def _defaults(saved: RValue, path: Path) -> dict[str, Any]:
    districts = int(saved.attribute("ndists").first())
    if saved.attribute("nseats").first() not in (None, districts):
        raise InputError(f"{path} is a map of multi-member districts, which are not supported")
    lo, _, hi = saved.attribute("pop_bounds").values()
    return {
        "districts": districts,
        "bounds": (lo, hi),
        "pop_col": saved.attribute("pop_col").first(),
    }


def _shape(saved: RValue) -> Any:
    from shapely import MultiPolygon, Point, Polygon

    def polygon(rings: RValue) -> Polygon:
        lines = [ring.numbers()[:, :2] for ring in rings.elements()]
        return Polygon(lines[0], lines[1:]) if lines else Polygon()

    if "MULTIPOLYGON" in saved.classes:
        return MultiPolygon(list(map(polygon, saved.elements())))
    if "POINT" in saved.classes:
        return Point(saved.numbers()[:2])
    return polygon(saved) if "POLYGON" in saved.classes else None
