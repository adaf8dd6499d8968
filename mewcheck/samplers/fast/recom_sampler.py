"""The compiled walks on plans, as samplers that the checks can drive."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.adapters.uniform_trees import noted_tree_calls
from mewcheck.compiled.chain import MixtureChain, ReComChain
from mewcheck.compiled.county_step import one_county_tree
from mewcheck.compiled.spanning import A_TREE, ANY_ROOT, GIVEN, one_tree
from mewcheck.model.counties import rewired
from mewcheck.model.plans import Edge, Plan, assignment_of, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.model.trees import log_count_trees
from mewcheck.replay.recorder import MOST_TREES
from mewcheck.replay.script import Draw, Script, TooManyWays
from mewcheck.samplers.fast.driven import SQUARE, SQUARE_IN_COUNTIES, CompiledSampler
from mewcheck.spaces.listing import tree_masks
from mewcheck.spaces.partitions import PLANS

_STARTS_NOTED = 20  # whose regions are offered to the test of the tree function; more add little


class ReComSampler(CompiledSampler):
    name, readable, chain_type, kind = "fast-recom", "merge-split", ReComChain, PLANS

    def warm_up(self, problem: Problem) -> None:
        square = SQUARE if problem.county_of is None else SQUARE_IN_COUNTIES
        chain = self.chain_type(square, plan_from_labels([0, 0, 1, 1]), seed=0)
        _tree_of(chain, 0, 1, square.edges)
        chain.run(1)

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        if (calls := noted_tree_calls()) is not None:
            for start in starts[:_STARTS_NOTED]:
                labels = tuple(assignment_of(start))
                for a, b in {(labels[u], labels[v]) for u, v in problem.edges}:
                    for piece in _by_county(problem, _edges_in(problem, labels, a, b)):
                        if (key := ("draw_tree", piece, None)) not in calls:
                            chain = self.chain_type(problem, start, seed=seed + len(calls))
                            calls[key] = partial(_tree_of, chain, a, b, piece)
        return super().walks(problem, starts, records=records, thin=thin, seed=seed)

    def _step_from(self, state: Plan, script: Script) -> list[Draw]:
        """The step is taken again for each tree that it asks for, now with that tree given."""
        chain, tree_counts = self._chain, {}
        problem, work, labels = chain.problem, chain.tree, tuple(assignment_of(state))
        work.asked[:, GIVEN] = 0
        while True:
            chain.place_labels(labels)
            draws = self._scripted_step(script)
            unmet = [k for k, d in enumerate(draws) if d.options == A_TREE and k not in tree_counts]
            if not unmet:
                break
            at = unmet[0]
            a, b, root, _ = work.asked[at].tolist()
            now = tuple(work.given[at].tolist()) if chain.county_settings else labels
            trees = _rooted_trees(problem, _edges_in(problem, now, a, b), root)
            if at >= len(script):
                random = int(chain.dice.generator[0]) % len(trees)  # its own tree has stirred it
                script = (*(draw.taken for draw in draws[:at]), random)
            work.given[at], work.asked[at, GIVEN] = trees[int(script[at])], 1
            tree_counts[at] = len(trees)
        for at, count in tree_counts.items():
            draws[at] = draws[at]._replace(options=count)
        return draws


class BaselineSampler(ReComSampler):
    name, chain_type = "baseline", MixtureChain


# Replay goes through one plan's scripts at a time, so the caches need hold only its pairs.
@lru_cache(maxsize=1024)
def _edges_in(problem: Problem, labels: tuple[int, ...], a: int, b: int) -> tuple[Edge, ...]:
    return tuple((u, v) for u, v in problem.edges if {labels[u], labels[v]} <= {a, b})


@lru_cache(maxsize=256)
def _rooted_trees(problem: Problem, edges: tuple[Edge, ...], root: int) -> NDArray[np.uint32]:
    """A row of parents for each spanning tree that respects the counties, if there are any."""
    place = {node: k for k, node in enumerate(sorted({root}.union(*edges)))}
    ends = rewired(problem, len(place), [(place[u], place[v]) for u, v in edges], edges)
    links = [(u, v, 1 << k) for k, (u, v) in enumerate(ends) if u != v]
    if log_count_trees(len(place), [link[:2] for link in links]) > math.log(MOST_TREES):
        raise TooManyWays(f"it draws one of more than {MOST_TREES:,} spanning trees")
    masks = tree_masks(len(place), links)
    trees = [[edge for k, edge in enumerate(edges) if mask >> k & 1] for mask in masks]
    parents = np.zeros((len(trees), len(problem.populations)), np.uint32)
    for row, tree in zip(parents, trees, strict=True):
        for parent, child in nx.bfs_edges(nx.Graph(tree), root) if tree else ():
            row[child] = parent
    return parents


def _by_county(problem: Problem, edges: tuple[Edge, ...]) -> list[tuple[Edge, ...]]:
    """A region's edges inside each of its pieces. None if the walk would not merge it."""
    if (county := problem.county_of) is None:
        return [edges]
    pieces: dict[int, nx.Graph] = {}
    for node in {node for edge in edges for node in edge}:
        pieces.setdefault(county[node], nx.Graph()).add_node(node)
    for u, v in edges:
        if county[u] == county[v]:
            pieces[county[u]].add_edge(u, v)
    if not all(map(nx.is_connected, pieces.values())):
        return []
    return [tuple(edge for edge in edges if piece.has_edge(*edge)) for piece in pieces.values()]


def _tree_of(chain: ReComChain, a: int, b: int, within: tuple[Edge, ...]) -> list[Edge]:
    """A new tree on districts a and b, as far as it lies among the nodes of these edges."""
    work, nodes = chain.tree, {node for edge in within for node in edge}
    if chain.county_settings:
        root = int(np.argmax(chain.plan.label == a))
        size = one_county_tree(chain.land, work, chain.counties, chain.dice, a, b, root)
    else:
        size = one_tree(chain.land, work, chain.plan, chain.dice, a, b, ANY_ROOT)
    tree = zip(work.order[1:size].tolist(), work.parent[work.order[1:size]].tolist(), strict=True)
    return [edge for edge in tree if nodes.issuperset(edge)]
