"""The table of ensemble formats. A format is told from the content, and its plans are streamed."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mewcheck.errors import InputError
from mewcheck.io.ensembles import accepted_steps, arrays, atlas, ben, json_layouts, parquet, redist
from mewcheck.io.ensembles.claims import Claim
from mewcheck.io.ensembles.durations import with_durations
from mewcheck.io.ensembles.pcompress import is_pcompress, read_pcompress
from mewcheck.io.ensembles.reading import NO_WEIGHTS, Block, Reading
from mewcheck.io.ensembles.roles import no_weight_col
from mewcheck.io.ensembles.tables import read_text_table
from mewcheck.io.ensembles.workbooks import read_workbook
from mewcheck.io.graphs.shapes import is_shape_file
from mewcheck.io.r_objects import is_r
from mewcheck.io.text.files import InputFile
from mewcheck.io.text.foreign import not_read, refuse_foreign
from mewcheck.io.text.workbooks import is_workbook


class Format(NamedTuple):
    holds: Callable[[InputFile], bool]
    read: Callable[[Reading], Iterator[Block]]
    claim: Callable[[InputFile], Claim] = lambda _: Claim()
    """What the file says of its problem, without reading its plans."""


# The first that a file holds is its format.
_BINARY = (
    Format(is_workbook, read_workbook),
    Format(is_r, redist.read_r_plans, redist.redist_claim),
    Format(arrays.is_array, arrays.read_array),
    Format(ben.is_ben, ben.read_ben),
    Format(parquet.is_parquet, parquet.read_parquet),
    Format(is_pcompress, read_pcompress),
)
_TEXT = (
    Format(atlas.is_atlas, atlas.read_atlas, atlas.atlas_claim),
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


def read_claim(file: InputFile) -> Claim:
    return format_of(file).claim(file)


def read_ensemble(reading: Reading) -> Iterator[Block]:
    """Blocks of plans, with columns in the graph's order."""
    blocks = with_durations(reading, format_of(reading.file).read(reading))
    if (first := next(blocks, None)) is None:
        raise InputError(f"{reading.path} holds no plans; check that it is the right file")
    if (reading.weight_col or NO_WEIGHTS).lower() != NO_WEIGHTS and not reading.weighed:
        raise no_weight_col(reading, [])
    yield first
    yield from blocks
