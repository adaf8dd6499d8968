"""A GerryChain proposal, with its constraints and acceptance, as `MarkovChain` runs them."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from functools import reduce
from itertools import islice, permutations
from typing import Any

from gerrychain import MarkovChain, Partition
from gerrychain.accept import always_accept
from gerrychain.constraints import Validator
from gerrychain.updaters import Tally

from mewcheck.adapters import gerrychain_balance as balance
from mewcheck.adapters.gerrychain_graphs import (
    difference,
    frozen_graph,
    own_numbers,
    unscaled_column,
)
from mewcheck.adapters.in_process import InProcessSampler
from mewcheck.adapters.wrong_inputs import missing_column, with_column
from mewcheck.errors import InputError
from mewcheck.model.plans import Plan, assignment_of, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position, StepFailed
from mewcheck.runtime.inspecting import module_name
from mewcheck.runtime.partitions import make_partitions_picklable
from mewcheck.spaces.partitions import PLANS

make_partitions_picklable()

_STEPS_TO_FAIL = 50  # a step that reads a column on one proposal in ten then does, 199 times in 200
_MOST_LABELLINGS = 120  # all, for the five districts that an exact check can hardly pass


class GerryChainSampler(InProcessSampler):
    """The parts of a GerryChain `MarkovChain`, to be run on any problem.

    Partitions are on ``problem.graph`` with its columns, have districts labelled from 0 in random
    order, and carry a ``"population"`` updater.

    Parameters
    ----------
    proposal : callable
        As for `MarkovChain`.
    constraints : callable or iterable of them
        As there, a proposal that fails one is drawn again and does not count as a step.
    acceptance : callable
        By default every proposal is accepted.
    updaters : mapping, optional
        The updaters that the others need.

    Raises
    ------
    InputError
        If `proposal` or `acceptance` is no function.

    Examples
    --------
    >>> import mewcheck
    >>> from gerrychain.proposals import ReCom
    >>> proposal = ReCom.reversible("population", 2, epsilon=0.1, max_balanced_edge_cuts=1)
    >>> problem = mewcheck.Problem("grid:2x2", 2, epsilon=0, target="forest")
    >>> run = mewcheck.sample(problem, mewcheck.GerryChainSampler(proposal), steps=3)
    >>> run.values[mewcheck.CutEdges()]
    array([[2., 2., 2.]])
    """

    kind = PLANS
    _initial: Any = None
    """The first partition of the user's own chain, whose graph, class and labels are then used."""
    _own_loop: Any = None
    """The user's chain, if its class runs the steps in a way of its own."""
    _is_on_window = _is_tied = False
    _last: tuple[Problem, Plan, Any] | None = None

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
        if isinstance(constraints, Validator):
            constraints = constraints.constraints
        self.constraints = [constraints] if callable(constraints) else list(constraints)
        self.updaters = dict(updaters or {})
        self.name = getattr(getattr(proposal, "func", proposal), "__name__", "GerryChain")

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_last": None}

    @classmethod
    def of_chain(cls, chain: MarkovChain, name: str | None = None) -> GerryChainSampler:
        first = chain.initial_partition
        if chain.proposal_fn is None or first is None:
            raise InputError("the MarkovChain needs its proposal and its initial partition")
        sampler = cls(
            chain.proposal_fn, chain.constraints, chain.acceptance_fn, updaters=first.updaters
        )
        sampler._initial, sampler.name = first, name or sampler.name
        if type(chain).__iter__ is not MarkovChain.__iter__:
            sampler._own_loop = chain
        return sampler

    def own_problem(self) -> dict[str, Any]:
        """The arguments of `Problem` that the user's own chain settles."""
        if self._initial is None:
            return {}
        graph = self._initial.graph
        column = next(iter(balance.population_columns(self.proposal, self.updaters)), None)
        people = [graph.node_data(node).get(column, 1) for node in graph.node_indices]
        whole = all(isinstance(count, int) or float(count).is_integer() for count in people)
        bounds = balance.bounds_of(self.proposal, self.constraints, self.updaters, whole=whole)
        districts = len(self._initial.parts)
        return {"graph": self._initial, "districts": districts, "pop_col": column, "bounds": bounds}

    def own_start(self, problem: Problem) -> Plan:
        return self._plan(problem, self._initial)

    def tallied_columns(self) -> list[str]:
        return [name for each in self.updaters.values() for name in getattr(each, "fields", [])]

    def moves_offered(self, problem: Problem, start: Plan, steps: int) -> list[tuple[Plan, bool]]:
        """Each other plan of the problem that a walk proposes, and whether the chain lets it in."""
        valid, other, moves, now = Validator(self.constraints), copy(self), [], start

        def accept(partition: Any, *, rng: Any) -> bool:
            nonlocal now
            accepted = bool(valid(partition) and _with_rng(self.acceptance, partition, rng))
            if (plan := self._plan(problem, partition)) != now and not PLANS.defect(problem, plan):
                moves.append((plan, accepted))
            now = plan if accepted else now
            return accepted

        vars(other).update(constraints=[], acceptance=accept, _own_loop=None)
        with other.running(problem):
            other.walks(problem, [start], records=1, thin=steps, seed=0)
        return moves

    def unsupported(self, problem: Problem) -> str | None:
        """A chain's code is written for its graph, so a failure on another would mean nothing."""
        if self._initial is None or self._is_on_window:
            return None
        columns = balance.population_columns(self.proposal, self.updaters)
        reason = difference(problem, self._initial, columns)
        return reason and (
            f"{reason}; leave out what the chain settles itself, or give its proposal, constraints "
            "and acceptance to mewcheck.GerryChainSampler to run them on other problems"
        )

    @property
    def code(self) -> Any:
        return self.proposal, self.acceptance, self.constraints, self.updaters, self._own_loop

    def proposal_for(self, problem: Problem) -> Callable[..., Any]:
        return self.proposal

    def walks(
        self, problem: Problem, starts: Sequence[Position], *, records: int, thin: int, seed: int
    ) -> list[list[Position]]:
        walks: list[list[Position]] = []
        with self.seeded(seed) as rng:
            for start in starts:
                order = rng.sample(range(problem.districts), problem.districts)
                first = self.call(self._start, problem, start, order, start=start)
                chain = self.call(self._chain, problem, first, records * thin, rng, start=start)
                walks.append([])
                for _ in range(records):
                    for _ in range(thin):
                        partition = self.call(next, chain, start=start)
                    walks[-1].append(start := self._plan(problem, partition))
        return walks

    def one_step(self, problem: Problem, position: Plan, rng: Any) -> Plan:
        """With districts labelled in order. Real runs show whether the labels matter."""
        last, self._last = self._last, None
        if not (last and last[0] is problem and last[1] is position):
            order = range(problem.districts)
            first = self.call(self._start, problem, position, order, start=position)
            last = problem, position, first
        first = last[2]
        partition = self.call(lambda: next(self._chain(problem, first, 1, rng)), start=position)
        if self._plan(problem, first) == position:  # or else it was changed in place
            self._last = last
        return position if self._last and partition is first else self._plan(problem, partition)

    def _chain(self, problem: Problem, first: Any, steps: int, rng: Any) -> Iterator[Any]:
        parts = self.proposal_for(problem), self.constraints, self.acceptance
        if self._own_loop is None:
            return islice(MarkovChain(*parts, first, steps + 1, rng=rng), 1, None)
        return _by_its_own_loop(self._own_loop, parts, first, steps, rng)

    def _graph(self, problem: Problem) -> tuple[Any, Sequence[int]]:
        """The graph to run on, and its number for each of the problem's nodes."""
        if self._initial is None or self._is_on_window:
            return frozen_graph(problem), range(len(problem.node_ids))
        return self._initial.graph, own_numbers(problem, self._initial.graph)

    def _start(self, problem: Problem, plan: Plan, order: Sequence[int]) -> Any:
        """The labels are our choice, so others are tried where a constraint refuses them."""
        first, valid = self._partition(problem, plan, order), Validator(self.constraints)
        if self._initial is None or valid(first):
            return first
        orders = islice(permutations(order), 1, _MOST_LABELLINGS)
        return next(filter(valid, (self._partition(problem, plan, o) for o in orders)), first)

    def _partition(self, problem: Problem, plan: Plan, order: Sequence[int]) -> Any:
        graph, nodes = self._graph(problem)
        own = [] if self._initial is None else list(self._initial.parts)
        names = own if len(own) == problem.districts else range(problem.districts)
        labels = dict(zip(nodes, (names[order[k]] for k in assignment_of(plan)), strict=True))
        if self._initial is None:
            tally = Tally(unscaled_column(problem), alias="population")
            return Partition(graph, labels, {"population": tally} | self.updaters)

        def afresh(partition: Any) -> Any:  # a subclass's constructor may take anything
            Partition.__init__(partition, graph, labels, self.updaters, use_default_updaters=False)
            return partition

        if not _has_own_attributes(self._initial):
            return afresh(copy(self._initial))
        parent = afresh(copy(self._initial)) if self._is_on_window else self._initial
        return afresh(copy(_flipped(parent, labels)))

    def _plan(self, problem: Problem, partition: Any) -> Plan:
        label_of = partition.assignment.mapping.__getitem__
        return plan_from_labels(map(label_of, self._graph(problem)[1]))

    def require_fit(self, problem: Problem, start: Position) -> None:
        def failure(problem: Problem) -> StepFailed | None:
            try:
                self.walks(problem, [start], records=1, thin=_STEPS_TO_FAIL, seed=0)
            except StepFailed as error:
                return error
            return None

        with self.running(problem):
            error = (first := failure(problem)) and first.__cause__
            if isinstance(error, KeyError) and isinstance(column := error.args[0], str):
                if "updater" in column:
                    raise InputError(
                        f"{self.name} lacks an updater: {column}; give it in updaters="
                    )
                if str(failure(with_column(problem, column))) != str(first):
                    raise missing_column(self.name, problem, column, error)

    def on_window(self, problem: Problem, window: Problem) -> GerryChainSampler:
        """Bounds that are the problem's become the window's. Any others tie it to its graph."""
        whole = all(isinstance(people, int) for people in problem.populations)
        own = balance.bounds_of(self.proposal, self.constraints, self.updaters, whole=whole)
        other = copy(self)
        other._is_on_window, other._last = True, None
        other._is_tied = not (own and all(map(math.isclose, own, problem.bounds)))
        if not other._is_tied:
            other.proposal, other.constraints = balance.with_bounds(
                self.proposal, self.constraints, self.updaters, *window.bounds
            )
        return other

    def tie(self, window: Problem, start: Position) -> str | None:
        if self._is_tied:
            return "its population bounds are not the problem's, or cannot be set for a window"
        if _has_own_attributes(self._initial):
            return f"its {type(self._initial).__name__} has attributes that were made for it"
        weighs = window.target.energy or window.target.is_limited
        return "it does not read its weights from the problem" if weighs else None

    def without_redraws(self) -> GerryChainSampler | None:
        if not self.constraints:
            return None
        valid, other = Validator(self.constraints), copy(self)
        proposal_for = self.proposal_for

        def staying(problem: Problem) -> Callable[..., Any]:
            def propose(partition: Any, *, rng: Any) -> Any:
                proposed = _with_rng(proposal_for(problem), partition, rng)
                return proposed if valid(proposed) else partition

            return propose

        def accept(partition: Any, *, rng: Any) -> bool:
            return partition.parent is None or bool(_with_rng(self.acceptance, partition, rng))

        vars(other).update(proposal_for=staying, constraints=[], acceptance=accept)
        return other


