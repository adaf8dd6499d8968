"""GerryChain's ReCom as a baseline, each kind matched to the target that it really has.

Plain ReCom takes one of a tree's k balanced cuts, so it weights a state by 1/k, and is only an
approximation of the spanning-tree target. Corrected for k it is exact at d = 2. Reversible ReCom
has the forest target, without t(Q).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
from gerrychain.proposals import ReCom
from gerrychain.tree import bipartition_tree_random_with_num_cuts, uniform_spanning_tree
from numpy.typing import NDArray

from mew_reference.recombination import balanced_cuts
from mewcheck.adapters.gerrychain import GerryChainSampler
from mewcheck.adapters.gerrychain_balance import as_recom_takes
from mewcheck.adapters.gerrychain_graphs import POPULATION, frozen_graph
from mewcheck.adapters.plain_recom import NO_KNOWN_TARGET
from mewcheck.adapters.python import PythonSampler
from mewcheck.adapters.sampler import Sampler
from mewcheck.model.plans import Assignments, Plan, assignment_of, label_type
from mewcheck.model.problem import Problem
from mewcheck.model.spanning import lift
from mewcheck.model.trees import log_quotient_counts
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.partitions import PLANS
from mewcheck.truth.wilson import most_balanced_cuts

_DRAWS_IN_A_TASK = 250  # far more work than starting a task; the seeds depend on it
# The fewest chains that can be compared. Reversible ReCom stays put in most steps, so few are kept.
_REVERSIBLE_CHAINS, _REVERSIBLE_THIN = 2, 50


def _balance(problem: Problem) -> dict[str, Any]:
    """Whole populations differ by 1 at least, so a margin of a quarter lets no other in."""
    return {"pop_col": POPULATION, **as_recom_takes(*problem.whole_populations[1:], 0.25)}


def _limits(problem: Problem) -> str | None:
    if not problem.target.is_limited:
        return None
    return (
        "it knows nothing of --require or --counties; use fast-recom, or give your own MarkovChain"
    )


class _ReCom(GerryChainSampler):
    def __init__(self, name: str) -> None:
        super().__init__(self.proposal_for)
        self.name = name

    def unsupported(self, problem: Problem) -> str | None:
        return "ReCom needs at least 2 districts" if problem.districts < 2 else _limits(problem)

    def forewarning(self) -> str | None:
        return None if self.name == "reversible-recom" else NO_KNOWN_TARGET

    def on_window(self, problem: Problem, window: Problem) -> _ReCom:
        return self

    def proposal_for(self, problem: Problem) -> Callable[..., Any]:
        if self.name == "reversible-recom":
            return ReCom.reversible(
                **_balance(problem), max_balanced_edge_cuts=most_balanced_cuts(problem)
            )
        return (ReCom.cut_edges_ust if self.name == "recom" else ReCom.cut_edges_mst)(
            **_balance(problem)
        )


def _cut_a_tree(problem: Problem, rng: Random) -> tuple[Plan, int]:
    """One draw of uniform-tree ReCom at d = 2, with its tree's number of balanced cuts."""
    nodes = frozenset(range(len(problem.populations)))
    cuts, district = bipartition_tree_random_with_num_cuts(
        frozen_graph(problem).subgraph(nodes),
        **_balance(problem),
        spanning_tree_fn=uniform_spanning_tree,
        rng=rng,
    )
    first: Any = frozenset(district)
    return frozenset({first, nodes - first}), cuts


def _corrected_step(problem: Any, plan: Plan, rng: Random) -> Plan:
    """Lift the plan uniformly, and let Metropolis undo ReCom's weight of 1/k."""
    proposed, cuts = _cut_a_tree(problem, rng)
    uniform, tree = rng.random(), lift(problem, assignment_of(plan), rng).tree
    return proposed if uniform * len(balanced_cuts(problem, tree)) < cuts else plan


class _Corrected(PythonSampler):
    def unsupported(self, problem: Problem) -> str | None:
        return (
            _limits(problem)
            if problem.districts == 2
            else "the correction holds only for 2 districts"
        )


def recom_sampler(name: str) -> Sampler:
    return (
        _Corrected(_corrected_step, name, kind=PLANS) if name == "recom-corrected" else _ReCom(name)
    )


@dataclass(frozen=True)
class ReComSample:
    label: str
    plans: Assignments
    weights: NDArray[np.float64]
    chains: int = _REVERSIBLE_CHAINS
    """They lie end to end, where the draws are not independent."""


def recom_baseline(
    problem: Problem,
    kind: str,
    draws: int,
    *,
    seed: int,
    workers: Workers,
    start: Callable[[], Any],
) -> ReComSample:
    """For the spanning-tree and forest targets. `start` gives a chain its first plan.

    `kind` is "corrected", "plain" or "plain-mst".
    """
    target = problem.target
    if kind == "corrected" and problem.districts == 2:
        label, own_power = "ReCom weighted by balanced cuts (exact)", 1
        sizes = [
            min(_DRAWS_IN_A_TASK, draws - first) for first in range(0, draws, _DRAWS_IN_A_TASK)
        ]

        def cut_trees(task: int) -> list[tuple[Plan, int]]:
            rng = Random(f"{seed} {task}")
            return [_cut_a_tree(problem, rng) for _ in range(sizes[task])]

        drawn = [
            pair
            for part in workers.map(cut_trees, range(len(sizes)), label="ReCom")
            for pair in part
        ]
    else:
        names = {"corrected": "reversible-recom", "plain": "recom", "plain-mst": "recom-mst"}
        sampler, first = _ReCom(names[kind]), start()
        label = (
            "Reversible ReCom (exact in the limit)"
            if kind == "corrected"
            else f"{kind} ReCom (approximate)"
        )
        own_power = 0 if kind == "corrected" else int(target.quotient_power)
        records, thin = (
            -(-draws // _REVERSIBLE_CHAINS),
            _REVERSIBLE_THIN if kind == "corrected" else 1,
        )

        def run(chain: int) -> list[Any]:
            burn = records // 10 if problem.districts > 2 else 0
            with sampler.running(problem):
                (walk,) = sampler.walks(
                    problem, [first], records=records + burn, thin=thin, seed=seed * 2 + chain
                )
            return walk[burn:]

        drawn = [
            (plan, 1)
            for walk in workers.map(run, range(_REVERSIBLE_CHAINS), label="ReCom")
            for plan in walk
        ]
    plans = np.array([assignment_of(plan) for plan, _ in drawn], label_type(problem.districts))
    # The two targets differ by t(Q) alone.
    logs = float(target.quotient_power - own_power) * log_quotient_counts(problem, plans)
    return ReComSample(
        label, plans, np.array([cuts for _, cuts in drawn]) * np.exp(logs - logs.max())
    )
