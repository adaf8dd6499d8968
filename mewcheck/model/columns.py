"""Numbers as users give them, turned into exact rationals."""

from __future__ import annotations

from contextlib import suppress
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING

from mewcheck.errors import InputError
from mewcheck.io.graphs.assembly import all_columns, column_named
from mewcheck.runtime.numbers import as_python

if TYPE_CHECKING:
    from collections.abc import Hashable, Sequence

    import networkx as nx

Exact = int | Fraction

# Beyond a float's 308, so no real number is lost; "1e999999999" would take minutes to expand.
_LARGEST_EXPONENT = 400


def exact_number(value: object) -> Exact | None:
    """The decimal that `value` prints as (0.1 is 1/10), or None if it is no finite number."""
    if isinstance(value, bool):
        return None
    if isinstance(value, Integral):
        return int(value)
    if not isinstance(value, Fraction):
        try:
            decimal = Decimal(str(value).strip())
        except InvalidOperation:
            return None
        if not decimal.is_finite() or abs(decimal.adjusted()) > _LARGEST_EXPONENT:
            return None
        value = Fraction(decimal)
    exact = as_python(value)
    return exact.numerator if exact.denominator == 1 else exact


def show_number(value: Exact) -> str:
    return str(value) if isinstance(value, int) else f"{float(value):.12g}"


def find_column(graph: nx.Graph, name: str) -> str:
    return column_named(name, all_columns(graph), "the graph")


def counts_in(graph: nx.Graph, name: str, ids: Sequence[Hashable]) -> tuple[Exact, ...]:
    """A column of people or votes: a number of at least zero on every node."""
    column = find_column(graph, name)
    counts = []
    for node_id, (_, value) in zip(ids, graph.nodes(data=column), strict=True):
        count = exact_number(value)
        if count is None or count < 0:
            found = f"no {column}" if value in (None, "") else f"{column}={value!r}"
            raise InputError(
                f"node {node_id!r} has {found}; give every node a plain number of at least 0 "
                "there, with no thousands separator and a point for decimals"
            )
        counts.append(count)
    return tuple(counts)


def unused_populations(graph: nx.Graph, populations: Sequence[Exact]) -> dict[str, list[Exact]]:
    """Where each node counts as 1, the columns that look like populations and are not all alike."""
    found = {}
    for name in all_columns(graph) if set(populations) == {1} else ():
        if "pop" in str(name).lower():
            with suppress(InputError):
                found[name] = list(counts_in(graph, name, list(graph)))
    by_size = sorted(found, key=lambda name: -sum(found[name]))
    return {name: found[name] for name in by_size if len(set(found[name])) > 1}
