"""Read the population bounds out of a GerryChain proposal and its constraints, or set new ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from inspect import getclosurevars, isfunction
from typing import Any

from gerrychain.constraints import Bounds


def population_columns(proposal: Any, updaters: dict[str, Any]) -> list[str]:
    """Those that the chain may balance, the likeliest first; none if it does not say."""
    if column := _settings(proposal).get("pop_col"):
        return [column]
    tallies = {name: getattr(updater, "fields", []) for name, updater in updaters.items()}
    columns = {name: fields[0] for name, fields in tallies.items() if len(fields) == 1}
    return [columns["population"], *columns.values()] if "population" in columns else []


def bounds_of(
    proposal: Any, constraints: Sequence[Any], updaters: dict[str, Any], *, whole: bool
) -> tuple[Any, Any] | None:
    """With `whole`, the integers that GerryChain's own float arithmetic lets through."""
    spans = [
        constraint.bounds for constraint in constraints if _balances(constraint, proposal, updaters)
    ]
    if _is_recom(proposal):
        ideal, epsilon = (_settings(proposal)[name] for name in ("pop_target", "epsilon"))
        lo, hi = ideal - epsilon * ideal, ideal + epsilon * ideal
        if whole:
            near = [math.floor(end) + step for end in (lo, hi) for step in (-1, 0, 1)]
            allowed = [people for people in near if abs(people - ideal) <= epsilon * ideal]
            lo, hi = min(allowed, default=lo), max(allowed, default=hi)
        spans.append((lo, hi))
    if not spans:
        return None
    lo, hi = max(0, *(span[0] for span in spans)), min(span[1] for span in spans)
    return (math.ceil(lo), math.floor(hi)) if whole else (lo, hi)


def as_recom_takes(lo: Any, hi: Any, margin: Any) -> dict[str, float]:
    """The margin keeps rounding off the bounds themselves."""
    middle = (lo + hi) / 2
    return {"pop_target": float(middle), "epsilon": float(((hi - lo) / 2 + margin) / (middle or 1))}


def with_bounds(
    proposal: Any, constraints: Sequence[Any], updaters: dict[str, Any], lo: Any, hi: Any
) -> tuple[Callable[..., Any], list[Any]]:
    margin = hi * 1e-12  # thousands of times a double's rounding, and far less than one person
    if _is_recom(proposal):
        proposal = partial(proposal, **as_recom_takes(lo, hi, margin))
    span = (float(lo - margin), float(hi + margin))
    return proposal, [
        Bounds(c.value_fn, span) if _balances(c, proposal, updaters) else c for c in constraints
    ]


def _settings(proposal: Any) -> dict[str, Any]:
    return proposal.keywords if isinstance(proposal, partial) else {}


def _is_recom(proposal: Any) -> bool:
    return {"pop_target", "epsilon"} <= _settings(proposal).keys()


def _balances(constraint: Any, proposal: Any, updaters: dict[str, Any]) -> bool:
    """Whether it is `within_percent_of_ideal_population`, and not on some other column."""
    function = constraint.value_fn if isinstance(constraint, Bounds) else None
    if not (isfunction(function) and function.__name__ == "population"):
        return False
    key = getclosurevars(function).nonlocals.get("pop_key", "population")
    columns, tallied = (
        population_columns(proposal, updaters),
        getattr(updaters.get(key), "fields", []),
    )
    return not (columns and tallied) or list(tallied) == columns[:1]
