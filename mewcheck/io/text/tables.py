"""Delimited text as people and spreadsheets save it."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from mewcheck.errors import InputError
from mewcheck.io.text.files import InputFile, truncated
from mewcheck.io.text.foreign import not_read
from mewcheck.runtime.limits import current_limits, over_limit

# How R, pandas, JSON and spreadsheets write a missing value.
MISSING = {"", "na", "nan", "null", "none", "n/a", "#n/a"}

_ROW_NUMBER_NAME = re.compile(
    r"|x|1|n|no|id|fid|index|idx|unnamed0|indexlevel0|(row|edge|object)(id|no|number|names?)?"
)
_DISTRICT_NAME = re.compile(
    r"(district|dist|assignment|part|zone|label|cd|plan)(id|no|number|fp)?\d*"
)
_NODE_NAME = re.compile(r"(node|vertex|unit|precinct|vtd|block)(id|no|index)?|(geo)?id\d*")
# As NetworkX, igraph, OSMnx, Spark, libpysal and ArcGIS head an edge list, and as people do.
_END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("u", "v"),
    ("i", "j"),
    ("src", "dst"),
    ("src", "nbr"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("v1", "v2"),
    ("focal", "neighbor"),
]
_PREFIXES = ("source", "from", "src")
# A title is what a person types: a few lines, of a few phrases each.
_MOST_TITLES, _MOST_PHRASES = 8, 8
_DELIMITERS = ",;\t|"
# Enough to get past a title of several lines, and to see a line that holds millions of cells begin.
_PEEKED_LINES, _PEEKED_CHARACTERS = 30, 20_000
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
_FORMULA_TEXT = re.compile(r'="(.*)"')
# What a spreadsheet would run, or turn into a number, a date or a truth value.
_NOT_SAFE = re.compile(r"[=+\-@'\s]|(?i:true|false)$|(?![1-9]\d{0,10}$|0$)[\d.][\d.,:/%eE +-]*$")


def as_cell(node_id: object) -> str:
    """An id with the apostrophe that keeps it text in a spreadsheet, where it needs one."""
    return f"'{node_id}" if _NOT_SAFE.match(str(node_id)) else str(node_id)


def from_cell(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith("'"):
        return cell[1:]
    return match[1] if cell.startswith("=") and (match := _FORMULA_TEXT.fullmatch(cell)) else cell


def trimmed(cells: list[str]) -> list[str]:
    last = max((at for at, cell in enumerate(cells) if cell), default=0)
    return cells[: last + 1]


def plain_name(name: object) -> str:
    """A heading without case or punctuation: "Log weight" and "log_weight" are one."""
    return re.sub(r"[\W_]", "", str(name).lower())


def is_row_number_name(name: str) -> bool:
    return bool(_ROW_NUMBER_NAME.fullmatch(plain_name(name)))


def is_district_name(name: str) -> bool:
    return bool(_DISTRICT_NAME.fullmatch(plain_name(name)))


def is_node_name(name: str) -> bool:
    return bool(_NODE_NAME.fullmatch(plain_name(name)))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def whole_number(text: str) -> int | None:
    """As R, NumPy and spreadsheets write one: 2, 2.0, 2,0 or 2.000e+00."""
    if not is_number(text := text.replace(",", ".")) or not abs(value := float(text)) < 2**53:
        return None
    return int(value) if value.is_integer() else None


def _delimiter(lines: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*("|$)', "", line) for line in lines]
    rows = unquoted[len(lines) // 2 :]
    # With decimal commas, both marks are in every row, and the other one is the delimiter.
    usual = [d for d in reversed(_DELIMITERS) if 2 * sum(d in row for row in rows) >= len(rows)]
    # A cell may hold a list, as in 7,3;8;11. Then the header and the rows agree on one mark only.
    even = [d for d in usual if len({line.count(d) for line in unquoted}) == 1]
    return (even or usual or [" "])[0]


def named_ends(header: list[str]) -> tuple[int, int] | None:
    """The columns that an edge list's header names as the two ends, such as src_ID and nbr_ID."""
    names = list(map(plain_name, header))
    tails = ["", *(name[len(a) :] for name in names for a in _PREFIXES if name.startswith(a))]
    tails.sort(key=lambda tail: (bool(tail), not is_node_name(tail)))
    pairs = ((a + tail, b + tail) for tail in tails for a, b in _END_NAMES)
    pair = next((pair for pair in pairs if set(pair) <= set(names)), None)
    return pair and (names.index(pair[0]), names.index(pair[1]))


def _titles(rows: list[list[str]], width: int, *, spaced: bool) -> int:
    """How many of the first rows are titles, though the delimiter cuts them into cells.

    Their words never come again, and they stand above a header or are too short for a row.
    """
    filled = [[cell for cell in row if cell] for row in rows[:_MOST_TITLES]]
    count = 0
    for at, cells in enumerate(filled[:-1]):
        if len(cells) > _MOST_PHRASES * (1 + 3 * spaced) or all(map(is_number, cells)):
            break
        below = {cell for row in rows[at + 1 :] for cell in row}
        words = [cell for cell in cells if not is_number(cell)]
        following = filled[at + 1]
        known = len(cells) >= width - 1 and _has_known_names(cells)
        if not below.isdisjoint(words) or (
            known and (named_ends(cells) or not named_ends(following))
        ):
            break
        prose = spaced or width == 2 or any(" " in cell for cell in cells)
        fresh = {cell for row in rows[at + 2 :] for cell in row}.isdisjoint(following)
        words_only = fresh and len(following) >= width - 1 and not any(map(is_number, following))
        if words_only and (_has_known_names(following) or (prose and _heads(rows[at + 1 :]))):
            return at + 1
        if prose and len(cells) < width - 1 and rows[at][0] and not is_number(rows[at][0]):
            count = at + 1
    return count


