"""A graph, a number of districts, population bounds and a target."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from hashlib import sha256
from typing import Any, NoReturn, Self

import networkx as nx
import numpy as np

from mewcheck.errors import InputError, NoPlanError, require_count, some_of
from mewcheck.io.graphs.corners import corner_contacts
from mewcheck.io.graphs.sources import read_graph
from mewcheck.io.text.code_pages import garblings
from mewcheck.model.columns import Exact, counts_in, exact_number, find_column, show_number
from mewcheck.model.counties import county_numbers
from mewcheck.model.energies import Custom, as_terms
from mewcheck.model.plans import Plan, as_plan
from mewcheck.model.region import Region
from mewcheck.model.requirements import Require
from mewcheck.model.targets import Target
from mewcheck.runtime.numbers import takes_numpy

_WITHOUT_DISTRICTS = (
    "graph",
    "node_ids",
    "populations",
    "edges",
    "name",
    "target",
    "county_of",
    "stated",
    "_epsilon",
)


class Problem(Region):
    """What a sampler is asked to draw from. Immutable, hashable and picklable.

    A plan's weight is exp(energy) · (∏t)^A · t(Q)^B. Here ∏t is the product of the districts'
    numbers of spanning trees, and t(Q) the number of ways to join those into one tree. An audit
    takes what is not given here from a file that records its districts, bounds or target.

    Parameters
    ----------
    graph : str, path, graph or Partition
        Any source of `read_graph`, or its result.
    districts : int, optional
        2 by default. A redist map brings its own, with its bounds and population.
    epsilon : float, str or Fraction, optional
        Allow populations within epsilon · ideal of the ideal, inclusive.
    bounds : tuple, optional
        The least and greatest population, in place of `epsilon`. With neither, any is allowed.
    pop_col : str, optional
        The column of populations. Without it, each node counts as one.
    where : mapping, optional
        Keep only the nodes whose columns have these values.
    target : {"uniform", "forest", "spanning-tree"}, optional
        These have (A, B) = (0, 0), (1, 0) and (1, 1). The default is uniform.
    gamma : float, str or Fraction, optional
        A = B = 1 − gamma, in place of `target`.
    powers : tuple, optional
        (A, B), in place of either.
    energy : str, Gaussian, Linear, callable or sequence of them, optional
        Terms that are added up, such as ``"linear:cut-edges,slope=-0.5"``. A function takes a
        plan and returns a number. A plan on which it is −∞ has no weight.
    require : str, Require or sequence of them, optional
        Such as ``"cut-edges,max=34"``. A plan that breaks one has no weight.
    counties : str, optional
        The column of counties. Only the spanning trees that respect them count, and a plan that
        none of those gives has no weight.

    Attributes
    ----------
    graph : networkx.Graph
        On nodes 0..n−1, in the input's order and with its columns.
    node_ids : tuple
        The input's own name for each node.
    populations : tuple
        By node.
    county_of : tuple
        With `counties`, each node's county as a number.

    Raises
    ------
    InputError
        If an argument cannot be used, a column is missing or the graph is disconnected.
    NoPlanError
        If the districts plainly cannot hold the population within the bounds.

    Examples
    --------
    >>> import mewcheck
    >>> mewcheck.Problem("grid:3x3", districts=2, epsilon=0.2).bounds
    (4, 5)
    """

    target: Target
    name: str
    stated: frozenset[str] = frozenset({"districts", "bounds", "powers", "energy"})
    """What the user gave. A file of plans may settle the rest."""
    any_trees: bool = False
    """Whether a state's tree need not respect the counties; see `spaces.county_trees`."""
    _epsilon: object = None
    _hash: int

    @takes_numpy
    def __init__(
        self,
        graph: Any,
        districts: int | None = None,
        *,
        epsilon: float | str | Fraction | None = None,
        bounds: tuple[Any, Any] | None = None,
        pop_col: str | None = None,
        where: Mapping[str, object] | None = None,
        target: str | None = None,
        gamma: float | str | Fraction | None = None,
        powers: tuple[Any, Any] | None = None,
        energy: Any = None,
        require: Any = None,
        counties: str | None = None,
    ) -> None:
        source = read_graph(graph)
        notes = list(source.graph.get("notes", []))
        ids = _select(source, where or {}, notes)
        numbered = _numbered(source, ids)
        if notes:
            numbered.graph["notes"] = notes
        _require_connected(numbered, ids)
        # A map's own districts and bounds are those of the whole of it.
        defaults = source.graph.get("defaults", {})
        if pop_col is None:
            pop_col = defaults.get("pop_col")
        own = defaults if len(ids) == len(source) else {}
        given = {
            "districts": (districts, own.get("districts")),
            "bounds": (epsilon, bounds),
            "powers": (target, gamma, powers),
            "energy": as_terms(energy),
        }
        stated = frozenset(n for n, values in given.items() if any(v is not None for v in values))
        if districts is None:
            districts = own.get("districts", 2)
        as_made = (districts, pop_col) == (own.get("districts"), own.get("pop_col"))
        if epsilon is None and bounds is None and "bounds" in defaults:
            if not as_made:
                raise InputError(
                    "the map's own bounds are for all of it, with its own districts and "
                    "population; give epsilon or bounds"
                )
            bounds = defaults["bounds"]
        populations = (1,) * len(ids) if pop_col is None else counts_in(numbered, pop_col, ids)
        selection = [f"{column}={value}" for column, value in (where or {}).items()]
        weights = Target.parse("uniform" if target is None else target, gamma, energy, powers)
        vars(self).update(
            stated=stated,
            _epsilon=epsilon,
            graph=numbered,
            node_ids=ids,
            populations=populations,
            target=weights.limited(require, counties),
            edges=tuple(numbered.edges),
            name=" ".join([str(source.name) or f"{len(ids)}-node graph", *selection]),
        )
        self._divide(districts, bounds)
        self._number_counties()
        for term in (*self.target.energy, *self.target.require):
            if not isinstance(term, Custom):
                measured = term.observable if isinstance(term, Require) else term
                measured.values(self, np.zeros((1, len(ids)), dtype=int))  # names a bad column now

    def _number_counties(self) -> None:
        column = self.target.counties
        vars(self)["county_of"] = None if column is None else county_numbers(self, column)

    def _divide(self, districts: int, bounds: Any) -> None:
        require_count("districts", districts)
        if districts > (nodes := len(self.node_ids)):
            raise InputError(
                f"districts={districts} is more than the graph's {nodes} nodes; ask for fewer"
            )
        limits = _bounds(self.populations, int(districts), self._epsilon, bounds)
        vars(self).update(districts=int(districts), bounds=limits)
        vars(self)["_hash"] = hash((self.edges, self.populations, self.districts, self.bounds))
        self._require_room()

    def with_defaults(self, districts: int | None, bounds: Any, target: Target | None) -> Self:
        """With these in place of whatever was not `stated`. None changes nothing."""
        other, stated = self, self.stated
        districts = self.districts if "districts" in stated else districts or self.districts
        if "bounds" in stated or bounds is None:
            bounds = self.bounds
        if (districts, bounds) != (self.districts, self.bounds):
            other = object.__new__(type(self))
            vars(other).update({name: getattr(self, name) for name in _WITHOUT_DISTRICTS})
            other._divide(districts, bounds if self._epsilon is None else None)
        if target and "powers" not in stated:
            energy = self.target.energy if "energy" in stated else target.energy
            own = self.target
            target = target.limited(own.require or target.require, own.counties or target.counties)
            other = other.with_target(replace(target, energy=energy))
            vars(other)["stated"] = stated
        return other

    def weight(self, plan: Plan) -> Fraction | float:
        """The weight of a plan under the target.

        Parameters
        ----------
        plan : frozenset of frozenset of int
            The nodes of each district. A label for each node or a `Partition` serves too.

        Returns
        -------
        Fraction or float
            A `Fraction` wherever it is rational. The bounds are not tested.

        Raises
        ------
        InputError
            If `plan` cannot be read as a plan of this graph.

        Examples
        --------
        >>> import mewcheck
        >>> mewcheck.Problem("grid:2x3", 2, target="forest").weight([0, 0, 1, 0, 0, 1])
        Fraction(4, 1)
        """
        return _weight(self, as_plan(self.node_ids, plan))

    def log_weight(self, plan: Plan) -> float:
        """The natural logarithm of `weight`, for weights past a float's range.

        Parameters
        ----------
        plan : frozenset of frozenset of int
            As for `weight`.

        Returns
        -------
        float
            The logarithm.

        Raises
        ------
        InputError
            If `plan` cannot be read as a plan of this graph.

        Examples
        --------
        >>> import mewcheck
        >>> problem = mewcheck.Problem("grid:2x3", 2, target="forest")
        >>> round(problem.log_weight([0, 0, 1, 0, 0, 1]), 3)
        1.386
        """
        return _log_weight(self, as_plan(self.node_ids, plan))

    def why_no_weight(self, plan: Plan) -> str | None:
        """Say which constraint gives a plan a weight of zero.

        Parameters
        ----------
        plan : frozenset of frozenset of int
            A plan with connected districts, or a label for each node. Balance is not tested.

        Returns
        -------
        str or None
            The reason, or None if the plan has weight.

        Raises
        ------
        InputError
            If `plan` cannot be read as a plan of this graph.

        Examples
        --------
        >>> from mewcheck import Problem
        >>> Problem("grid:2x3", require="cut-edges,max=2").why_no_weight([0, 0, 0, 1, 1, 1])
        'cut-edges is 3, against --require cut-edges,max=2'
        """
        if not self.target.may_forbid:
            return None
        return _why_no_weight(self, as_plan(self.node_ids, plan))

    def with_target(self, target: Target) -> Self:
        """The same graph and bounds under another target."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), target=target, stated=self.stated | {"powers", "energy"})
        if target.counties != self.target.counties:
            other._number_counties()
        return other

    def no_plan_error(self) -> NoPlanError:
        return NoPlanError(
            f"no balanced plan exists for {self}: no contiguous districts meet the bounds; "
            "widen them"
        )

    def no_weight_error(self, reason: str | None) -> NoPlanError:
        """For balanced plans of which none has weight. `reason` is why one of them has none."""
        return NoPlanError(
            f"every balanced plan has a weight of zero for {self}. In one of them {reason}; "
            "loosen that constraint, or widen the population bounds"
        )

    def _require_room(self) -> None:
        scaled, lo, hi = self.whole_populations
        span = "..".join(map(show_number, self.bounds))
        if not lo * self.districts <= sum(scaled) <= hi * self.districts:
            raise NoPlanError(
                f"no balanced plan exists: {self.districts} districts within bounds {span} cannot "
                f"hold a population of {show_number(sum(self.populations))}; widen the bounds"
            )
        if max(scaled) > hi:
            node = scaled.index(max(scaled))
            raise NoPlanError(
                f"no balanced plan exists: node {self.node_ids[node]!r} alone has population "
                f"{show_number(self.populations[node])}, above the bounds {span}; widen them"
            )

    def __str__(self) -> str:
        districts = f"{self.districts} district{'s' * (self.districts != 1)}"
        return (
            f"{self.name}, {districts}, {'..'.join(map(show_number, self.bounds))}, {self.target}"
        )

    def __repr__(self) -> str:
        return f"<Problem {self}>"

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Problem) and self._key == other._key)

    @property
    def _key(self) -> tuple[object, ...]:
        shape = (self.edges, self.populations, self.districts, self.bounds)
        return (self.target, self.any_trees, shape, self.node_ids, self._columns)

    @cached_property
    def _columns(self) -> bytes:
        # Samplers may read any column, so problems that differ in one must not share a cache.
        rows = [[c for c in row.items() if c[0] != "geometry"] for row in self.graph.nodes.values()]
        return sha256(repr([rows, self.graph.edges.data()]).encode()).digest()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Problem is immutable; make a new one to change {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)


def with_bounds_unstated(problem: Problem) -> Problem:
    """For bounds that were read out of a sampler, and not given by its user."""
    other = problem.with_target(problem.target)
    vars(other).update(stated=problem.stated - {"bounds"})
    return other


def with_column(problem: Problem, name: str, values: Sequence[object]) -> Problem:
    """The same problem with a value for each node in one more column, such as a file's counties."""
    graph, other = nx.Graph(problem.graph), problem.with_target(problem.target)
    nx.set_node_attributes(graph, dict(enumerate(values)), name)
    vars(other).update(graph=nx.freeze(graph), stated=problem.stated)
    vars(other).pop("_columns", None)
    return other


