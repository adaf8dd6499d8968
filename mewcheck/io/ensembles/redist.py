"""redist's `redist_plans`, or a bare matrix of plans, as `saveRDS` writes them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError, some_of
from mewcheck.io.ensembles.node_order import in_graph_order
from mewcheck.io.ensembles.reading import Block, Reading
from mewcheck.io.ensembles.references import reference_plans
from mewcheck.io.r_objects import RValue, read_rds
from mewcheck.io.text.files import blaming

_SETTINGS = ("algorithm", "compactness", "ndists", "resampled")


def read_redist_plans(reading: Reading) -> Iterator[Block]:
    path = reading.path
    saved = read_rds(reading.file)
    with blaming(path, "redist's plans"):
        whole = "redist_plans" in saved.classes or bool(saved.attribute("plans"))
        matrix = saved.attribute("plans") if whole else saved.named().get("plans", saved)
        plans, node_names, plan_names = _plans(reading, saved, matrix, whole)
        # In a redist_plans every named column is a reference, whatever its name.
        named = [at for at, name in enumerate(plan_names) if name]
        references = named if whole else reference_plans(plan_names)
        reading.leave_out([plan_names[at] for at in references])
        sampled = np.setdiff1d(np.arange(len(plans)), references)
        runs, log_weights, populations = np.zeros(len(plans), int), None, None
        if whole:
            _record(reading, saved)
            runs = _runs(reading, saved, len(plans))
            log_weights = _log_weights(reading, saved, len(plans))
            populations = np.array(reading.recorded.get("prec_pop", []), float)

    def blocks() -> Iterator[Block]:
        for run, label in enumerate(dict.fromkeys(runs[sampled].tolist())):
            members = sampled[runs[sampled] == label]
            for start in range(0, len(members), reading.block_rows):
                rows = members[start : start + reading.block_rows]
                importance = None if log_weights is None else log_weights[rows]
                yield Block(reading.whole_labels(plans[rows]), None, importance, run)

    if populations is not None and len(populations) != reading.nodes:
        populations = None
    return in_graph_order(reading, blocks(), node_names or None, populations=populations)


def _plans(
    reading: Reading, saved: RValue, matrix: RValue, whole: bool
) -> tuple[NDArray, list[Any], list[Any]]:
    """A row for each plan, with the names of the nodes and of the plans."""
    plans = matrix.numbers()
    if plans.ndim == 1 and len(plans):
        return _plans_of_one(reading, plans), matrix.attribute("names").values(), []
    if plans.ndim != 2:
        hint = "give it as --graph" if "redist_map" in saved.classes else "save the redist_plans"
        raise InputError(f"{reading.path} holds {saved.describe()}, and no matrix of plans; {hint}")
    rows, columns = plans.shape
    down, across = [names.values() for names in matrix.attribute("dimnames").elements()] or [[], []]
    if rows != reading.nodes == len(saved.attribute("merge_idx").numbers()):
        raise InputError(
            f"{reading.path} was sampled on a map merged into {rows:,} units; "
            "give that redist_map as --graph"
        )
    fits = columns == reading.nodes and not whole, rows == reading.nodes
    if reading.orientation(*fits, f"{rows:,} rows and {columns:,} columns") == "rows":
        return plans, across, down
    return plans.T, down, across


def _plans_of_one(reading: Reading, plan: NDArray) -> NDArray:
    if len(plan) != reading.nodes:
        raise reading.wrong_size(f"it has {len(plan):,} labels")
    return plan[None]


def _record(reading: Reading, saved: RValue) -> None:
    found = {name: saved.attribute(name).first() for name in _SETTINGS}
    found["prec_pop"] = saved.attribute("prec_pop").values() or None
    found["constraints"] = list(saved.attribute("constraints").named())
    reading.recorded.update({name: value for name, value in found.items() if value is not None})
    if "smc" in str(found["algorithm"]).lower():
        reading.algorithm = "smc"
    if saved.attribute("partial").first():
        raise InputError(f"{reading.path} holds partial plans; finish them with redist_smc")
    reading.require_districts(found["ndists"])
    if found["constraints"]:
        reading.note(
            f"sampled with constraints that change its target: {some_of(found['constraints'])}"
        )


def _runs(reading: Reading, saved: RValue, count: int) -> NDArray[np.int64]:
    """The table has a row for each draw and district, and may have been sorted or summarised."""
    table = saved.named()
    if "chain" not in table or "draw" not in table:
        return np.zeros(count, np.int64)
    # `rbind` repeats the draws' names in each run, so a draw is known by both.
    rows = list(zip(table["draw"].numbers().tolist(), table["chain"].values(), strict=True))
    draws = [draw for draw, _ in groupby(rows)]
    if len({number for number, _ in rows}) == count:
        draws = sorted(dict(rows).items())
    if len(draws) != count:
        raise InputError(
            f"{reading.path}: its table has {len(draws):,} draws and its matrix {count:,}, so "
            "their runs cannot be told; save the plans as the sampler returned them"
        )
    number: dict[Any, int] = {}
    return np.array([number.setdefault(run, len(number)) for _, run in draws])


def _log_weights(reading: Reading, saved: RValue, count: int) -> NDArray[np.float64] | None:
    """After resampling, `wgt` still holds the earlier weights, of other plans."""
    weights = saved.attribute("wgt").numbers().ravel().astype(float)
    if not len(weights) or saved.attribute("resampled").first() is not False:
        return None
    if len(weights) != count or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(
            f"{reading.path} was not resampled, so each of its {count:,} plans needs a weight of "
            "at least 0 in `wgt`; save the plans as the sampler returned them"
        )
    with np.errstate(divide="ignore"):
        return np.log(weights)
