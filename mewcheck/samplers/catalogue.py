"""The samplers that can be run by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import combinations
from random import Random
from typing import Any

import mew_reference
from mew_reference import county_merge_split, cycle_walk, merge_split, reversible_recom, splitting
from mew_reference.mixture import Mixture, slide_only, swap_only
from mew_reference.walk import State, metropolis
from mew_reference.weighted import Weighted
from mewcheck.adapters.draws import sampler_on
from mewcheck.adapters.python import PythonSampler
from mewcheck.samplers.altered import AlteredWalk
from mewcheck.samplers.altered_recombination import (
    WITH_COUNTIES,
    CycleWalkWithout,
    Flip,
    MergeSplitWithout,
    UncorrectedReCom,
    blind_to_rings,
    miscounted,
    no_cut_count,
    until_allowed,
    whole_seams,
)
from mewcheck.samplers.altered_splitting import SplittingWithout, without_weights
from mewcheck.spaces.draws import DRAWS
from mewcheck.spaces.forests import FORESTS
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.partitions import PLANS
from mewcheck.spaces.space import Kind


@dataclass(frozen=True)
class Fault:
    mistake: str
    fix: str
    smallest: str
    """Flags for the smallest grid problem, by nodes and then states, on which it is biased."""
    forms: tuple[str, ...] = ()
    """Other ways to make the mistake, which diagnosis also tries."""


_STAY = "return the current state when the proposed plan has a weight of zero"
_REQUIRED = "--graph grid:2x3 --districts 3 --bounds 1 4 --require cut-edges,min=4"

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
    "redraw-until-allowed": Fault(
        "repeats the proposal until its plan meets the constraints",
        _STAY,
        _REQUIRED,
    ),
    "redraw-after-rejection": Fault(
        "draws again after a Metropolis rejection",
        "count the rejection as a step and return the current state",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "neighbour-from-old-tree": Fault(
        "slides the mark along the old tree, and not the one that the cycle step made",
        "draw the mark's new end among the neighbours in the new tree, after the cycle step",
        "--graph grid:2x2 --districts 2 --bounds 1 3",
    ),
    "no-quotient-term": Fault(
        "counts a plan's marked trees, τ, without t(Q), the ways to join its districts",
        "multiply τ by the spanning trees of Q, which has a node for each district and an "
        "edge for each cut edge",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "simple-quotient": Fault(
        "counts the trees of Q as a simple graph",
        "give Q one edge for every cut edge",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "tau-upside-down": Fault(
        "multiplies a plan's weight by τ, its number of marked trees",
        "divide by it: the odds carry τ(old) / τ(new)",
        "--graph grid:2x3 --districts 3 --bounds 1 2",
    ),
    "wrong-energy-sign": Fault(
        "has the energy J with the wrong sign, and weights a plan by exp(−J)",
        "use exp(J(new) − J(old)): a higher J is likelier",
        "--graph grid:2x3 --districts 2 --bounds 1 4 --energy linear:cut-edges,slope=1",
    ),
    "no-indicator": Fault(
        "lets the mark land on the edge just added, a move that cannot be undone",
        "reject when the mark lands on the added edge: the paper's 1(m′ ≠ e₊)",
        "--graph grid:2x2 --districts 2 --bounds 1 3",
    ),
    "no-cycle-ratio": Fault(
        "leaves the cycle's factor, |C∖M| / |C∖M′|, out of its ratio",
        "multiply the ratio by the cycle's unmarked edges before, over those after",
        "--graph grid:2x3 --districts 2 --bounds 1 4",
    ),
    "no-degree-ratio": Fault(
        "leaves the degrees at the mark out of its ratio",
        "multiply the ratio by the degree of the mark's fixed end in the new tree, over its "
        "degree in the old one",
        "--graph grid:2x2 --districts 2 --bounds 1 3",
    ),
    "must-swap-miscounted": Fault(
        "never removes the edge that it just added, yet counts it among those that it could",
        "leave the added edge out of both counts of the cycle, or let it be removed again",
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
        "keeps a rejected proposal's count of marked trees, τ, as the current one",
        "update a cached τ only when the move is accepted",
        "--graph grid:2x3 --districts 2 --bounds 1 4",
    ),
}

_THREE = "--graph grid:2x3 --districts 3 --bounds 1 3 --target forest"
_TWO = "--graph grid:2x3 --districts 2 --bounds 2 4 --target forest"
_PAIRS = "multiply the odds by the adjacent pairs of districts before, over those after"
_COUNTIES = "--graph grid:aaa/bbb --districts 3 --bounds 1 4 --target forest --counties county"

OTHER_FAULTS = {
    "no-pair-ratio": Fault(
        "is Cycle Walk, not allowing for the number of pairs of adjacent districts", _PAIRS, _THREE
    ),
    "no-seam-ratio": Fault(
        "is Cycle Walk, not allowing for the number of edges between the two districts",
        "with b such edges before and b′ after, multiply the odds by b(b − 1) / b′(b′ − 1)",
        _TWO,
    ),
    "merge-split-no-pair-ratio": Fault(
        "is merge-split, not allowing for the number of pairs of adjacent districts", _PAIRS, _THREE
    ),
    "merge-split-no-seam-ratio": Fault(
        "is merge-split, not allowing for the number of edges between the two districts",
        "multiply the odds by those edges before, over those after",
        _TWO,
    ),
    "merge-split-no-cut-count": Fault(
        "is merge-split without the two trees' numbers of balanced cuts",
        "multiply the odds by the new tree's balanced cuts, over those of a tree of the old pair",
        _TWO,
    ),
    "no-cut-count": Fault(
        "is Reversible ReCom, not allowing for the tree's number of balanced cuts",
        "with K such cuts, at most M, and b′ edges between the new districts, accept with K "
        "/ (M b′)",
        _TWO,
    ),
    "uncorrected-recom": Fault(
        "is ReCom, which draws trees until one can be cut and accepts every cut",
        "use Reversible ReCom or a Metropolis test; ReCom's own target has no formula",
        _TWO,
    ),
    "redraw-on-constraint": Fault(
        "flips nodes until the plan is contiguous and balanced, as `MarkovChain` does with "
        "constraints",
        "count a flip that fails as a step; in GerryChain, make the test part of the acceptance",
        "--graph grid:2x3 --districts 2 --bounds 2 4",
    ),
    "merge-split-redraw-until-allowed": Fault(
        "is merge-split repeating the proposal until its plan meets the constraints",
        _STAY,
        _REQUIRED,
    ),
    "counties-whole-seam": Fault(
        "is merge-split with counties, counting all the edges between two districts (b for b*)",
        "where two districts share a county, count only their edges inside it",
        _COUNTIES,
    ),
    "counties-all-pairs": Fault(
        "is merge-split with counties, counting pairs of districts that it never merges",
        "count only the pairs that can be merged: they share no county, or touch inside the "
        "one that they share",
        _COUNTIES,
    ),
    "counties-plain-trees": Fault(
        "is merge-split that draws any spanning tree, and only rejects plans that break counties",
        "draw a tree in each piece of a county, and then one between the pieces",
        _COUNTIES,
    ),
    "counties-plain-counts": Fault(
        "is merge-split with counties, dividing the weight by the count of all spanning trees",
        "divide by the count of the trees that respect counties, as those are what it draws",
        _COUNTIES,
    ),
    "counties-only-splits": Fault(
        "is merge-split with counties, taking any plan that splits fewer counties than it has "
        "districts",
        "stay also when two districts share two counties, or shared counties make a longer ring",
        _COUNTIES,
    ),
    "splitting-no-cut-count": Fault(
        "is sequential splitting that leaves the trees' numbers of cuts out of the weight",
        "multiply the weight, at each split, by the number of cuts that it chose among",
        _TWO,
    ),
    "splitting-no-seam": Fault(
        "is sequential splitting that leaves the new cut edges out of the weight",
        "divide the weight, at each split, by the edges between the new district and the rest",
        _TWO,
    ),
    "splitting-no-order-count": Fault(
        "is sequential splitting that favours plans whose districts can be cut off in many orders",
        "divide the weight, at each split, by the number of districts that could have come last",
        _THREE,
    ),
    "splitting-redraw": Fault(
        "is sequential splitting that draws trees on one region until one can be cut",
        "give up the whole attempt, with the log weight -inf, when a tree has no cut",
        "--graph grid:2x4 --districts 3 --bounds 2 3 --target forest",
    ),
    "splitting-no-weights": Fault(
        "cuts districts off random trees, and gives its plans no importance weights",
        "return (plan, log_weight); mew_reference.splitting shows the weight",
        _TWO,
    ),
}


def _without(
    walk: Callable[[frozenset[str]], Any], names: dict[str, str]
) -> list[tuple[list[str], Any]]:
    chosen = (some for size in range(len(names) + 1) for some in combinations(names, size))
    return [([names[ratio] for ratio in some], walk(frozenset(some))) for some in chosen]


_MERGE_SPLIT_RATIOS = {
    "pair_ratio": "no-pair-ratio",
    "seam_ratio": "no-seam-ratio",
    "cut_ratio": "no-cut-count",
}
_MERGE_SPLIT_FAULTS = {ratio: f"merge-split-{name}" for ratio, name in _MERGE_SPLIT_RATIOS.items()}
_SPLITTING_FAULTS = {
    "cuts": "splitting-no-cut-count",
    "seam": "splitting-no-seam",
    "orders": "splitting-no-order-count",
}


def _proposing(walk: MergeSplitWithout, propose: Callable[..., Any], /, **settings: Any) -> Any:
    return replace(walk, propose=partial(propose, **settings))


LOOKALIKES: dict[Kind, list[tuple[list[str], Any]]] = {
    FORESTS: _without(
        CycleWalkWithout, {"pair_ratio": "no-pair-ratio", "seam_ratio": "no-seam-ratio"}
    ),
    PLANS: [
        ([], reversible_recom.step),
        (["no-cut-count"], no_cut_count),
        *((["uncorrected-recom"], UncorrectedReCom(form)) for form in (False, True)),
        *((["redraw-on-constraint"], Flip(True, form)) for form in (False, True)),
        *_without(MergeSplitWithout, _MERGE_SPLIT_FAULTS),
        *_without(lambda some: replace(WITH_COUNTIES, left_out=some), _MERGE_SPLIT_FAULTS),
        *(
            (["merge-split-redraw-until-allowed"], _proposing(w, until_allowed, propose=w.propose))
            for w in (WITH_COUNTIES, MergeSplitWithout())
        ),
        (["counties-whole-seam"], _proposing(WITH_COUNTIES, miscounted, ratio="seam_ratio")),
        *(
            (["counties-whole-seam"], _proposing(WITH_COUNTIES, whole_seams, every_pair=form))
            for form in (False, True)
        ),
        (["counties-all-pairs"], _proposing(WITH_COUNTIES, miscounted, ratio="pair_ratio")),
        (["counties-plain-trees"], MergeSplitWithout(tilt=WITH_COUNTIES.tilt)),
        (["counties-plain-counts"], MergeSplitWithout(propose=WITH_COUNTIES.propose)),
        (["counties-only-splits"], replace(WITH_COUNTIES, tilt=blind_to_rings)),
    ],
    DRAWS: [
        *_without(SplittingWithout, _SPLITTING_FAULTS),
        (["splitting-redraw"], SplittingWithout(redraws=True)),
        (["splitting-no-weights"], without_weights),
    ],
}
"""The steps that diagnosis tries on each of the other spaces, each with its faults."""

SOUND_CHANGES = {
    "must-swap": "the paper's walk, never removing the edge that it just added",
    "no-stay-bracket": "the paper's walk, with a simpler ratio when the mark stays",
    "barker": "the paper's walk, accepting odds of r with probability r / (1 + r)",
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
    "weighted": (
        "the paper's walk, with its five choices weighted by degrees",
        Weighted(*[_by_degree] * 5),
    ),
}

SOUND = {name: about for name, (about, _) in _VARIANTS.items()} | SOUND_CHANGES
SOUND["fast"] = "the paper's walk, compiled"

_OTHER_WALKS: dict[str, tuple[str, Callable[..., Any], Kind]] = {
    "cycle-walk": ("Cycle Walk, on forests", cycle_walk.step, FORESTS),
    "merge-split": ("merge-split with a Metropolis test, on plans", merge_split.step, PLANS),
    "merge-split-counties": (
        "the same, on trees that respect counties",
        county_merge_split.step,
        PLANS,
    ),
    "sequential-splitting": (
        "no chain: cuts off a district at a time, and weights the plan",
        splitting.draw,
        DRAWS,
    ),
    "smc": (
        "the same as sequential Monte Carlo, with populations of 500",
        splitting.population,
        DRAWS,
    ),
    "reversible-recom-reference": (
        "Reversible ReCom for any target, on plans",
        reversible_recom.step,
        PLANS,
    ),
}
SOUND |= {name: about for name, (about, *_) in _OTHER_WALKS.items()}
SOUND["fast-recom"] = "merge-split with a Metropolis test, compiled"
SOUND["baseline"] = "Cycle Walk, merge-split and flips, compiled, mixed to suit the target"

RECOM = {
    "recom": "with uniform trees; close to the spanning-tree target, but not exact",
    "recom-mst": "with GerryChain's default trees; much further from it",
    "recom-corrected": "corrected for the number of balanced cuts; spanning-tree, 2 districts",
    "reversible-recom": "ReCom.reversible; it keeps the forest target",
}


def named_step(name: str) -> Callable[..., Any]:
    return _VARIANTS[name][1] if name in _VARIANTS else AlteredWalk(frozenset({name}))


PARTIAL = {"flip": "one node changes district, or two swap, with a Metropolis test; compiled"}
"""They keep the target, but need not connect what the references do."""

NAMES = (*SOUND, *PARTIAL, *RECOM, *FAULTS, *OTHER_FAULTS)


def named_sampler(name: str) -> PythonSampler:
    """Any but the compiled walks and GerryChain's."""
    steps = [
        (step, kind)
        for kind, tried in LOOKALIKES.items()
        for faults, step in tried
        if faults == [name]
    ]
    if name in _OTHER_WALKS:
        steps = [_OTHER_WALKS[name][1:]]
    step, kind = steps[0] if steps else (named_step(name), MARKED_TREES)
    sampler = sampler_on(kind, step, name)
    sampler.declared = "random"
    sampler.heeds_constraints = "counties" in name or name.endswith("allowed") or kind is DRAWS
    return sampler