@lru_cache(maxsize=2048)
def _weight(problem: Problem, plan: Plan) -> Fraction | float:
    return problem.target.weight(problem, plan)


@lru_cache(maxsize=2048)
def _log_weight(problem: Problem, plan: Plan) -> float:
    return problem.target.log_weight(problem, plan)


@lru_cache(maxsize=256)
def _why_no_weight(problem: Problem, plan: Plan) -> str | None:
    return problem.target.why_no_weight(problem, plan)


def _select(graph: nx.Graph, where: Mapping[str, object], notes: list[str]) -> tuple[Hashable, ...]:
    nodes = list(graph)
    for name, wanted in where.items():
        column = find_column(graph, name)
        values = {node: graph.nodes[node].get(column) for node in nodes}
        nodes = [node for node, value in values.items() if _matches(value, wanted)]
        if not nodes and (misread := garblings(str(wanted))):
            nodes = [node for node, value in values.items() if str(value).strip() in misread]
            if nodes:
                page = misread[str(values[nodes[0]]).strip()]
                notes.append(f"{column}={wanted} was matched in {page}; give --encoding {page}.")
        if not nodes:
            seen = some_of(dict.fromkeys(map(str, values.values())))
            raise InputError(f"no node has {column}={wanted}; choose from {seen}")
    if not nodes:
        raise InputError("the graph has no nodes; check that it is the right file")
    return tuple(nodes)


