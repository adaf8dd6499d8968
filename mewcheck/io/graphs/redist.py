"""Graphs that R saved: a `redist_map`, an `sf` table, a list of neighbours, a matrix or edges."""

from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import assemble
from mewcheck.io.graphs.reading import GraphReading, Links
from mewcheck.io.graphs.shapes import graph_from_shapes
from mewcheck.io.graphs.tables import links_in_rows
from mewcheck.io.r_objects import STRUCTURE, RValue, only_object, read_r
from mewcheck.io.text.files import blaming

_KNOWN = STRUCTURE | {
    *("ndists", "nseats", "pop_bounds", "pop_col", "adj_col", "sf_column"),
    # Harmless: of redist, of sf and of spdep.
    *("existing_col", "existing_col_seats", "districting_scheme", "seats_range", "merge_idx"),
    *("agr", "crs", "bbox", "precision", "n_empty", "predicate", "ncol", "remove_self"),
    *("retain_unique", "region.id", "call", "type", "sym"),
}


def read_r_graph(reading: GraphReading) -> nx.Graph | Links:
    path = reading.path
    with blaming(path, "a redist_map"):
        saved = only_object(path, read_r(reading.file), _fitness, "graph", reading.notes.append)
        if not _fitness(saved):
            hint = "save the redist_map, or an sf table of shapes"
            raise InputError(f"{path} holds {saved.describe()}, and no graph; {hint}")
        reading.not_read(name for name in saved.attributes if name not in _KNOWN)
        table = saved.named() if "data.frame" in saved.classes else {}
        adjacent = table.pop(saved.attribute("adj_col").first() or "adj", saved)
        outlines = table.pop(_shape_column(saved) or "", saved)
        shapes = list(map(_shape, outlines.elements())) if "sfc" in outlines.classes else []
        listed = _lists_neighbours(adjacent)
        if not (listed or shapes):
            return links_in_rows(reading, saved.rows())
        count = len(adjacent.elements()) if listed else len(shapes)
        columns = {name: column.values() for name, column in table.items()}
        reading.not_read(name for name, values in columns.items() if len(values) != count)
        columns |= {"geometry": shapes} if listed else {}
        columns = {name: values for name, values in columns.items() if len(values) == count}
        rows = [{name: values[row] for name, values in columns.items()} for row in range(count)]
        if listed:
            graph = _from_lists(path, adjacent, rows)
        else:
            from geopandas import GeoSeries

            graph = graph_from_shapes(reading, rows, GeoSeries(shapes))
        if "redist_map" in saved.classes:
            graph.graph["defaults"] = _defaults(saved, path)
    return graph


def _fitness(saved: RValue) -> int:
    """How surely it is meant as a graph; 0 if it cannot be one."""
    if saved.attribute("plans"):
        return 0
    if "redist_map" in saved.classes:
        return 4
    if ("adj" in saved.named() and "data.frame" in saved.classes) or _lists_neighbours(saved):
        return 3
    if _shape_column(saved) or "sfc" in saved.classes:
        return 2
    return int("data.frame" in saved.classes or saved.numbers().ndim == 2)


def _shape_column(saved: RValue) -> str | None:
    """An sf table may have several, and says which is the active one."""
    found = [name for name, column in saved.named().items() if "sfc" in column.classes]
    active = saved.attribute("sf_column").first()
    return active if active in found else next(iter(found), None)


def _lists_neighbours(saved: RValue) -> bool:
    lists = [] if {"data.frame", "sfc"} & set(saved.classes) else saved.elements()
    return bool(lists) and not saved.is_workspace and all(e.is_vector or not e for e in lists)


def _from_lists(path: Path, adjacent: RValue, rows: list[dict[str, Any]]) -> nx.Graph:
    neighbours = [each.values() for each in adjacent.elements()]
    # redist counts from 0. spdep and sf count from 1, and spdep's lone 0 means no neighbour.
    if first := int(bool({"nb", "sgbp"} & set(adjacent.classes))):
        neighbours = [[other for other in row if other] for row in neighbours]
    edges: Any = ((u + first, v, {}) for u, row in enumerate(neighbours) for v in row)
    return assemble(path.name, list(enumerate(rows, first)), edges, two_sided=True)


def _defaults(saved: RValue, path: Path) -> dict[str, Any]:
    districts = int(saved.attribute("ndists").first())
    if (seats := saved.attribute("nseats").first()) not in (None, districts):
        raise InputError(
            f"{path} is a map of multi-member districts ({seats:g} seats in {districts} "
            "districts), which mewcheck does not support"
        )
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
