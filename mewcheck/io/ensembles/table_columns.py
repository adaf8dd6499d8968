"""A table with a row for each node: redist's matrix of plans, or a block-assignment file."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Block, Reading
from mewcheck.io.ensembles.references import reference_plans
from mewcheck.io.ensembles.table_cells import labels_in, leading_cells, whole_row
from mewcheck.io.graphs.node_names import counts_up, kind_of
from mewcheck.io.text.tables import Table, is_district_name, is_row_number_name, plain_name


def plans_in_columns(
    reading: Reading,
    table: Table,
    header: list[str] | None,
    key: int | None,
    names: list[str] | None,
    width: int,
) -> Iterator[Block]:
    """Column `key` holds the nodes' `names`."""

    def lines() -> Iterator[tuple[int, str]]:
        found = table.lines()
        top = next(found)[1] if header else None
        return (line for line in found if line[1] != top or len(set(header or [])) < width)

    rows = (whole_row(reading, table, *line, width)[:FEW_COLUMNS] for line in lines())
    first = list(zip(*rows, strict=True)) if width <= FEW_COLUMNS else _leading(table, lines())
    # A column with a different value on every row names or numbers the nodes.
    naming = {at for at, cells in enumerate(first) if len(set(cells)) == reading.nodes} | {key}
    if reading.districts == reading.nodes:
        naming = {key}
    columns = [at for at in range(width) if at not in naming]
    if header:
        columns = _plans_among(reading, header, columns, first)
        unread = [at for at in naming - {key} if at is not None and not counts_up(first[at])]
        if others := [header[at] for at in unread if not is_row_number_name(header[at])]:
            reading.note(f"not read, being no plans: {some_of(others)}")
    if not columns:
        raise reading.no_plans(f"the columns {some_of(header)}" if header else "only names")
    kept = np.array(columns)
    by_node = (labels_in(reading, table, [line], kept, width)[0] for line in lines())
    keyed = bool(header and key is not None and header[key] and header[key].lower() != "x")
    return in_graph_order(reading, reading.transposed(by_node), names, keyed=keyed)


def _leading(table: Table, lines: Iterator[tuple[int, str]]) -> list[tuple[str, ...]]:
    rows = (leading_cells(table, line) for _, line in lines)
    return list(zip(*rows, strict=False))


def _plans_among(
    reading: Reading, header: list[str], columns: list[int], first: list[tuple[str, ...]]
) -> list[int]:
    names = [header[at] for at in columns]
    if odd := reference_plans(names):
        reading.leave_out([names[k] for k in odd])
        return [at for k, at in enumerate(columns) if k not in odd]
    if len(set(map(kind_of, names))) == 1 or len(header) > FEW_COLUMNS:
        return columns
    # A few unlike columns: a plan beside what else is known of the nodes.
    known = set(map(plain_name, reading.spellings.columns))
    plans = [at for at in columns if is_district_name(header[at])]
    if not plans:
        plans = [at for at in columns if plain_name(header[at]) not in known]
        if reading.districts:
            plans = [at for at in plans if len(set(first[at])) == reading.districts]
    elif len(plans) > 1 and len({kind_of(header[at]) for at in plans}) > 1:
        raise InputError(
            f"{reading.path} has plans of several kinds: {some_of(header[at] for at in plans)}; "
            "keep the columns of one"
        )
    if others := [header[at] for at in columns if at not in plans]:
        reading.note(f"not read, being no plans: {some_of(others)}")
    return plans