def _by_its_own_loop(own: Any, parts: Any, latest: Any, steps: int, rng: Any) -> Iterator[Any]:
    """It may leave some steps out, so it is begun again until it has given enough."""
    proposal, constraints, acceptance = parts
    while True:
        chain = object.__new__(type(own))
        vars(chain).update(vars(own))
        MarkovChain.__init__(chain, proposal, constraints, acceptance, latest, steps + 1, rng=rng)
        for latest in islice(chain, 1, None):
            yield latest


def _with_rng(function: Callable[..., Any], partition: Any, rng: Any) -> Any:
    """Code from before GerryChain 1.0 takes no generator."""
    parameters = inspect.signature(function).parameters
    takes = "rng" in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return function(partition, rng=rng) if takes else function(partition)


def _has_own_attributes(partition: Any) -> bool:
    """Those of GerryChain's own classes do not depend on the plan."""
    if partition is None or module_name(type(partition)).startswith("gerrychain."):
        return False
    state: Any = object.__getstate__(partition)  # its dictionary and its slots
    return bool(state[0] or state[1].keys() - Partition.__slots__)


def _flipped(parent: Any, labels: dict[int, Any]) -> Any:
    """By the class's own `flip`, which brings what it keeps about the plan up to date."""
    flips = {node: part for node, part in labels.items() if parent.assignment[node] != part}
    for moves in ([flips], [{node: part} for node, part in flips.items()]):
        with suppress(Exception):  # it may take only one node at a time, or have no use for flips
            return reduce(lambda partition, move: partition.flip(move), moves, parent)
    return parent
