"""Delimited text as people and spreadsheets save it."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mewcheck.errors import InputError
from mewcheck.io.files import numbered_lines, truncated

_DELIMITERS = ",;\t|"
_PEEKED_LINES, _PEEKED_CHARACTERS = 30, 20_000
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
_FORMULA_TEXT = re.compile(r'="(.*)"')
# What a spreadsheet would run, or turn into a number, a date or a truth value.
_NOT_SAFE = re.compile(r"[=+\-@'\s]|(?i:true|false)$|(?![1-9]\d{0,10}$|0$)[\d.][\d.,:/%eE +-]*$")


def as_cell(node_id: object) -> str:
    """An id with the apostrophe that keeps it text in a spreadsheet, where it needs one."""
    return f"'{node_id}" if _NOT_SAFE.match(str(node_id)) else str(node_id)


def _from_cell(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith("'"):
        return cell[1:]
    return match[1] if cell.startswith("=") and (match := _FORMULA_TEXT.fullmatch(cell)) else cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def whole_number(text: str) -> int | None:
    """As R, NumPy and spreadsheets write one: 2, 2.0, 2,0 or 2.000e+00."""
    if not is_number(text := text.replace(",", ".")) or not abs(value := float(text)) < 2**53:
        return None
    return int(value) if value.is_integer() else None


@dataclass(frozen=True)
class Table:
    path: Path
    limit: str
    delimiter: str
    first_line: int
    """Where the header or the data begins, below any title."""

    @classmethod
    def sniff(cls, path: Path, limit: str) -> Table:
        lines = numbered_lines(path, limit)
        peeked = [
            (number, line[:_PEEKED_CHARACTERS]) for number, line in islice(lines, _PEEKED_LINES)
        ]
        peeked = [(n, line) for n, line in peeked if not line.startswith(("# ", "#\n", "sep="))]
        if any("\0" in line for _, line in peeked):
            raise InputError(f"{path} is not text; save the table as CSV")
        rows = [line for _, line in peeked[len(peeked) // 2 :]]
        unquoted = [re.sub(r'"[^"]*"', "", line) for line in rows]
        # With decimal commas, both marks are in every row, and the other one is the delimiter.
        usual = [
            d for d in reversed(_DELIMITERS) if 2 * sum(d in row for row in unquoted) >= len(rows)
        ]
        table = cls(path, limit, usual[0] if usual else " ", 0)
        widths = [len(table.cells(line)) for _, line in peeked if table.has_content(line)]
        if not widths:
            raise InputError(f"{path} is empty; check that it is the right file")
        width = Counter(widths[len(widths) // 2 :]).most_common(1)[0][0]
        for number, line in peeked:
            cells = table.cells(line)
            filled = [cell for cell in cells if cell]
            short = len(filled) < min(width - 1, 3) or len(filled) == 1 < width
            title = bool(cells and cells[0]) and short and not any(map(is_number, filled[:1]))
            if filled and not title:
                return cls(path, limit, table.delimiter, number)
        return table

    def has_content(self, line: str) -> bool:
        return bool(line.strip(f'{self.delimiter} \t\n"'))

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, line in numbered_lines(self.path, self.limit):
            if number >= self.first_line and self.has_content(line) and not line.startswith("# "):
                yield number, line

    def cells(self, line: str) -> list[str]:
        text = line.strip() if self.delimiter == " " else line.rstrip("\n")
        try:
            parsed = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise truncated(self.path, str(error)) from None
        return list(map(_from_cell, parsed))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """A quoted cell may span lines."""
        lines = self.lines()
        for number, line in lines:
            while (
                line.count('"') % 2 and self.cells(f"{line.rstrip()}{self.delimiter}.")[-1] != "."
            ):
                if not (more := next(lines, None)):
                    raise truncated(self.path, f"the quote on line {number} never closes")
                line += more[1]
            yield number, self.cells(line)
