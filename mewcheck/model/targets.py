"""The distribution that a sampler claims: w = exp(J) · (∏t)^a · t(Q)^b."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import fmpz
from numpy.typing import NDArray

from mewcheck.errors import InputError, require_choice
from mewcheck.model import trees
from mewcheck.model.columns import Exact, exact_number, show_number
from mewcheck.model.counties import county_defect, fit_counties
from mewcheck.model.energies import Custom, CutEdgeTilt, Term, as_terms
from mewcheck.model.far_fractions import RoundedFraction, times_power_of_two
from mewcheck.model.far_fractions import log_of as log_of
from mewcheck.model.observables import CutEdges
from mewcheck.model.plans import Assignments, Plan, assignment_of, batches
from mewcheck.model.region import Region
from mewcheck.model.requirements import Require, as_requirements

NAMED_POWERS = {"uniform": (0, 0), "spanning-tree": (1, 1), "forest": (1, 0)}

# exp() of anything larger in size leaves the range of a float.
_FLOAT_LOG_RANGE = 700
_LARGEST_LOG = 1e300  # a float still holds it in base 2
_LARGEST_POWER = 100  # exact weights have this many times the digits of τ, which has thousands


@dataclass(frozen=True)
class Target:
    forest_power: Exact
    quotient_power: Exact
    energy: tuple[Term, ...] = ()
    require: tuple[Require, ...] = ()
    counties: str | None = None
    """The column of their labels."""

    @classmethod
    def parse(cls, name: str, gamma: object, energy: object, powers: object = None) -> Target:
        require_choice("target", name, NAMED_POWERS)
        if powers is not None:
            pair = _powers(powers)
            if gamma is not None or (name != "uniform" and NAMED_POWERS[name] != pair):
                other = f"target={name!r}" if gamma is None else f"gamma={gamma}"
                raise InputError(f"powers and {other} both set the tree weights; give only one")
            return cls(*pair, as_terms(energy))
        if gamma is None:
            return cls(*NAMED_POWERS[name], as_terms(energy))
        exact = exact_number(gamma)
        if exact is None or not 0 <= exact <= 1:
            raise InputError(f"gamma={gamma!r} must be a number from 0 to 1")
        if name != "uniform" and NAMED_POWERS[name] != (1 - exact, 1 - exact):
            raise InputError(
                f"gamma={gamma} contradicts target={name!r}, as each sets the weights; give only "
                "one of them"
            )
        return cls(1 - exact, 1 - exact, as_terms(energy))

    def limited(self, require: object, counties: object) -> Target:
        if not isinstance(counties, str | None):
            raise InputError(f"counties={counties!r:.60} must be the name of a column of the graph")
        return replace(self, require=as_requirements(require), counties=counties)

    @property
    def is_limited(self) -> bool:
        """Whether it has counties or a requirement."""
        return bool(self.require) or self.counties is not None

    @property
    def may_forbid(self) -> bool:
        """Whether a balanced plan can lack weight, if only by a Python energy."""
        return self.is_limited or any(isinstance(term, Custom) for term in self.energy)

    @property
    def name(self) -> str | None:
        """The named target with these tree powers, energy aside; None for other powers."""
        powers = (self.forest_power, self.quotient_power)
        return next((name for name, known in NAMED_POWERS.items() if known == powers), None)

    @property
    def family(self) -> str:
        """Its name, "gamma" for another power of τ from 0 to 1, or else "powers"."""
        of_tau = 0 <= self.forest_power == self.quotient_power <= 1
        return self.name or ("gamma" if of_tau else "powers")

    def __str__(self) -> str:
        numbers = {
            "gamma": [1 - self.forest_power],
            "powers": [self.forest_power, self.quotient_power],
        }
        base = " ".join([self.family, *map(show_number, numbers.get(self.family, []))])
        return ", ".join([" + ".join([base, *map(str, self.energy)]), *self.limits])

    @property
    def limits(self) -> list[str]:
        """Its counties and requirements, in words."""
        counties = [f"counties {self.counties}"] if self.counties is not None else []
        return counties + [f"require {each}" for each in self.require]

    @property
    def sees_only_cut_edges(self) -> bool:
        """Whether the energy and the requirements do, if there are any. Counties see more."""
        seen = (getattr(each, "observable", None) for each in (*self.energy, *self.require))
        return self.counties is None and all(isinstance(each, CutEdges) for each in seen)

    def energy_on_cut_edges(self, counts: NDArray[np.integer]) -> NDArray[np.float64]:
        """J at each count, or −∞ if it is not allowed, where `sees_only_cut_edges`."""
        terms = (
            term.of(counts.astype(float)) for term in self.energy if not isinstance(term, Custom)
        )
        barred = (np.where(each.allows(counts), 0, -np.inf) for each in self.require)
        return sum((*terms, *barred), np.zeros(len(counts)))

    def have_weight(self, problem: Region, plans: Assignments) -> NDArray[np.bool_]:
        """Whether each balanced plan has weight."""
        tests = [each.met_by for each in self.require]
        tests += [fit_counties] if self.counties is not None else []
        tests += [term.allows for term in self.energy if isinstance(term, Custom)]
        found = np.ones(len(plans), dtype=bool)
        for test in tests:
            left = np.flatnonzero(found)
            for rows in batches(len(left), len(problem.edges)):
                found[left[rows]] = test(problem, plans[left[rows]])
        return found

    def why_no_weight(self, problem: Region, plan: Plan) -> str | None:
        if defect := self.broken_limit(problem, plan):
            return defect
        for term in self.energy:
            if isinstance(term, Custom) and term.at(plan) == -math.inf:
                return f"the energy {term} is -inf"
        return None

    def broken_limit(self, problem: Region, plan: Plan) -> str | None:
        """How a balanced plan breaks a requirement or the counties, as a clause."""
        for each in self.require:
            values = each.observable.values(problem, np.array([assignment_of(plan)]))
            if not each.allows(values)[0]:
                return f"{each.observable.name} is {values[0]:.12g}, against --require {each}"
        if self.counties is not None and (defect := county_defect(problem, self.counties, plan)):
            return f"{defect}, against --counties {self.counties}"
        return None

    def tree_weight(self, problem: Region, plan: Plan) -> Fraction | float:
        """The weight without its energy."""
        forests = trees.forest_count(problem, plan) if self.forest_power else 1
        quotients = trees.quotient_count(problem, plan) if self.quotient_power else 1
        factors = [(forests, self.forest_power), (quotients, self.quotient_power)]
        if self.forest_power == self.quotient_power:
            factors = [(forests * quotients, self.forest_power)]
        exact = [_rational_power(count, power) for count, power in factors]
        if all(exact):
            return math.prod(filter(None, exact), start=Fraction(1))
        return _exp(sum(power * math.log(count) for count, power in factors))

    def weight(self, problem: Region, plan: Plan) -> Fraction | float:
        if self.broken_limit(problem, plan):
            return Fraction(0)
        weight = self.tree_weight(problem, plan)
        for term in self.energy:
            if isinstance(term, CutEdgeTilt) and isinstance(weight, Fraction):
                weight *= term.base ** len(trees.quotient_edges(problem, plan))
            elif term.values(problem, np.array([assignment_of(plan)]))[0] != 0:
                return _exp(self.log_weight(problem, plan))
        return weight

    def log_weight(self, problem: Region, plan: Plan) -> float:
        if self.broken_limit(problem, plan):
            return -math.inf
        total = 0.0
        if self.energy:
            row = np.array([assignment_of(plan)])
            total += sum(float(term.values(problem, row)[0]) for term in self.energy)
        if self.forest_power:
            total += self.forest_power * trees.log_forest_count(problem, plan)
        if self.quotient_power:
            total += self.quotient_power * math.log(trees.quotient_count(problem, plan))
        return total


def _powers(given: object) -> tuple[Exact, Exact]:
    pair = list(map(exact_number, given)) if isinstance(given, tuple | list) else []
    usable = [p for p in pair if p is not None and -_LARGEST_POWER <= p <= _LARGEST_POWER]
    if not len(pair) == len(usable) == 2:
        raise InputError(
            f"powers={given!r} must be two numbers from -{_LARGEST_POWER} to {_LARGEST_POWER}: "
            "the power of the districts' tree counts, and that of the ways to join the districts"
        )
    return usable[0], usable[1]


def _rational_power(count: int, power: Exact) -> Fraction | None:
    # A root above the count's length in bits is whole only for a count of 1.
    root = int(fmpz(count).root(min(power.denominator, count.bit_length())))
    if root == count == 1 or (root > 1 and root**power.denominator == count):
        return Fraction(root) ** power.numerator
    return None


def is_exact(weight: object) -> bool:
    return isinstance(weight, Fraction) and not isinstance(weight, RoundedFraction)


def normalised(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Probabilities in proportion to exp(logs)."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _exp(power: float) -> Fraction | float:
    if power == -math.inf:
        return Fraction(0)
    if abs(power) < _FLOAT_LOG_RANGE:
        return math.exp(power)
    twos, rest = divmod(max(-_LARGEST_LOG, min(power, _LARGEST_LOG)), math.log(2))
    return times_power_of_two(Fraction(math.exp(rest)), int(twos))
