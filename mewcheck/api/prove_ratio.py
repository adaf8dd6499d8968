"""Is a formula the transition ratio of the paper's proposal?"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from random import Random
from typing import Any

import networkx as nx
import sympy

from mew_reference import walk
from mewcheck.adapters.proposal import ClaimSampler
from mewcheck.api import resolve
from mewcheck.checks.case import TOLERANCE
from mewcheck.checks.exact.ratios import check_ratios
from mewcheck.checks.proofs import formulas
from mewcheck.model.findings import Check
from mewcheck.model.problem import Problem
from mewcheck.report.report import Report
from mewcheck.runtime.workers import SERIAL
from mewcheck.spaces.marked_trees import lifted_space

_MOST_NODES, _MOST_EDGES = 6, 7  # up to two cycles, on as many nodes as the default suite's graphs


def prove_ratio(formula: str = "paper") -> Report:
    """Prove a formula for the transition ratio of the paper's proposal, on every graph.

    Parameters
    ----------
    formula : str
        P(back) / P(forth), in terms of c, c_new, du, du_new, dv, dv_new, same and reversible.
        The default proves the paper's three equations.

    Returns
    -------
    Report
        A fail draws the smallest graph on which the formula is wrong.

    Raises
    ------
    InputError
        If the formula cannot be read, or has other names in it.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.prove_ratio("reversible * c / c_new * du_new / du").verdict
    'pass'
    """
    checks = (
        formulas.paper_equations()
        if formula == "paper"
        else [_judge(formulas.parse_formula(formula))]
    )
    return Report("prove", f"ratio {formula}", checks, rerun=resolve.rerun(None, ratio=formula))


def _judge(formula: sympy.Expr) -> Check:
    if formulas.is_identity(formula):
        message = "It is identically the quotient of the reverse and forward probabilities."
        return Check("transition-ratio", "every graph", "pass", "symbolic", message)
    claims = ClaimSampler(_claiming(formula), "formula")
    for problem in _small_problems():
        found = check_ratios(claims, lifted_space(problem), SERIAL, TOLERANCE).finding
        if found.verdict == "fail":
            return found
    message = (
        f"It is no identity, yet it is right on every graph of up to {_MOST_NODES} nodes and "
        f"{_MOST_EDGES} edges."
    )
    return Check(
        "transition-ratio", "every graph", "inconclusive", "symbolic", message, doubt="unproved"
    )


def _claiming(formula: sympy.Expr) -> Any:
    """The paper's proposal, with the formula as its ratio."""

    @cache
    def ratio(*values: int) -> Any:
        value = formula.subs(dict(zip(formulas.SYMBOLS.values(), values, strict=True)))
        return value if value.is_Rational else float("nan")

    def propose(problem: Any, state: Any, rng: Random) -> tuple[walk.State, Any]:
        swap = walk.cycle_step(problem.graph, state, rng)
        slide = swap and walk.marked_edge_step(swap.tree, state.marked, rng)
        assert swap and slide
        trees = [walk.neighbours(tree) for tree in (state.tree, swap.tree)]
        degrees = [len(tree[node]) for node in (slide.u, slide.v) for tree in trees]
        counts = [len(swap.cycle - marks) for marks in (state.marked, slide.marked)]
        flags = int(slide.old == walk.edge(slide.u, slide.v)), int(swap.added not in slide.marked)
        return walk.State(swap.tree, slide.marked), ratio(*counts, *degrees, *flags)

    return propose


def _small_problems() -> Iterator[Problem]:
    """Every connected graph with a cycle, by nodes and then by edges."""
    for graph in nx.graph_atlas_g():
        nodes, edges = len(graph), graph.number_of_edges()
        if 3 <= nodes <= _MOST_NODES and nodes <= edges <= _MOST_EDGES and nx.is_connected(graph):
            graph.name = "the graph " + " ".join(f"{u}-{v}" for u, v in graph.edges)
            yield from (Problem(graph, districts) for districts in (2, 3))
