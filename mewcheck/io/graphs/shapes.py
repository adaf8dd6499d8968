"""Shapefiles, GeoPackages and GeoJSON. Shapes that share a border of some length are neighbours."""

from __future__ import annotations

import re
import textwrap
import warnings
from pathlib import Path
from typing import Any

import networkx as nx

from mewcheck.errors import InputError, some_of
from mewcheck.io.graphs.assembly import assemble
from mewcheck.io.graphs.reading import GraphReading
from mewcheck.io.text.files import InputFile, blaming

SUFFIXES = (".shp", ".gpkg")
_SHAPEFILE, _GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3"  # how each begins


def is_shape_file(file: InputFile) -> bool:
    return file.suffix in SUFFIXES or file.start.startswith((_SHAPEFILE, _GEOPACKAGE))


def read_shape_file(reading: GraphReading) -> nx.Graph:
    import geopandas
    from pyogrio import list_layers

    path, shown = reading.file.on_disk, reading.path
    # GDAL goes by content, and some of its other formats point to further files or to servers.
    with path.open("rb") as file:
        start = file.read(16)
    if not start.startswith((_SHAPEFILE, _GEOPACKAGE)):
        raise InputError(f"{shown} is neither a shapefile nor a GeoPackage; export it again")
    beside = {other.suffix.lower() for other in path.parent.iterdir() if other.stem == path.stem}
    if start.startswith(_SHAPEFILE) and ".shx" not in beside:
        raise InputError(f"{shown} lacks its .shx file; keep the parts of a shapefile together")
    with blaming(shown, "shapes"), warnings.catch_warnings(action="ignore"):
        layers = [name for name, kind in list_layers(path) if kind]
        if len(layers) != 1:
            raise InputError(f"{shown} has {len(layers)} layers of shapes; export the one to use")
        # A .cpg file names the code page of a shapefile's table, and a GeoPackage is UTF-8.
        unmarked = start.startswith(_SHAPEFILE) and ".cpg" not in beside
        encoding = reading.file.encoding if unmarked else None
        frame = geopandas.read_file(path, layer=layers[0], encoding=encoding)
    rows = frame.drop(columns=frame.geometry.name).to_dict("index").values()
    return graph_from_shapes(reading, list(rows), frame.geometry)


def feature_columns(content: dict[str, Any], path: Path) -> list[dict[str, Any]]:
    with blaming(path, "GeoJSON"):
        return [
            ({"id": each["id"]} if "id" in each else {}) | (each.get("properties") or {})
            for each in content["features"]
        ]


def graph_from_geojson(reading: GraphReading, content: dict[str, Any]) -> nx.Graph:
    from geopandas import GeoSeries
    from shapely.geometry import shape

    path = reading.path
    rows = feature_columns(content, path)
    reading.not_read(
        key for key in content if key not in ("type", "features", "crs", "name", "bbox")
    )
    # Only a code is taken from `crs`, which may also be a link.
    code = re.search(r"EPSG:+(\d+)", str(content.get("crs")))
    with blaming(path, "GeoJSON"):
        shapes = [shape(g) if (g := each.get("geometry")) else None for each in content["features"]]
        series = GeoSeries(shapes, crs=int(code[1]) if code else 4326)
    return graph_from_shapes(reading, rows, series)


def graph_from_shapes(reading: GraphReading, rows: list[dict[str, Any]], shapes: Any) -> nx.Graph:
    from geopandas import GeoDataFrame
    from gerrychain import Graph

    path, notes = reading.path, reading.notes
    polygons = ("Polygon", "MultiPolygon", "GeometryCollection")
    if lacking := [
        at for at, s in enumerate(shapes) if s is None or s.is_empty or s.geom_type not in polygons
    ]:
        raise InputError(
            f"{path} has no polygon in rows {some_of(lacking)}, from 0; draw or remove them"
        )
    if broken := [row for row, whole in enumerate(shapes.is_valid) if not whole]:
        if not reading.repair_shapes:
            raise InputError(
                f"{path} has invalid shapes in rows {some_of(broken)}, from 0; "
                "mend them with --repair-shapes"
            )
        shapes = shapes.copy()
        shapes.iloc[broken] = [_repaired(shapes.iloc[row]) for row in broken]
        notes.append(f"repaired the invalid shapes in rows {some_of(broken)}, from 0")
    with blaming(path, "shapes"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        found = Graph.from_geodataframe(GeoDataFrame(geometry=shapes)).get_nx_graph()
    for warning in dict.fromkeys(" ".join(str(each.message).split()) for each in caught):
        if "has no CRS" not in warning:  # which has no bearing on who is a neighbour
            notes.append(f"GerryChain warns: {textwrap.shorten(warning, 300).rstrip('.')}")
    nodes = []
    for row, (columns, outline) in enumerate(zip(rows, shapes, strict=True)):
        inside = outline.representative_point()
        measured = found.nodes[row] | (
            {} if inside.is_empty else {"C_X": inside.x, "C_Y": inside.y}
        )
        # The file's own columns prevail, in whatever letter case it has them.
        taken = {str(name).lower() for name in columns}
        measured = {name: value for name, value in measured.items() if name.lower() not in taken}
        nodes.append((row, columns | measured | {"geometry": outline}))
    return assemble(path.name, nodes, found.edges(data=True))


def _repaired(outline: Any) -> Any:
    """Without the stray lines of a repair, which would count as borders."""
    from shapely import get_parts, make_valid, union_all

    return union_all([part for part in get_parts(make_valid(outline)) if part.area > 0])
