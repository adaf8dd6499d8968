"""Plans in an Excel workbook. Sheets with the same header are runs."""

from collections.abc import Iterator

from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.ensembles.tables import read_rows
from mewcheck.io.text.workbooks import sheet_rows


def read_workbook(reading: Reading) -> Iterator[Block]:
    wanted = "plan|assign|sample|ensemble|chain|draw"
    return read_rows(reading, sheet_rows(reading.file, wanted, reading.note, join=True))