def _matches(value: object, wanted: object) -> bool:
    if isinstance(value, str) or exact_number(value) is None:
        return str(value).strip() == str(wanted).strip()
    return exact_number(value) == exact_number(wanted)


def _numbered(source: nx.Graph, ids: tuple[Hashable, ...]) -> nx.Graph:
    number = {node: index for index, node in enumerate(ids)}
    graph = nx.Graph()
    graph.graph.update(source.graph)
    graph.add_nodes_from((number[node], source.nodes[node]) for node in ids)
    for u, node in enumerate(ids):
        later = sorted(number[other] for other in source[node] if number.get(other, -1) > u)
        graph.add_edges_from((u, v, source[node][ids[v]]) for v in later)
    return nx.freeze(graph)


def _require_connected(graph: nx.Graph, ids: tuple[Hashable, ...]) -> None:
    pieces = sorted(nx.connected_components(graph), key=len, reverse=True)
    if len(pieces) > 1:
        apart = [repr(ids[node]) for piece in pieces[1:] for node in sorted(piece)]
        what = f"node {apart[0]} is an island" if len(apart) == 1 else f"nodes {some_of(apart)} lie"
        if nx.is_connected(nx.compose(graph, nx.Graph(corner_contacts(graph, ids) or []))):
            raise InputError(
                f"the graph is disconnected: {what} apart from the rest but for contacts at a "
                "corner; count those with --adjacency queen, or give --bridge-islands"
            )
        raise InputError(
            f"the graph is disconnected: {what} apart from the rest; "
            "join it with --bridge-islands (read_graph(..., bridge_islands=True)), add an edge, "
            "or remove what is cut off"
        )


