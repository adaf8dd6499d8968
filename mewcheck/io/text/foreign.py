"""Formats that are not read, each with its name and a way on. None of them is ever opened."""

import re
from collections.abc import Iterable
from pathlib import Path

from mewcheck.errors import InputError

_CSV = "save the table as CSV"
_UNPACK = "unpack it first"
_GRAPH = "convert it to NetworkX JSON, GraphML or an edge-list CSV"
_SHAPES = "convert it to GeoJSON, a GeoPackage or a shapefile"
_PICKLE = "a Python pickle", "loading one runs code, so save its content as JSON or CSV"
_EXCEL = "an Excel workbook of the old, binary or locked kind", "save it as .xlsx or CSV"
_XML = rb"(?s:\s*(<[?!].*)?)<"

# How each format begins, by its own specification.
_BY_CONTENT = {
    rb"\x80[\x02-\x05]|\([dl]p\d+\n|ccopy_reg\n": _PICKLE,
    rb"\xd0\xcf\x11\xe0": _EXCEL,
    rb"\x89HDF|HDF5-based Julia": ("an HDF5 or JLD2 file", _CSV),
    rb"7JL": ("a serialized Julia object", _CSV),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", "save the table as Parquet or CSV"),
    rb"MATLAB \d": ("a MATLAB file", _CSV),
    rb"<stata_dta>": ("a Stata data set", _CSV),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"(?s:.{257})ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"%PDF-": ("a PDF document", "give the data that it was made from"),
    rb"\x89PNG|\xff\xd8\xff": ("an image", "give the data that it was made from"),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
    rb"(?i:\s*<(!doctype html|html))": ("a web page (HTML)", "download the raw file"),
    _XML + rb"gexf": ("a GEXF graph", _GRAPH),
    _XML + rb"kml": ("a KML map", _SHAPES),
    _XML + rb"\w+:FeatureCollection": ("a map in Geography Markup Language", _SHAPES),
    rb'\s*\{\s*"type"\s*:\s*"Topology"': ("a TopoJSON map", _SHAPES),
    rb"\s*(strict\s+)?(di)?graph\b[^\n,\[]*\s*\{": ("a Graphviz (DOT) graph", _GRAPH),
    rb"(?i:\*(vertices|network)\b)": ("a Pajek network", _GRAPH),
    rb"%%MatrixMarket": ("a Matrix Market file", _GRAPH),
    rb"(c\b.*\n)*p (edge|col|sp) \d+ \d+": ("a DIMACS graph", _GRAPH),
    rb">>(graph6|sparse6)<<": ("a graph6 file", _GRAPH),
    rb"\s*```": ("text in a Markdown code block", "remove the lines with ```"),
    rb'(\s*//.*)+\s*[\[{"]': ("JSON with comments", "remove the lines with //"),
    rb"%YAML|---\r?\n\w+:": ("a YAML file", "save it as JSON"),
}
# Formats with no mark of their own.
_BY_SUFFIX = {
    **dict.fromkeys([".pkl", ".pickle", ".gpickle", ".joblib"], _PICKLE),
    **dict.fromkeys([".gal", ".gwt"], ("a GeoDa weights file", _GRAPH)),
    **dict.fromkeys(
        [".dbf", ".shx", ".prj"], ("one part of a shapefile", "give the .shp or a CSV")
    ),
    **dict.fromkeys([".yaml", ".yml"], ("a YAML file", "save it as JSON")),
    **dict.fromkeys([".qs", ".qs2", ".fst"], ("an R qs or fst file", "save it with saveRDS")),
    ".g6": ("a graph6 file", _GRAPH),
    ".fgb": ("a FlatGeobuf map", _SHAPES),
}
# Zip archives, by a file that they hold.
_BY_MEMBER = {
    r"xl/workbook\.bin": _EXCEL,
    r"content\.xml": ("an OpenDocument file", _CSV),
    r"word/document\.xml": ("a Word document", _CSV),
    r".*\.kml": ("a KMZ map", _SHAPES),
    r".*\.gdb/.*": ("an Esri geodatabase", _SHAPES),
    r".*\.(pkl|pickle)": _PICKLE,
}


def not_read(path: Path, name: str, remedy: str) -> InputError:
    return InputError(f"{path} is {name}, which mewcheck does not read; {remedy}")


def refuse_foreign(path: Path, start: bytes, suffix: str) -> None:
    for pattern, kind in _BY_CONTENT.items():
        if re.match(pattern, start):
            raise not_read(path, *kind)
    if suffix in _BY_SUFFIX and not start.lstrip().startswith((b"{", b"[")):
        raise not_read(path, *_BY_SUFFIX[suffix])


def refuse_foreign_archive(path: Path, members: Iterable[str]) -> None:
    for member in members:
        for pattern, kind in _BY_MEMBER.items():
            if re.fullmatch(pattern, member):
                raise not_read(path, *kind)
