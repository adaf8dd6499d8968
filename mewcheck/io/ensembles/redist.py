"""Plans that R saved: a `redist_plans`, a matrix, a table, or a list or workspace of them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.claims import Claim
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.plan_fields import NAME, RUN, Batch, with_fields
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.ensembles.redist_settings import KNOWN, claim_of
from mewcheck.io.ensembles.references import keep_reference
from mewcheck.io.ensembles.roles import WEIGHTS, Role, is_weight_col, role_of
from mewcheck.io.ensembles.tables import read_rows
from mewcheck.io.graphs.node_names import kind_of
from mewcheck.io.r_objects import RValue, read_r
from mewcheck.io.text.files import InputFile, blaming

# The last two are those of redist before version 3.
_MATRIX_NAMES = ("plans", "assignments", "samples", "cdvec", "partitions")


class _Set(NamedTuple):
    """The plans of one object."""

    matrix: RValue
    about: dict[str, RValue]
    """Its attributes, and the other elements of its list."""
    table: dict[str, RValue] | None = None
    """A `redist_plans` has a row for each draw and district."""


def redist_claim(file: InputFile) -> Claim:
    with blaming(file.path, "redist's plans"):
        return _claim(file.path, _sets(file.path, read_r(file, keep=True), []))


def _claim(path: Path, sets: list[_Set]) -> Claim:
    if len(claims := {claim_of(path, each.about) for each in sets}) > 1:
        raise InputError(
            f"{path} holds plans that were sampled with different districts, bounds, compactness, "
            "counties or constraints; save each set alone"
        )
    return claims.pop() if claims else Claim()


def read_r_plans(reading: Reading) -> Iterator[Block]:
    path, saved, unread = reading.path, read_r(reading.file), list[str]()
    with blaming(path, "redist's plans"):
        sets = _sets(path, saved, unread)
        reading.not_read(unread)
        reading.claims(_claim(path, sets))
        if not sets:
            hint = "give it as --graph" if _is_map(saved) else "save the redist_plans"
            raise InputError(f"{path} holds {saved.describe()}, and no matrix of plans; {hint}")
        if sets[0].matrix.is_list:
            return _read_table(reading, sets)
        parts = [_Plans(reading, each) for each in sets]
    if any(
        (part.node_names, part.people) != (parts[0].node_names, parts[0].people) for part in parts
    ):
        raise InputError(f"{path} holds plans of different maps; save each set alone")
    if len({part.weighed_by for part in parts}) > 1:
        raise InputError(f"{path} holds plans with weights and plans without; save each set alone")

    def batches() -> Iterator[Batch]:
        for number, part in enumerate(parts):
            fields = part.fields | {RUN: [(number, run) for run in part.runs]}
            for start in range(0, len(part.sampled), reading.block_rows):
                rows = part.sampled[start : start + reading.block_rows]
                places = rows.tolist()
                unbroken = places[-1] - places[0] < len(places)  # then no copy is needed
                yield (
                    part.plans[places[0] : places[-1] + 1] if unbroken else part.plans[rows],
                    {n: [v[at] for at in places] for n, v in fields.items()},
                )

    roles: dict[str, Role | None] = {"wgt": "importance"}
    blocks = with_fields(reading, batches(), reading.whole_labels, roles)
    if sets[0].table is not None:  # a draw keeps its number when others are filtered out
        blocks = (block._replace(steps=None) for block in blocks)
    people = parts[0].people
    populations = np.array(people, float) if len(people) == reading.nodes else None
    return in_graph_order(reading, blocks, parts[0].node_names or None, populations=populations)


def _read_table(reading: Reading, sets: list[_Set]) -> Iterator[Block]:
    """Several tables follow one another as files put end to end do."""
    for each in sets:
        reading.not_read(name for name in each.about if name not in KNOWN)
        for name, value in each.about.items():
            if name not in KNOWN - {"wgt"} and len(set(value.numbers().ravel().tolist())) > 1:
                reading.not_read([name])
                reading.could_weigh(name)
    return read_rows(reading, (row for each in sets for row in each.matrix.rows()), headed=True)


def _is_map(saved: RValue) -> bool:
    return bool({"redist_map", "sf"} & set(saved.classes))


def _sets(path: Path, saved: RValue, unread: list[str]) -> list[_Set]:
    """`unread` gets the names of what stands beside them."""
    if matrix := saved.attribute("plans"):
        return [_Set(matrix, saved.attributes, saved.named())]
    if _is_map(saved):
        return []
    if "data.frame" in saved.classes or (not saved.is_list and len(saved.numbers())):
        return [_Set(saved, saved.attributes)]
    named = saved.named()
    if key := next((key for key in _MATRIX_NAMES if key in named), None):
        inner = _sets(path, named.pop(key), unread)
        if len(inner) == 1:
            return [_with_beside(inner[0], named)]
        unread += named
        return inner
    items = saved.items()
    lengths = {len(each.numbers()) if each.is_vector else 0 for _, each in items}
    if len(lengths) == 1 and 0 not in lengths:
        return [_Set(saved, {})]  # a plan in each, which reads as a table's columns
    found = [(name, _sets(path, each, unread)) for name, each in items if not each.is_vector]
    found = [(name, sets) for name, sets in found if sets]
    best = min((_rank(sets[0]) for _, sets in found), default=0)
    chosen = [(name, sets) for name, sets in found if _rank(sets[0]) == best]
    names = [name for name, _ in chosen]
    if saved.is_workspace and len(set(map(kind_of, names))) > 1:
        raise InputError(
            f"{path} holds several sets of plans: {some_of(names)}; save the one to use, or a "
            "list of them if they are runs"
        )
    beside = {name: each for name, each in items if name not in names}
    sets = [each for _, some in chosen for each in some]
    if len(sets) == 1:
        return [_with_beside(sets[0], beside)]
    if weights := [name for name in beside if role_of(name) in WEIGHTS]:
        raise InputError(f"{path} has {weights[0]!r} beside several runs; keep each run's with it")
    unread += beside
    return sets


def _with_beside(plans: _Set, beside: dict[str, RValue]) -> _Set:
    """A `redist_plans` has its own settings, whatever the objects beside it are called."""
    if plans.table is not None:
        beside = {f"{n} (beside it)" if n in KNOWN else n: value for n, value in beside.items()}
    return plans._replace(about=beside | plans.about)


def _rank(plans: _Set) -> int:
    """A `redist_plans` is surely meant, a matrix likely, and a table only if there is no other."""
    return 0 if plans.table is not None else 2 if plans.matrix.is_list else 1


class _Plans:
    """One object's plans, a row for each, and what it says of each."""

    def __init__(self, reading: Reading, saved: _Set) -> None:
        self._reading, self._saved, about = reading, saved, saved.about
        self.plans, self.node_names, names, self.runs = self._arranged()
        self.people = about.get("prec_pop", RValue()).values()
        self.fields: dict[str, list[Any]] = {}
        self.sampled = np.arange(len(self.plans))
        if "smc" in str(about.get("algorithm", RValue()).first()).lower():
            reading.algorithm = "smc"
        if saved.table is not None:
            self.fields = self._from_table(saved.table)
        if saved.table is None or reading.all_named:
            self.fields = {NAME: names} if any(names) else {}
        elif named := [at for at, name in enumerate(names) if name]:
            # In a redist_plans every named column is a reference, whatever its name.
            for at in named:
                keep_reference(reading, names[at], reading.whole_labels, self.plans[[at]])
            self.sampled = np.delete(self.sampled, named)
        for name, value in about.items():
            self._take(name, value)
        self.weighed_by = frozenset(name for name in self.fields if role_of(name) in WEIGHTS)

    def _take(self, name: str, value: RValue) -> None:
        reading, about = self._reading, self._saved.about
        if name == "wgt":
            # After resampling, `wgt` still holds the earlier weights, of other plans.
            resampled = about.get("resampled", RValue()).first()
            if resampled or (resampled is None and self._saved.table is not None):
                return
        elif name in KNOWN:
            return
        values = value.values()
        weighs = role_of(name) in WEIGHTS or is_weight_col(reading, name)
        if len(values) == len(self.plans) and (weighs or len(values) != reading.nodes):
            self.fields[name] = values
        elif weighs and values:
            raise InputError(
                f"{reading.path} has {len(values):,} values in `{name}` for {len(self.plans):,} "
                "plans; save the plans as the sampler returned them"
            )
        elif len(values) == reading.nodes and len(set(values)) == reading.districts:
            keep_reference(reading, name, reading.as_labels, [(name, values)])
        elif value:
            reading.not_read([name])
            if len(value.numbers().ravel()) == len(self.plans) > 1:
                reading.could_weigh(name)

    def _arranged(self) -> tuple[NDArray, list[Any], list[Any], list[int]]:
        """The plans, the names of the nodes and of the plans, and each plan's run."""
        reading, (matrix, about, table) = self._reading, self._saved
        plans = matrix.numbers()
        if plans.ndim == 1:
            if len(plans) != reading.nodes:
                raise reading.wrong_size(f"it has {len(plans):,} labels")
            return plans[None], matrix.attribute("names").values(), [], [0]
        if plans.ndim > 3:
            raise InputError(
                f"{reading.path} has an array of {plans.ndim} dimensions; save a matrix"
            )
        rows, columns = plans.shape[:2]
        names = [each.values() for each in matrix.attribute("dimnames").elements()]
        down, across = names[:2] or ([], [])
        if rows != reading.nodes == len(about.get("merge_idx", RValue()).numbers()):
            raise InputError(
                f"{reading.path} was sampled on a map merged into {rows:,} units; "
                "give that redist_map as --graph"
            )
        fits = columns == reading.nodes and table is None, rows == reading.nodes
        if reading.orientation(*fits, f"{rows:,} rows and {columns:,} columns") == "columns":
            plans, down, across = plans.swapaxes(0, 1), across, down
        if plans.ndim == 2:
            return plans, across, down, [0] * len(plans)
        count, _, runs = plans.shape
        joined = np.concatenate(np.moveaxis(plans, 2, 0))
        return joined, across, down * runs, np.repeat(range(runs), count).tolist()

    def _from_table(self, table: dict[str, RValue]) -> dict[str, list[Any]]:
        """The columns that have one value for each draw. The table may be sorted or summarised."""
        reading, count = self._reading, len(self.plans)
        if "draw" not in table:
            reading.not_read(table)
            return {}
        numbers = table["draw"].numbers().tolist() or table["draw"].values()
        chains = table["chain"].values() if "chain" in table else [None] * len(numbers)
        # `rbind` repeats the draws' names in each run, so a draw is known by both.
        if len(set(numbers)) == count:
            _, firsts, draws = np.unique(numbers, return_index=True, return_inverse=True)
        else:
            sizes = [len(list(rows)) for _, rows in groupby(zip(numbers, chains, strict=True))]
            firsts, draws = np.cumsum([0, *sizes])[:-1], np.repeat(range(len(sizes)), sizes)
        if len(firsts) != count:
            if "chain" not in table:
                reading.not_read(name for name in table if name not in ("draw", "district"))
                return {}
            raise InputError(
                f"{reading.path}: its table has {len(firsts):,} draws and its matrix {count:,}, so "
                "their runs cannot be told; save the plans as the sampler returned them"
            )
        fields, places = {}, firsts.tolist()
        for name, column in table.items():
            if name in ("district", "total_pop", "seats", "mcmc_accept"):
                continue
            codes = column.numbers() if len(column.numbers()) else np.array(column.values(), object)
            if (
                codes.shape == draws.shape
                and ((codes == codes[firsts][draws]) | (codes != codes)).all()
            ):
                values = column.values()
                fields[name] = [values[at] for at in places]
            else:
                reading.not_read([name])
        return fields