def _has_known_names(cells: list[str]) -> bool:
    return len(cells) < 100 and bool(named_ends(cells) or any(map(is_node_name, cells)))


def _heads(rows: list[list[str]]) -> bool:
    """Whether some column has digits all the way down, in a pattern that the first row breaks."""
    row, *below = rows
    if len(below) < 2:
        return False
    for cell, *column in islice(zip(row, *below, strict=False), _MOST_PHRASES):
        kinds = {re.sub(r"\d+", "0", text) for text in column}
        if len(kinds) == 1 and "0" in min(kinds) and re.sub(r"\d+", "0", cell) not in kinds:
            return True
    return False


@dataclass(frozen=True)
class Table:
    file: InputFile
    delimiter: str
    first_line: int
    """Where the header or the data begins, below any title."""
    titles: tuple[tuple[int, str], ...] = ()
    """The short lines above that. A reader says so if it leaves them out."""
    comments: tuple[int, ...] = ()
    """The lines above it that begin with #."""

    @classmethod
    def sniff(cls, file: InputFile, delimiter: str | None = None) -> Table:
        path, lines = file.path, file.lines()
        whole = [(n, line[:_PEEKED_CHARACTERS]) for n, line in islice(lines, _PEEKED_LINES)]
        if any("\0" in line for _, line in whole):
            raise not_read(path, "in some binary format", "save the table as CSV")
        comments = {n: line[2:] for n, line in whole if line.startswith(("# ", "#\n", "sep="))}
        peeked = [
            (n, line)
            for n, line in whole
            if n not in comments and not (line.startswith("#") and n + 1 in comments)
        ]
        table = cls(file, delimiter or _delimiter([line for _, line in peeked]), 0)
        peeked = [(n, line) for n, line in peeked if table.has_content(line)]
        rows = [table.cells(line) for _, line in peeked]
        if not (widths := list(map(len, rows))):
            raise InputError(f"{path} is empty; check that it is the right file")
        width = Counter(widths[len(widths) // 2 :]).most_common(1)[0][0]
        titles = _titles(rows, width, spaced=table.delimiter == " ")
        for at, ((number, line), cells) in enumerate(zip(peeked, rows, strict=True)):
            filled = [cell for cell in cells if cell]
            short = len(filled) < min(width - 1, 3) or len(filled) == 1 < width
            if at >= titles and not (cells[0] and short and not is_number(cells[0])):
                # NumPy writes its header as a comment.
                above = set(table.cells(comments.get(number - 1, ""))) - {""}
                long_line = len(line) == _PEEKED_CHARACTERS and len(above) > 100
                headed = (len(above) == width > 1 or long_line) and is_number(filled[-1])
                first = number - headed
                remarks = (n for n, line in whole if n < first and line.startswith("# "))
                return cls(file, table.delimiter, first, tuple(peeked[:at]), tuple(remarks))
        return table

    def left_out(self) -> list[str]:
        """A note for each line above the table."""
        titles = (f"left out the title on line {number}" for number, _ in self.titles)
        return [*(f"left out the comment on line {number}" for number in self.comments), *titles]

    def has_content(self, line: str) -> bool:
        return bool(line.strip(f'{self.delimiter} \t\n"'))

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, line in self.file.lines():
            if number == self.first_line:
                yield number, line.removeprefix("# ")
            elif number > self.first_line and self.has_content(line) and not line.startswith("# "):
                yield number, line

    def cells(self, line: str) -> list[str]:
        text = line.strip() if self.delimiter == " " else line.rstrip("\n")
        if self.delimiter != " " and text and '"' not in text:
            parsed = text.split(self.delimiter)
            return list(map(from_cell if "'" in text else str.strip, parsed))
        if len(text) > csv.field_size_limit():  # a cell may hold a plan; `line_bytes` bounds it
            csv.field_size_limit(min(len(text), 2**31 - 1))
        try:
            parsed = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise truncated(self.file.path, str(error)) from None
        return list(map(from_cell, parsed))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        return ((number, self.cells(line)) for number, line in self.whole_lines())

    def whole_lines(self) -> Iterator[tuple[int, str]]:
        """A quoted cell may span lines."""
        lines = self.lines()
        for number, line in lines:
            while (
                line.count('"') % 2 and self.cells(f"{line.rstrip()}{self.delimiter}.")[-1] != "."
            ):
                if not (more := next(lines, None)):
                    raise truncated(self.file.path, f"the quote on line {number} never closes")
                if len(line := line + more[1]) > current_limits().line_bytes:
                    raise over_limit("line_bytes", f"row {number} of {self.file.path} has a length")
            yield number, line
