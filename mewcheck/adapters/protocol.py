"""The messages of the line protocol, to and from our own types. See protocol.schema.json.

Decoders raise ValueError, TypeError or a LookupError on anything that the schema forbids.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from mewcheck.model.energies import Gaussian, Linear, Term
from mewcheck.model.narrowing import narrowed
from mewcheck.model.observables import CutEdges, GroupDistricts, Splits, VoteShare
from mewcheck.model.plans import Edge, State, assignment_of, components, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.requirements import Require
from mewcheck.model.steps import Position
from mewcheck.model.totals import groups_in, votes
from mewcheck.replay.recorder import MOST_OPTIONS, MOST_TREES, PLAINEST_FLOAT, too_many_trees
from mewcheck.replay.script import MOST_DRAWS, Draw, NotReplayable, Run, TooManyWays
from mewcheck.spaces.draws import DRAWS, Drawn, drawn_from
from mewcheck.spaces.forests import FORESTS
from mewcheck.spaces.kinds import SAMPLER_KINDS, kind_of
from mewcheck.spaces.listing import trees_on
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.partitions import PLANS
from mewcheck.spaces.space import Kind

VERSION = 1
MODES = ("scripted", "seeded", "plans")
_OBSERVABLES = ("cut-edges", "vote-share", "mean-median", "seats")
_REQUIRABLE = (*_OBSERVABLES, "splits", "group-districts")
_TARGETS = ("uniform", "spanning-tree", "forest", "gamma", "powers")


@dataclass(frozen=True)
class Abilities:
    modes: list[str]
    targets: list[str]
    energies: list[str]
    districts: list[int] | None
    kind: Kind
    lifts_plans: bool
    ends_only: bool
    requirements: list[str]
    counties: bool

    @classmethod
    def decode(cls, hello: dict[str, Any]) -> Abilities:
        if hello["protocol"] != VERSION:
            raise ValueError(
                f"it speaks protocol {hello['protocol']!r} and mewcheck speaks {VERSION}"
            )
        modes, targets = _list_of(str, hello["modes"]), _list_of(str, hello["targets"])
        if not set(modes) & set(MODES) or not set(targets) & set(_TARGETS):
            raise ValueError(f"it must name a mode among {MODES} and a target among {_TARGETS}")
        districts = hello.get("districts")
        energies = _list_of(str, hello.get("energies", []))
        lifts_plans = not {"scripted", "seeded"} & set(modes)
        space = hello.get("space", "marked-trees")
        lifts_plans &= space != DRAWS.name
        if (space := "plans" if lifts_plans else space) not in SAMPLER_KINDS:
            raise ValueError(f"its space must be one of {tuple(SAMPLER_KINDS)}")
        districts = None if districts is None else _list_of(int, districts)
        ends_only = lifts_plans and hello.get("ends_only") is True
        limits = _list_of(str, hello.get("requirements", [])), hello.get("counties") is True
        kind = SAMPLER_KINDS[space]
        return cls(modes, targets, energies, districts, kind, lifts_plans, ends_only, *limits)

    def lack(self, problem: Problem) -> str | None:
        if self.districts is not None and problem.districts not in self.districts:
            return f"the program does not support {problem.districts} districts"
        if (target := problem.target.family) not in self.targets:
            return f"the program does not support the target {target}"
        if not narrowed(*problem.whole_populations)[3]:
            return "the populations have too many digits to send in 64 bits; round them"
        for term in problem.target.energy:
            if _energy_name(term) not in self.energies:
                return f"the program does not support the energy {_energy_name(term) or term}"
        for name in (each.observable.name for each in problem.target.require):
            if name not in _REQUIRABLE:
                return f"the protocol cannot tell a program of a requirement on {name}"
            if name not in self.requirements:
                return f'the program does not list {name} among the "requirements" of its hello'
        if problem.county_of and not self.counties:
            return 'the program does not support counties: its hello lacks "counties": true'
        return None


def _list_of(kind: type, value: Any) -> list[Any]:
    if type(value) is not list or any(type(item) is not kind for item in value):
        raise TypeError(f"{value!r:.60} is not a list of {kind.__name__}")
    return value


def _energy_name(term: Term) -> str | None:
    if not isinstance(term, Gaussian | Linear):
        return None
    if term.observable.name not in _OBSERVABLES:
        return None
    return f"{'gaussian' if isinstance(term, Gaussian) else 'linear'}:{term.observable.name}"


def encode_problem(problem: Problem) -> dict[str, Any]:
    populations, lo, hi, _ = narrowed(*problem.whole_populations)
    target = problem.target
    required = [_encode_requirement(problem, each) for each in target.require]
    limits = {"require": required, "counties": problem.county_of}
    return {
        "nodes": len(populations),
        "edges": problem.edges,
        "populations": populations,
        "districts": problem.districts,
        "bounds": [lo, hi],
        "target": target.family,
        "forest_power": float(target.forest_power),
        "quotient_power": float(target.quotient_power),
        "energy": [_encode_term(problem, term) for term in target.energy],
        # Only where there are any, so that a program that refuses unknown keys meets none.
        **{key: value for key, value in limits.items() if value},
    }


def _encode_term(problem: Problem, term: Any) -> dict[str, Any]:
    numbers = ("mean", "beta") if isinstance(term, Gaussian) else ("slope",)
    encoded: dict[str, Any] = {"name": _energy_name(term)}
    encoded |= {name: float(getattr(term, name)) for name in numbers}
    return encoded | _encode_observable(problem, term.observable)


def _encode_requirement(problem: Problem, requirement: Require) -> dict[str, Any]:
    limits = {"min": requirement.min, "max": requirement.max}
    encoded = {name: limit for name, limit in limits.items() if limit is not None}
    observable = requirement.observable
    return {"name": observable.name, **encoded, **_encode_observable(problem, observable)}


def _encode_observable(problem: Problem, observable: Any) -> dict[str, Any]:
    if isinstance(observable, CutEdges):
        return {}
    if isinstance(observable, Splits):
        return {"labels": groups_in(problem, observable.column).tolist()}
    of_a_group = isinstance(observable, GroupDistricts)
    sides = ("group", "total") if of_a_group else ("party", "rival")
    encoded: dict[str, Any] = {s: votes(problem, getattr(observable, s)).tolist() for s in sides}
    if of_a_group:
        encoded["share"] = float(observable.share)
    if isinstance(observable, VoteShare):
        encoded["district"] = observable.district
    return encoded


def encode_position(problem: Problem, position: Position) -> Any:
    if position is None:  # where a sampler that is no chain starts
        return []
    kind, number = kind_of(position), problem.edge_numbers.__getitem__
    if kind is PLANS:
        return assignment_of(position)
    if kind is FORESTS:
        return sorted(map(number, position))
    return {
        "tree": sorted(map(number, position.tree)),
        "marked": sorted(map(number, position.marked)),
    }


def decode_position(problem: Problem, message: Any, kind: Kind = MARKED_TREES) -> Position:
    if kind is DRAWS:
        return _drawn(message if type(message) is dict else {"plans": [message]})
    if kind is PLANS:
        return plan_from_labels(_list_of(int, message))
    if kind is FORESTS:
        return _edges(problem, message)
    return State(_edges(problem, message["tree"]), _edges(problem, message["marked"]))


def _drawn(message: dict[str, Any]) -> Drawn:
    plans = _list_of(list, message["plans"])
    logs = message.get("log_weights", [0] * len(plans))
    if len(logs) != len(plans) or not all(log is None or type(log) in (int, float) for log in logs):
        raise ValueError("each plan needs one log weight: a number, or null for a failed attempt")
    pairs = zip(plans, (-math.inf if log is None else log for log in logs), strict=True)
    return drawn_from(list(pairs), lambda labels: plan_from_labels(_list_of(int, labels)))


def _edges(problem: Problem, numbers: Any) -> frozenset[Edge]:
    if min(_list_of(int, numbers), default=0) < 0:
        raise ValueError("an edge's number is negative")
    return frozenset(map(problem.edges.__getitem__, numbers))


@lru_cache(maxsize=512)
def _trees(problem: Problem, edges: frozenset[Edge]) -> dict[tuple[int, ...], int]:
    """Each spanning tree of these edges, by its edges' numbers, with its place among them."""
    nodes = len({node for edge in edges for node in edge})
    if (
        edges
        and len(components(len(problem.populations), edges)) != len(problem.populations) - nodes + 1
    ):
        raise ValueError("a tree is drawn on edges that are not connected")
    if too_many_trees(listed := tuple(sorted(edges))):
        raise TooManyWays(f"it draws one of more than {MOST_TREES:,} spanning trees")
    numbered = (
        tuple(sorted(map(problem.edge_numbers.__getitem__, tree))) for tree in trees_on(listed)
    )
    return {tree: place for place, tree in enumerate(numbered)}