def _bounds(
    populations: tuple[Exact, ...], districts: int, epsilon: object, bounds: Any
) -> tuple[Exact, Exact]:
    if epsilon is not None and bounds is not None:
        raise InputError("epsilon and bounds both set the balance; give only one of them")
    if bounds is not None:
        pair = [exact_number(bound) for bound in bounds] if isinstance(bounds, tuple | list) else []
        if len(pair) != 2 or pair[0] is None or pair[1] is None or not 0 <= pair[0] <= pair[1]:
            raise InputError(f"bounds={bounds!r} must be two numbers with 0 <= lo <= hi")
        return pair[0], pair[1]
    if epsilon is None:
        return 0, sum(populations)
    tolerance = exact_number(epsilon)
    if tolerance is None or not 0 <= tolerance < 1:
        percent = exact_number(str(epsilon).rstrip("% "))
        meant = percent is not None and 0 < percent < 100
        hint = f"for {percent}% write {float(percent or 0) / 100:g}" if meant else "5% is 0.05"
        raise InputError(f"epsilon={epsilon} must be a fraction from 0 to below 1; {hint}")
    ideal = Fraction(sum(populations), districts)
    lo, hi = ideal * (1 - tolerance), ideal * (1 + tolerance)
    if all(isinstance(population, int) for population in populations):
        return math.ceil(lo), math.floor(hi)
    return lo, hi
