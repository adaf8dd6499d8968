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
from mewcheck.model.observables import CutEdges, VoteShare, votes
from mewcheck.model.plans import State, assignment_of, plan_from_labels
from mewcheck.model.problem import Problem
from mewcheck.model.steps import Position
from mewcheck.replay.recorder import MOST_OPTIONS, PLAINEST_FLOAT
from mewcheck.replay.script import MOST_DRAWS, Draw, NotReplayable, Run

VERSION = 1
MODES = ("scripted", "seeded", "plans")
_TARGETS = ("uniform", "spanning-tree", "forest", "gamma")


@dataclass(frozen=True)
class Abilities:
    modes: list[str]
    targets: list[str]
    energies: list[str]
    districts: list[int] | None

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
        return cls(
            modes, targets, energies, None if districts is None else _list_of(int, districts)
        )

    def lack(self, problem: Problem) -> str | None:
        if self.districts is not None and problem.districts not in self.districts:
            return f"the program does not support {problem.districts} districts"
        if (target := problem.target.name or "gamma") not in self.targets:
            return f"the program does not support the target {target}"
        for term in problem.target.energy:
            if _energy_name(term) not in self.energies:
                return f"the program does not support the energy {_energy_name(term) or term}"
        return None


def _list_of(kind: type, value: Any) -> list[Any]:
    if type(value) is not list or any(type(item) is not kind for item in value):
        raise TypeError(f"{value!r:.60} is not a list of {kind.__name__}")
    return value


def _energy_name(term: Term) -> str | None:
    if not isinstance(term, Gaussian | Linear):
        return None
    return f"{'gaussian' if isinstance(term, Gaussian) else 'linear'}:{term.observable.name}"


def encode_problem(problem: Problem) -> dict[str, Any]:
    populations, lo, hi = problem.whole_populations
    target = problem.target
    return {
        "nodes": len(populations),
        "edges": problem.edges,
        "populations": populations,
        "districts": problem.districts,
        "bounds": [lo, hi],
        "target": target.name or "gamma",
        "forest_power": float(target.forest_power),
        "quotient_power": float(target.quotient_power),
        "energy": [_encode_term(problem, term) for term in target.energy],
    }


def _encode_term(problem: Problem, term: Any) -> dict[str, Any]:
    numbers = ("mean", "beta") if isinstance(term, Gaussian) else ("slope",)
    encoded: dict[str, Any] = {"name": _energy_name(term)}
    encoded |= {name: float(getattr(term, name)) for name in numbers}
    if not isinstance(term.observable, CutEdges):
        encoded |= {
            side: votes(problem, getattr(term.observable, side)).tolist()
            for side in ("party", "rival")
        }
    if isinstance(term.observable, VoteShare):
        encoded["district"] = term.observable.district
    return encoded


def encode_position(problem: Problem, position: Position) -> Any:
    if isinstance(position, frozenset):
        return assignment_of(position)
    number = problem.edge_numbers.__getitem__
    return {
        "tree": sorted(map(number, position.tree)),
        "marked": sorted(map(number, position.marked)),
    }


def decode_position(problem: Problem, message: Any, *, on_plans: bool = False) -> Any:
    if on_plans:
        return plan_from_labels(_list_of(int, message))
    parts = [_list_of(int, message[part]) for part in ("tree", "marked")]
    if min(parts[0] + parts[1], default=0) < 0:
        raise ValueError("an edge's number is negative")
    return State(*(frozenset(map(problem.edges.__getitem__, part)) for part in parts))


def decode_run(problem: Problem, message: Any) -> Run:
    if len(_list_of(list, message["draws"])) > MOST_DRAWS:
        raise NotReplayable(f"one step made more than {MOST_DRAWS:,} draws")
    draws, rounded = [], False
    for kind, size, taken, *site in message["draws"]:
        if kind == "accept":
            chances, inexact = _acceptance(*size) if type(size) is list else _acceptance(size, 1)
            draw, rounded = Draw("threshold", 2, chances, taken, *site), rounded or inexact
        elif kind == "index" and type(size) is int:
            draw = Draw("index", size, None, taken, *site)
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
    return Run(draws, decode_position(problem, message["state"]), rounded)


@lru_cache(maxsize=4096)
def _acceptance(top: float, bottom: float) -> tuple[tuple[Fraction, Fraction], bool]:
    """The chances to accept and to reject, and whether they were rounded."""
    if not (math.isfinite(top) and math.isfinite(bottom) and bottom > 0):
        raise ValueError(f"the acceptance probability {top}/{bottom} is not a number")
    parts = Fraction(top), Fraction(bottom)
    chance = min(Fraction(1), max(Fraction(0), parts[0] / parts[1]))
    plain = all(part.denominator <= PLAINEST_FLOAT and abs(part) < 2**53 for part in parts)
    return (chance, 1 - chance), not plain and 0 < chance < 1
