"""Test a user's marked tree function apart, on the subgraphs that it was really given."""

from __future__ import annotations

import math

import numpy as np

from mewcheck.adapters.county_trees import listed_trees
from mewcheck.adapters.uniform_trees import TreeCalls, edges_of
from mewcheck.checks.case import Case
from mewcheck.model.findings import Check, Outcome
from mewcheck.runtime.effort import nominal_seconds
from mewcheck.stats.p_values import fits_law, smallest_of

DRAWS = 24_000
"""On each of the few subgraphs that show a bias best. A minimum spanning tree needs about 15,000.
"""
_THOROUGH, _SECONDS_FOR_EACH = 3, 4  # nominal
_DRAWS_ON_THE_REST = 200  # enough for a tree that is never drawn, or is no tree
_BEST_TREE_COUNT = 12  # about that of the smallest graphs with two cycles


def check_tree_functions(case: Case, calls: TreeCalls) -> list[Check]:
    # A single cycle hides many faults by its symmetry, and many trees spread the draws thin.
    def promise(key: tuple) -> tuple[bool, float]:
        edges = key[1]
        cycles = len(edges) - len({node for edge in edges for node in edge}) + 1
        return cycles < 2, abs(math.log(len(listed_trees(*key[1:]) or ()) / _BEST_TREE_COUNT))

    keys = sorted((key for key in calls if key[1] and listed_trees(*key[1:])), key=promise)
    if not keys:
        return []
    level, results, total = case.alpha / 2, [], 0
    cost = nominal_seconds(lambda: [calls[keys[0]]() for _ in range(8)], len(keys[0][1])) / 8
    thorough = min(DRAWS // (1 + 3 * case.brief), _SECONDS_FOR_EACH / cost)
    for rank, key in reversed(list(enumerate(keys))):
        (name, edges, counties), draw = key, calls[key]
        place = {tree: number for number, tree in enumerate(listed_trees(edges, counties) or ())}
        wanted = max(_DRAWS_ON_THE_REST, thorough * (rank < _THOROUGH and len(place) > 1))
        drawn: list[int] = []
        while len(drawn) < wanted:
            tree = frozenset((min(edge), max(edge)) for edge in edges_of(draw()))
            if tree not in place:
                message = f"`{name}` returned {sorted(tree)}, which is no spanning tree of {edges}"
                message += " that respects the counties." if counties else "."
                return [case.finding("tree-function", "fail", "exact", message)]
            drawn.append(place[tree])
        counts = np.bincount(drawn, minlength=len(place))
        results.append(
            (fits_law(np.array(drawn), np.full(len(place), 1 / len(place))), key, counts)
        )
        total += len(drawn)
    p_value = smallest_of([result[0] for result in results])
    figures = {
        "subgraphs": len(keys),
        "draws": total,
        "p_value": p_value,
        "false_alarm_bound": level,
    }
    figures["assumes_uniform_trees"] = True
    _, (name, edges, _), counts = min(results, key=lambda result: result[0])
    verdict: Outcome = "fail" if p_value <= level else "pass"
    message = (
        f"`{name}` looks uniform in {total:,} trees on {len(keys):,} subgraphs (p = "
        f"{p_value:.2g}). The exact checks assume that it is."
    )
    if verdict == "fail":
        shares = counts / counts.sum() * len(counts)
        message = (
            f"`{name}` is not uniform (p = {p_value:.1g}): on the edges "
            f"{' '.join(f'{u}-{v}' for u, v in edges)} its trees come from {shares.min():.2f} to "
            f"{shares.max():.2f} times as often as they should. A minimum spanning tree on random "
            "weights is not uniform; mewcheck.uniform_tree is."
        )
    return [case.finding("tree-function", verdict, "statistical", message, figures)]
