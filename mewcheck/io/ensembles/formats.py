"""Tell an ensemble's format from its content, and stream its plans."""

from collections.abc import Iterator

from mewcheck.errors import InputError
from mewcheck.io.ensembles import accepted_steps, atlas, binary
from mewcheck.io.ensembles.json_layouts import read_json
from mewcheck.io.ensembles.parquet import read_parquet
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.ensembles.redist import read_redist_plans
from mewcheck.io.ensembles.tables import read_table
from mewcheck.io.graphs.shapes import GEOPACKAGE, SHAPEFILE
from mewcheck.io.r_objects import is_rds
from mewcheck.io.text.files import first_bytes, inner_suffix, open_text
from mewcheck.io.text.foreign import not_read, refuse_foreign
from mewcheck.io.text.tables import Table


def read_ensemble(reading: Reading) -> Iterator[Block]:
    """Blocks of plans, with columns in the graph's order."""
    empty = True
    for block in _blocks(reading):
        empty = False
        yield block
    if empty:
        raise InputError(f"{reading.path} holds no plans; check that it is the right file")


def _blocks(reading: Reading) -> Iterator[Block]:
    path = reading.path
    start = first_bytes(path, "ensemble_bytes")
    if is_rds(start):
        return read_redist_plans(reading)
    if start.startswith(b"\x93NUMPY"):
        return binary.read_array(reading)
    if start.startswith(b"BENDL") or b"BEN FILE" in start[:24]:
        return binary.read_ben(reading, bundle=start.startswith(b"BENDL"))
    if start.startswith(b"PAR1"):
        return read_parquet(reading)
    refuse_foreign(path, start, inner_suffix(path))
    if start.startswith((SHAPEFILE, GEOPACKAGE)):
        raise not_read(path, "a map or an SQLite database given as plans", "save a table as CSV")
    with open_text(path, "ensemble_bytes") as text:
        line, _, rest = text.read(4000).lstrip().partition("\n")
    if atlas.begins_atlas(line, rest.partition("\n")[0]):
        return atlas.read_atlas(reading)
    if line.startswith(("{", "[")):
        return read_json(reading)
    if line.startswith(("<?xml", "<graphml")):
        raise not_read(path, "XML given as plans", "save them as CSV or JSON")
    if accepted_steps.STEP_AND_PLAN.fullmatch(line.rstrip('"] ') + "]"):
        return accepted_steps.read_accepted_steps(reading)
    return read_table(reading, Table.sniff(path, "ensemble_bytes"))
