"""The names that a file may know nodes by: their ids, or any column of distinct values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.graphs.assembly import all_columns, id_text
from mewcheck.io.text.code_pages import encoding_hint
from mewcheck.io.text.tables import whole_number

Order = NDArray[np.int64]
"""For each node of the graph, its place in a file."""

BY_ID = "its ids"
_COUNTED = re.compile(r"(\D*)(\d+)")
_AS_FLOAT = re.compile(r"((?:0|[1-9]\d*)\.0+|\d(?:\.\d+)?(?=[eE]\+))([eE]\+\d+)?")
_DIGITS = re.compile(r"x?0*(\d+)(?:\.0+)?")


def loosely(text: str) -> str:
    """Without what programs do to a name: its case, lost zeros, ".0", and R's X before a digit."""
    text = text.casefold()
    return match[1] if (match := _DIGITS.fullmatch(text)) else text


def as_id(cell: object) -> str:
    """7.0 and 7.000e+00 are 7. An exponent may also stand for lost digits, and is then kept."""
    text = id_text(cell)
    if (match := _AS_FLOAT.fullmatch(text)) and (number := whole_number(text)) is not None:
        digits = len(match[1].replace(".", ""))
        return str(number) if digits >= len(str(number)) or number < 10**5 else text
    return text


def in_numeric_order(names: list[str]) -> list[str]:
    """Keys come in any order, but those that are numbers may stand for places."""
    return sorted(names, key=int) if all(n.isdecimal() and len(n) < 20 for n in names) else names


def kind_of(name: str) -> str:
    """A name with its numbers taken out: V1 and V22 are of one kind."""
    return re.sub(r"\d+", "0", name)


class Spellings:
    def __init__(self, graph: nx.Graph, ids: Sequence[Hashable]) -> None:
        self._graph = graph
        self.ids = list(map(id_text, ids))

    @cached_property
    def columns(self) -> dict[Any, list[str]]:
        return {
            column: [id_text(value) for _, value in self._graph.nodes(data=column)]
            for column in all_columns(self._graph)
        }

    @cached_property
    def _distinct(self) -> dict[str, list[str]]:
        columns = {f"its column {name!r}": texts for name, texts in self.columns.items()}
        every = {BY_ID: self.ids} | columns
        return {how: texts for how, texts in every.items() if len(set(texts)) == len(texts)}

    @property
    def naming_columns(self) -> list[Any]:
        return [name for name, texts in self.columns.items() if len(set(texts)) == len(texts)]

    def orders(self, names: Sequence[Any]) -> dict[str, Order]:
        """Each way in which `names` hold every node once. They may hold more than the nodes."""
        if len(names) < len(self.ids):
            return {}
        given = list(map(id_text, names))
        if (order := _places(given, self.ids)) is not None and not counts_up(given):
            return {BY_ID: order}
        for spell in (str, loosely):
            spelled = list(map(spell, given))
            found = {
                how: order
                for how, texts in self._distinct.items()
                if (order := _places(spelled, list(map(spell, texts)))) is not None
            }
            if found:
                return found
        return {}

    def among(self, names: Sequence[Any]) -> list[int] | None:
        """Which of `names` are the nodes, if all of them are there."""
        orders = self.orders(names)
        return sorted(next(iter(orders.values())).tolist()) if orders else None

    def nearest(self, names: Sequence[Any]) -> tuple[list[str], list[bool]]:
        """By the naming that fits best: the nodes that `names` lack, and which names are nodes."""
        given = [loosely(id_text(name)) for name in names]
        present = set(given)
        best = max(self._distinct.values(), key=lambda t: len(present & set(map(loosely, t))))
        known = set(map(loosely, best))
        return [t for t in best if loosely(t) not in present], [name in known for name in given]

    def refuse_further_nodes(self, path: Path, nodes: list[str], others: list[str]) -> None:
        """A heading of the nodes' own kind is a node of another graph, and no statistic."""
        kinds = {kind for kind in map(kind_of, nodes) if "0" in kind}
        if further := [name for name in others if kind_of(name) in kinds]:
            raise self.mismatch(path, [*nodes, *further])

    def mismatch(self, path: Path, names: Sequence[Any], *, whole: bool = True) -> InputError:
        """`names` are not `whole` if the file goes on."""
        missing, known = self.nearest(names)
        strangers = [name for name, is_node in zip(names, known, strict=True) if not is_node]
        twice = [name for name, count in Counter(map(id_text, names)).items() if count > 1]
        faults = [
            strangers and f"names a node {strangers[0]!r:.60} that the graph has not",
            twice and f"names {some_of(map(repr, twice), 3)} more than once",
            whole
            and any(known)
            and missing
            and f"leaves out the node{'s' * (len(missing) > 1)} " + some_of(map(repr, missing)),
        ]
        hint = "check that it was made on this graph"
        if len(names) == len(self.ids):
            hint += ", or ignore the names with --node-order graph"
        elif len(strangers) > len(self.ids):
            hint = "its units may be finer than the graph's, as blocks are than precincts"
        hint = encoding_hint(strangers, missing) or hint
        found = " and ".join(str(fault) for fault in faults if fault)
        return InputError(f"{path} {found or 'names its nodes ambiguously'}; {hint}")


def _places(given: list[str], nodes: list[str]) -> Order | None:
    place = {text: at for at, text in enumerate(given)}
    wanted = set(nodes)
    if not wanted <= place.keys() or not sum(t in wanted for t in given) == len(wanted) == len(
        nodes
    ):
        return None
    return np.array([place[text] for text in nodes], np.int64)


def counts_up(names: Sequence[Any]) -> bool:
    """0, 1, 2 or V1, V2, V3: names that a program may have made up."""
    texts = [
        text if (n := whole_number(text)) is None or text.isdecimal() else str(n)
        for text in map(id_text, names)
    ]
    parts = list(map(_COUNTED.fullmatch, texts))
    start = parts[0] if parts else None
    if not start or int(start[2]) > 1:
        return False
    return all(
        p and (p[1], int(p[2])) == (start[1], int(start[2]) + k) for k, p in enumerate(parts)
    )