def decode_run(problem: Problem, message: Any, space: Kind = MARKED_TREES) -> Run:
    if len(_list_of(list, message["draws"])) > MOST_DRAWS:
        raise NotReplayable(f"one step made over {MOST_DRAWS:,} random choices")
    draws, rounded = [], False
    for kind, size, taken, *site in message["draws"]:
        if len(site) > 1:
            raise ValueError("a draw has more than four entries")
        if kind == "accept":
            chances, inexact = _acceptance(*size) if type(size) is list else _acceptance(size, 1)
            draw, rounded = Draw("threshold", 2, chances, taken, *site), rounded or inexact
        elif kind == "index" and type(size) is int:
            draw = Draw("index", size, None, taken, *site)
        elif kind == "tree":
            trees = _trees(problem, _edges(problem, size))
            taken = trees.get(tuple(sorted(_list_of(int, taken))), -1)
            draw = Draw("index", len(trees), None, taken, *site)._replace(values=list(trees))
        else:
            raise ValueError(f"{[kind, size, taken]!r:.60} is not a draw")
        if (
            type(taken) is not int
            or not 0 <= taken < draw.options
            or (draw.chances and not draw.chances[taken])
        ):
            raise ValueError(
                f"the draw {[kind, size, taken]!r:.60} takes an option that it has not"
            )
        if type(draw.site) not in (int, str, type(None)):
            raise ValueError("a draw's site must be an integer or a string")
        if draw.options > MOST_OPTIONS:
            raise NotReplayable(f"one draw has more than {MOST_OPTIONS:,} outcomes")
        draws.append(draw)
    return Run(draws, decode_position(problem, message["state"], space), rounded)


@lru_cache(maxsize=4096)
def _acceptance(top: float, bottom: float) -> tuple[tuple[Fraction, Fraction], bool]:
    """The chances to accept and to reject, and whether they were rounded."""
    if not (math.isfinite(top) and math.isfinite(bottom) and bottom > 0):
        raise ValueError(f"the acceptance probability {top}/{bottom} is not a number")
    parts = Fraction(top), Fraction(bottom)
    chance = min(Fraction(1), max(Fraction(0), parts[0] / parts[1]))
    plain = all(part.denominator <= PLAINEST_FLOAT and abs(part) < 2**53 for part in parts)
    return (chance, 1 - chance), not plain and 0 < chance < 1
