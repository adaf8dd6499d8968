"""The samplers that can be run by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

import mew_reference
from mew_reference.mixture import Mixture, slide_only, swap_only
from mew_reference.walk import State, metropolis
from mew_reference.weighted import Weighted
from mewcheck.samplers.altered import AlteredWalk


@dataclass(frozen=True)
class Fault:
    mistake: str
    fix: str
    smallest: str
    """Flags for the smallest grid problem, by nodes and then states, on which it is biased."""
    forms: tuple[str, ...] = ()
    """Other ways to make the mistake, which diagnosis also tries."""


FAULTS = {
    "redraw-until-balanced": Fault(
        "repeats the whole proposal until it is balanced",
        "return the current state when a proposal is unbalanced",
        "--graph grid:1x4 --districts 3 --bounds 1 2",
    ),
    "bounded-redraws": Fault(
        "redraws an unbalanced proposal a fixed number of times",
        "draw once, and return the current state when the proposal is unbalanced",
        "--graph grid:1x4 --districts 3 --bounds 1 2",
        forms=("3",),
    ),
    "redraw-after-rejection": Fault(
        "draws again after a Metropolis rejection",
        "count the rejection as a step and return the current state",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "neighbour-from-old-tree": Fault(
        "draws v among u's neighbours in the old tree",
        "draw v in T′, after the cycle step",
        "--graph grid:2x2 --districts 2 --bounds 1 3",
    ),
    "no-quotient-term": Fault(
        "leaves t(Q) out of τ",
        "multiply τ by the spanning trees of the quotient multigraph",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "simple-quotient": Fault(
        "counts the trees of Q as a simple graph",
        "give Q one edge for every cut edge",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "tau-upside-down": Fault(
        "multiplies the weight by τ",
        "divide by it: the odds carry τ(old) / τ(new)",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "wrong-energy-sign": Fault(
        "weights a plan by exp(−J)",
        "use exp(J(new) − J(old)): a higher J is likelier",
        "--graph grid:2x3 --districts 2 --bounds 1 4 --energy linear:cut-edges,slope=1",
    ),
    "no-indicator": Fault(
        "leaves out 1(m′ ≠ e₊)",
        "reject when the mark lands on the added edge",
        "--graph grid:2x2 --districts 2 --bounds 1 3",
    ),
    "no-cycle-ratio": Fault(
        "leaves out |C∖M| / |C∖M′|",
        "multiply the ratio by the cycle's unmarked edges before, over those after",
        "--graph grid:2x3 --districts 2 --bounds 1 4",
    ),
    "no-degree-ratio": Fault(
        "leaves out the marked-edge factor",
        "multiply the ratio by the degree of u in T′ over its degree in T",
        "--graph grid:2x2 --districts 2 --bounds 1 3",
    ),
    "must-swap-miscounted": Fault(
        "never draws e₋ = e₊, yet counts e₊ in the cycle ratio",
        "leave e₊ out of both cycle counts, or allow e₋ = e₊",
        "--graph grid:2x3 --districts 2 --bounds 1 4",
    ),
    "keeps-rejected-tree": Fault(
        "keeps the new tree after a rejection",
        "return the old tree with the old marks; do not change the tree in place",
        "--graph grid:2x3 --districts 2 --bounds 1 4",
        forms=("unchecked", "always"),
    ),
    "never-last-option": Fault(
        "never draws the last option of a list",
        "draw an index from 0 to n − 1 inclusive",
        "--graph grid:2x3 --districts 2 --bounds 1 3",
        forms=("removed", "neighbour", "all"),
    ),
    "strict-balance": Fault(
        "rejects a district whose population is exactly on a bound",
        "test lo <= population <= hi",
        "--graph grid:1x4 --districts 2 --bounds 1 3",
        forms=("lo", "hi"),
    ),
    "stale-tau": Fault(
        "keeps the rejected proposal's τ as the current one",
        "update a cached τ only when the move is accepted",
        "--graph grid:2x3 --districts 2 --bounds 1 4",
    ),
}

SOUND_CHANGES = {
    "must-swap": "never draws e₋ = e₊, and leaves e₊ out of both cycle counts",
    "no-stay-bracket": "leaves out the bracket for m = m′",
    "barker": "accepts with probability r / (1 + r)",
}


def cycle_then_mark(problem: Any, state: State, rng: Random) -> State:
    """Each half keeps the target, so the whole does too, though it is not reversible."""
    for move in (swap_only, slide_only):
        state = metropolis(problem, state, move(problem, state, rng), Fraction(1), rng)
    return state


def _by_degree(problem: Any, *chosen: Any) -> int:
    nodes = chosen[-1] if isinstance(chosen[-1], tuple) else chosen[-1:]
    return sum(len(problem.graph[node]) for node in nodes)


_VARIANTS: dict[str, tuple[str, Callable[..., Any]]] = {
    "reference": ("the paper's walk, written to be read", mew_reference.step),
    "mixture": ("a cycle step or a marked-edge step, at even odds", Mixture()),
    "cycle-then-mark": ("two Metropolis moves in a fixed order; not reversible", cycle_then_mark),
    "weighted": ("all five draws weighted by degrees in the graph", Weighted(*[_by_degree] * 5)),
}

SOUND = {name: about for name, (about, _) in _VARIANTS.items()} | SOUND_CHANGES
SOUND["fast"] = "the paper's walk, compiled"

RECOM = {
    "recom": "with uniform trees; close to the spanning-tree target, but not exact",
    "recom-mst": "with GerryChain's default trees; much further from it",
    "recom-corrected": "corrected for the number of balanced cuts; spanning-tree target, d = 2",
    "reversible-recom": "forest target",
}


def named_step(name: str) -> Callable[..., Any]:
    return _VARIANTS[name][1] if name in _VARIANTS else AlteredWalk(frozenset({name}))
