"""The valid plans of a problem: how many, which, and how likely."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np

from mewcheck.api.resolve import require_problem
from mewcheck.errors import require_count
from mewcheck.io.ensembles.writers import write_plans
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Plan, State, batches, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.runtime.numbers import takes_numpy
from mewcheck.spaces.kinds import On, kind_named
from mewcheck.spaces.marked_trees import lifted_space
from mewcheck.truth.draws import find_truth, is_countable
from mewcheck.truth.law import PlanLaw, plan_law
from mewcheck.truth.plain import plain_plans


class Share(NamedTuple):
    plans: int
    probability: float


@dataclass(frozen=True)
class Enumeration:
    """`count` and `cut_edges` need no list under `uniform` or `forest`, with energies and
    requirements on cut edges alone."""

    problem: Problem
    cut_edges: dict[int, Share]

    @property
    def count(self) -> int:
        return sum(share.plans for share in self.cut_edges.values())

    def plans(self) -> Iterator[tuple[Plan, float]]:
        """List the plans.

        Yields
        ------
        plan : frozenset of frozenset of int
            The nodes of each district.
        probability : float
            Its chance under the target.

        Raises
        ------
        TooLargeError
            If there are more plans than the `limits` allow.

        Examples
        --------
        >>> import mewcheck
        >>> halves = mewcheck.enumerate_plans(mewcheck.Problem("grid:2x2", 2, epsilon=0))
        >>> [probability for plan, probability in halves.plans()]
        [0.5, 0.5]
        """
        for row, probability in zip(self._law.plans, self._law.probabilities, strict=True):
            yield plan_from_labels(row.tolist()), float(probability)

    def states(self) -> Iterator[State]:
        """List the marked trees of all the plans.

        Returns
        -------
        iterator of State
            Every state of the Marked Edge Walk.

        Raises
        ------
        TooLargeError
            If there are more states than the `limits` allow.

        Examples
        --------
        >>> import mewcheck
        >>> halves = mewcheck.enumerate_plans(mewcheck.Problem("grid:2x2", 2, epsilon=0))
        >>> len(list(halves.states()))
        4
        """
        space = lifted_space(self.problem)
        return map(space.state, range(len(space)))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the plans.

        Parameters
        ----------
        path : path
            Its ending chooses the format: ``.csv``, ``.jsonl`` or ``.ben``.

        Raises
        ------
        InputError
            If the format is unknown, or the file cannot be written.

        Examples
        --------
        >>> import mewcheck
        >>> mewcheck.enumerate_plans(mewcheck.Problem("grid:2x2", 2)).write("plans.csv")
        """
        plans = self._law.plans
        write_plans(
            Path(path), self.problem.node_ids, (plans[rows] for rows in batches(*plans.shape))
        )

    @cached_property
    def _law(self) -> PlanLaw:
        return plan_law(self.problem)


def enumerate_plans(problem: Problem) -> Enumeration:
    """Count the valid plans, and find the exact distribution of their cut edges.

    Parameters
    ----------
    problem : Problem
        Small enough for its plans to be counted or listed.

    Returns
    -------
    Enumeration
        It has ``count`` and ``cut_edges``, and can list or save the plans.

    Raises
    ------
    NoPlanError
        If there is no valid plan.
    TooLargeError
        If the work would pass one of the `limits`.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.enumerate_plans(mewcheck.Problem("grid:3x3", 2, bounds=(4, 5))).count
    16
    """
    require_problem(problem)
    if is_countable(problem) and plain_plans(problem) is None:
        from mewcheck.truth.counting import PlanCounter

        counter = PlanCounter(problem)
        counts, chances = counter.plans_by_cut_edges(), counter.probability_by_cut_edges()
        return Enumeration(
            problem, {cut: Share(n, chances.get(cut, 0.0)) for cut, n in counts.items()}
        )
    law = plan_law(problem)
    cuts, which, sizes = np.unique(law.values(CutEdges()), return_inverse=True, return_counts=True)
    shares = map(Share, sizes.tolist(), np.bincount(which, law.probabilities).tolist())
    return Enumeration(problem, dict(zip(map(int, cuts), shares, strict=True)))


@takes_numpy
def draw_states(problem: Problem, count: int, *, on: On | None = None, seed: int = 0) -> list[Any]:
    """Make exact, independent draws from the target.

    Any target works where the plans can be listed; uniform, forest and cut-edge energies where
    they can be counted; spanning-tree and forest on any graph in two districts. A requirement that
    keeps one such draw in twenty may be added. Under counties the trees respect them.

    Parameters
    ----------
    problem : Problem
        What to draw from.
    count : int
        The number of draws.
    on : {"marked-trees", "forests", "plans"}, optional
        The kind of state to return; marked trees by default.
    seed : int
        The seed of every random choice.

    Returns
    -------
    list
        The states.

    Raises
    ------
    TooLargeError
        If there is no way to draw exactly from this problem.

    Examples
    --------
    >>> import mewcheck
    >>> problem = mewcheck.Problem("grid:2x3", 2, epsilon=0)
    >>> (plan,) = mewcheck.draw_states(problem, 1, on="plans")
    >>> [len(district) for district in plan]
    [3, 3]
    """
    require_problem(problem)
    require_count("count", count)
    require_count("seed", seed, least=0)
    kind, rng = kind_named(on), np.random.default_rng(seed)
    lifter = Random(int(rng.integers(2**63)))
    plans = find_truth(problem).draw_plans(count, rng).tolist()
    return [kind.lift(problem, labels, lifter) for labels in plans]
