"""A GerryChain proposal, with its constraints and acceptance, as `MarkovChain` runs them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from random import Random
from typing import Any, cast

import networkx as nx
from gerrychain import Graph, MarkovChain, Partition
from gerrychain.accept import always_accept
from gerrychain.updaters import Tally

from mewcheck.adapters.watchdog import WatchedSampler
from mewcheck.errors import InputError
from mewcheck.model.plans import Plan, assignment_of, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position

POPULATION = "mewcheck_population"
"""A node column with `problem.whole_populations`."""


class GerryChainSampler(WatchedSampler):
    """Takes the arguments of `MarkovChain`, and the updaters that they need.

    Partitions are on `problem.graph` with its columns, have districts labelled from 0 in random
    order, and carry a ``"population"`` updater. As in `MarkovChain`, a proposal that fails a
    constraint is drawn again and does not count as a step.
    """

    on_plans = True

    def __init__(
        self,
        proposal: Callable[..., Any],
        constraints: Iterable[Callable[..., bool]] | Callable[..., bool] = (),
        acceptance: Callable[..., bool] = always_accept,
        *,
        updaters: Mapping[str, Callable[..., Any]] | None = None,
    ) -> None:
        if not (callable(proposal) and callable(acceptance)):
            raise InputError("proposal and acceptance must be functions, as for MarkovChain")
        self.proposal, self.acceptance = proposal, acceptance
        self.constraints = constraints if callable(constraints) else list(constraints)
        self.updaters = dict(updaters or {})
        self.name = getattr(getattr(proposal, "func", proposal), "__name__", "GerryChain")

    def proposal_for(self, problem: Problem) -> Callable[..., Any]:
        return self.proposal

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        rng, proposal = Random(seed), self.proposal_for(problem)
        updaters: dict[str, Any] = {
            "population": Tally(_population_column(problem), alias="population"),
            **self.updaters,
        }
        walks: list[list[Position]] = []
        for start in starts:
            names = rng.sample(range(problem.districts), problem.districts)
            labels = [names[label] for label in assignment_of(cast(Plan, start))]
            first = Partition(frozen_graph(problem), dict(enumerate(labels)), updaters)
            arguments = (proposal, self.constraints, self.acceptance, first, records * thin + 1)
            chain = self.call(_after_the_start, arguments, rng, start=start)
            walks.append([])
            for _ in range(records):
                for _ in range(thin):
                    partition = self.call(next, chain, start=start)
                mapping = partition.assignment.mapping
                walks[-1].append(plan_from_labels(mapping[node] for node in range(len(labels))))
        return walks


def _after_the_start(arguments: tuple[Any, ...], rng: Random) -> Any:
    return islice(MarkovChain(*arguments, rng=rng), 1, None)


def _population_column(problem: Problem) -> str:
    return (
        POPULATION if problem.whole_populations[0] == problem.populations else f"{POPULATION}_float"
    )


@lru_cache(maxsize=8)
def frozen_graph(problem: Problem) -> Any:
    """GerryChain's own form of the graph, on which its node numbers are the problem's."""
    graph = nx.Graph(problem.graph)
    for node, whole in enumerate(problem.whole_populations[0]):
        graph.nodes[node][POPULATION] = whole
        graph.nodes[node][f"{POPULATION}_float"] = float(problem.populations[node])
    return Partition(Graph.from_networkx(graph), dict.fromkeys(graph, 0)).graph
