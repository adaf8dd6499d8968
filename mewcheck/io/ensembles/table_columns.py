"""A table with a row for each node: redist's matrix of plans, or a block-assignment file."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import NAME, Batch, with_fields
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Block, Reading
from mewcheck.io.ensembles.references import keep_reference, reference_plans
from mewcheck.io.ensembles.table_cells import cells_at, labels_in, leading_cells, whole_row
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
        odd = [] if reading.all_named else reference_plans([header[at] for at in columns])
        if references := [columns[k] for k in odd]:
            cells = zip(*(cells_at(table, [line], references) for line in lines()), strict=True)
            for at, plan in zip(references, cells, strict=True):
                _keep_or_name(reading, header[at], [label for (label,) in plan])
            columns = sorted(set(columns) - set(references))
        else:
            columns = _plans_among(reading, header, columns, first)
        unread = [at for at in naming - {key} if at is not None and not counts_up(first[at])]
        reading.not_read(header[at] for at in unread if not is_row_number_name(header[at]))
    if not columns:
        raise reading.no_plans(f"the columns {some_of(header)}" if header else "only names")
    kept = np.array(columns)
    by_node = (labels_in(reading, table, [line], kept, width)[0] for line in lines())
    keyed = bool(header and key is not None and header[key] and header[key].lower() != "x")

    def batches() -> Iterator[Batch]:
        titles = iter([header[at] for at in columns] if header else [])
        for block in reading.transposed(by_node):
            yield block.labels, {NAME: list(islice(titles, len(block.labels)))} if header else {}

    return in_graph_order(reading, with_fields(reading, batches()), names, keyed=keyed)


def _keep_or_name(reading: Reading, name: str, cells: list[str]) -> None:
    """Beside the samples stand named plans, and what else is known of the nodes."""
    if is_district_name(name) or reading.districts in (None, len(set(cells))):
        keep_reference(reading, name, reading.as_labels, [(name, cells)])
    else:
        reading.not_read([name])


def _leading(table: Table, lines: Iterator[tuple[int, str]]) -> list[tuple[str, ...]]:
    rows = (leading_cells(table, line) for _, line in lines)
    return list(zip(*rows, strict=False))


def _plans_among(
    reading: Reading, header: list[str], columns: list[int], first: list[tuple[str, ...]]
) -> list[int]:
    names = [header[at] for at in columns]
    if len(header) > FEW_COLUMNS or len(set(map(kind_of, names))) == 1:
        return columns
    # A few unlike columns: a plan beside what else is known of the nodes.
    known = set(map(plain_name, reading.spellings.columns))
    plans = [at for at in columns if is_district_name(header[at])]
    if not plans or reading.all_named:
        plans = [at for at in columns if at in plans or plain_name(header[at]) not in known]
        if reading.districts:
            plans = [at for at in plans if len(set(first[at])) == reading.districts]
    elif len(plans) > 1 and len({kind_of(header[at]) for at in plans}) > 1:
        raise InputError(
            f"{reading.path} has plans of several kinds: {some_of(header[at] for at in plans)}; "
            "keep the columns of one"
        )
    reading.not_read(header[at] for at in columns if at not in plans)
    return plans
