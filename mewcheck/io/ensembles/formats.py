"""The table of ensemble formats. A format is told from the content, and its plans are streamed."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mewcheck.errors import InputError
from mewcheck.io.ensembles import accepted_steps, arrays, atlas, ben, json_layouts, parquet, redist
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.ensembles.tables import read_text_table
from mewcheck.io.graphs.shapes import is_shape_file
from mewcheck.io.r_objects import is_rds
from mewcheck.io.text.files import InputFile
from mewcheck.io.text.foreign import not_read, refuse_foreign


class Format(NamedTuple):
    holds: Callable[[InputFile], bool]
    read: Callable[[Reading], Iterator[Block]]


# The first that a file holds is its format.
_BINARY = (
    Format(is_rds, redist.read_redist_plans),
    Format(arrays.is_array, arrays.read_array),
    Format(ben.is_ben, ben.read_ben),
    Format(parquet.is_parquet, parquet.read_parquet),
)
_TEXT = (
    Format(atlas.is_atlas, atlas.read_atlas),
    Format(lambda file: file.opening.startswith(("{", "[")), json_layouts.read_json),
    Format(accepted_steps.has_accepted_steps, accepted_steps.read_accepted_steps),
    Format(lambda _: True, read_text_table),
)


def format_of(file: InputFile) -> Format:
    if found := next((each for each in _BINARY if each.holds(file)), None):
        return found
    refuse_foreign(file.path, file.start, file.suffix)
    if is_shape_file(file):
        raise not_read(file.path, "a map or an SQLite database given as plans", "save it as CSV")
    if file.opening.startswith(("<?xml", "<graphml")):
        raise not_read(file.path, "XML given as plans", "save them as CSV or JSON")
    return next(each for each in _TEXT if each.holds(file))


def read_ensemble(reading: Reading) -> Iterator[Block]:
    """Blocks of plans, with columns in the graph's order."""
    blocks = format_of(reading.file).read(reading)
    if (first := next(blocks, None)) is None:
        raise InputError(f"{reading.path} holds no plans; check that it is the right file")
    yield first
    yield from blocks
