"""Those of GerryChain's functions that replay takes for what they are known to do."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import CellType
from typing import Any

from gerrychain.proposals import reversible_recom
from gerrychain.tree import find_balanced_edge_cuts_memoization, uniform_spanning_tree

from mewcheck.adapters.uniform_trees import gerrychain_tree
from mewcheck.replay.generators import ScriptedRandom
from mewcheck.replay.recorder import active

_WILSON = inspect.unwrap(uniform_spanning_tree)
_REVERSIBLE = inspect.unwrap(reversible_recom)
_FIND_CUTS = inspect.unwrap(find_balanced_edge_cuts_memoization)


def _one_draw(graph: Any, region_surcharge: Any = None, *, rng: Any = None) -> Any:
    edges = tuple(sorted((min(edge), max(edge)) for edge in graph.edges))
    if region_surcharge or (tree := active.get().tree(edges)) is None:
        return _WILSON(graph, region_surcharge, rng=rng)
    return gerrychain_tree(graph, tree)


def _from_one_root(
    h: Any, single_district_cut: bool = False, rootnode_choice_fn: Any = None, *, rng: Any = None
) -> Any:
    """A tree's two-sided cuts are the same from every root, so drawing one only adds replays."""
    drawn = rootnode_choice_fn is None or isinstance(
        getattr(rootnode_choice_fn, "__self__", None), ScriptedRandom
    )
    choose = min if drawn and not single_district_cut else rootnode_choice_fn
    return _FIND_CUTS(h, single_district_cut, choose, rng=rng)


class _AnySeamEdge(ScriptedRandom):
    """Reversible ReCom draws a seam edge only to name the pair that it has already chosen."""

    def choice(self, seq: Any) -> Any:
        caller = sys._getframe(1)
        is_seam = caller.f_code is _REVERSIBLE.__code__ and caller.f_locals.get("pair_edges") is seq
        return seq[0] if is_seam else super().choice(seq)


def _by_one_seam_edge(*arguments: Any, rng: Any = None, **options: Any) -> Any:
    rng = _AnySeamEdge(active.get()) if isinstance(rng, ScriptedRandom) else rng
    return _REVERSIBLE(*arguments, rng=rng, **options)


@cache
def _cells() -> list[tuple[CellType, Callable[..., Any], Callable[..., Any]]]:
    """Callers hold each function's public wrapper, so the function is replaced inside that."""
    pairs = (
        (uniform_spanning_tree, _one_draw),
        (find_balanced_edge_cuts_memoization, _from_one_root),
        (reversible_recom, _by_one_seam_edge),
    )
    return [
        (cell, cell.cell_contents, stand_in)
        for public, stand_in in pairs
        for cell in public.__closure__ or ()
        if cell.cell_contents is inspect.unwrap(public)
    ]


@contextmanager
def with_known_functions_replaced() -> Iterator[None]:
    for cell, _, stand_in in _cells():
        cell.cell_contents = stand_in
    try:
        yield
    finally:
        for cell, original, _ in _cells():
            cell.cell_contents = original
