"""Terms of the energy J. A target weights a plan by exp(J), so higher is likelier."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mewcheck.errors import InputError
from mewcheck.model.observables import CutEdges, Observable, require_observable
from mewcheck.model.plans import Assignments, Plan, plan_from_labels
from mewcheck.model.region import Region
from mewcheck.model.spelling import parse
from mewcheck.runtime.numbers import as_python


def _validate(term: Gaussian | Linear, *numbers: str) -> None:
    require_observable(term.observable)
    for name in numbers:
        object.__setattr__(term, name, value := as_python(getattr(term, name)))
        if not isinstance(value, int | float | Fraction) or not math.isfinite(value):
            raise InputError(f"{name}={value!r} must be a finite number")


@dataclass(frozen=True)
class Gaussian:
    """The energy −beta · (observable − mean)², which draws plans toward a value.

    Parameters
    ----------
    observable : CutEdges, VoteShare, MeanMedian, Seats, GroupHinge, Splits or Isoperimetric
        What is measured on each plan.
    mean : float
        The value that is favoured.
    beta : float
        How strongly; the curve's variance is 1 / (2 beta).

    Raises
    ------
    InputError
        If `observable` is none of those, or a number is not finite.

    Examples
    --------
    >>> import mewcheck
    >>> energy = mewcheck.Gaussian(mewcheck.CutEdges(), mean=5, beta=0.5)
    >>> mewcheck.Problem("grid:2x3", 2, energy=energy).log_weight([0, 0, 0, 1, 1, 1])
    -2.0
    """

    observable: Observable
    mean: float
    beta: float

    def __post_init__(self) -> None:
        _validate(self, "mean", "beta")

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        return self.of(self.observable.values(problem, plans))

    def of(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        return -float(self.beta) * (value - float(self.mean)) ** 2

    def __str__(self) -> str:
        return f"gaussian({self.observable.name}, mean={self.mean}, beta={self.beta})"


@dataclass(frozen=True)
class Linear:
    """The energy slope · observable.

    Parameters
    ----------
    observable : CutEdges, VoteShare, MeanMedian, Seats, GroupHinge, Splits or Isoperimetric
        What is measured on each plan.
    slope : float
        Below 0, it favours plans with less of the observable.

    Raises
    ------
    InputError
        If `observable` is none of those, or `slope` is not finite.

    Examples
    --------
    >>> import mewcheck
    >>> energy = mewcheck.Linear(mewcheck.CutEdges(), slope=-1)
    >>> mewcheck.Problem("grid:2x3", 2, energy=energy).log_weight([0, 0, 0, 1, 1, 1])
    -3.0
    """

    observable: Observable
    slope: float

    def __post_init__(self) -> None:
        _validate(self, "slope")

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        return self.of(self.observable.values(problem, plans))

    def of(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        return float(self.slope) * value

    def __str__(self) -> str:
        return f"linear({self.observable.name}, slope={float(self.slope):.6g})"


@dataclass(frozen=True)
class CutEdgeTilt(Linear):
    """A linear energy whose exp(J) = base^(cut edges) is rational, so checks on it are exact."""

    observable: Observable = field(default=CutEdges(), init=False)
    slope: float = field(default=0.0, init=False)
    base: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "slope", math.log(self.base))


@dataclass(frozen=True)
class CutEdgeTable:
    """J = table[cut edges], with an entry for every count from 0 to the number of edges."""

    table: tuple[float, ...]
    observable: ClassVar[CutEdges] = CutEdges()

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        if len(self.table) != len(problem.edges) + 1:
            raise InputError("this table of cut-edge energies was made for another graph")
        return self.of(self.observable.values(problem, plans))

    def of(self, value: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.array(self.table)[value.astype(int)]

    def __str__(self) -> str:
        return "table(cut-edges)"


@dataclass(frozen=True)
class Custom:
    """Any Python function of a plan. It gives a plan no weight by returning −∞."""

    function: Callable[[Plan], float]

    def values(self, problem: Region, plans: Assignments) -> NDArray[np.float64]:
        return np.array([self.at(plan_from_labels(row)) for row in plans.tolist()])

    def allows(self, problem: Region, plans: Assignments) -> NDArray[np.bool_]:
        return self.values(problem, plans) > -np.inf

    def at(self, plan: Plan) -> float:
        try:
            value = float(self.function(plan))
        except Exception as error:
            raise InputError(
                f"energy {self} raised {error!r}; it must take a plan and return a number"
            ) from error
        if not value < math.inf:
            raise InputError(
                f"energy {self} returned {value}; every balanced plan needs a finite energy, "
                "or -math.inf if it is to have no weight"
            )
        return value

    def __str__(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle refuses lambdas and closures, and a problem must always pickle.
        import cloudpickle

        from mewcheck.runtime.packing import is_packing

        if is_packing():
            return Custom, (self.function,)
        return _unpickle_custom, (cloudpickle.dumps(self.function),)


def _unpickle_custom(packed: bytes) -> Custom:
    import cloudpickle

    return Custom(cloudpickle.loads(packed))


Term = Gaussian | Linear | CutEdgeTable | Custom


SHAPES = {"gaussian": Gaussian, "linear": Linear}


def term_from_text(text: str) -> Term:
    shape, _, rest = text.partition(":")
    if shape not in SHAPES:
        raise InputError(
            f"--energy {text!r} has no known shape; begin it with gaussian: or linear:, as in "
            "linear:cut-edges,slope=-0.5"
        )
    return parse("--energy", text, rest, SHAPES[shape])


def as_terms(energy: Any) -> tuple[Term, ...]:
    """One term, its text, a callable, or a list of those, as a tuple of terms."""
    if energy is None:
        return ()
    given = energy if isinstance(energy, list | tuple) else [energy]
    terms = [term_from_text(term) if isinstance(term, str) else term for term in given]
    for term in terms:
        if not (isinstance(term, Term) or callable(term)):
            raise InputError(
                f"energy={term!r} must be Gaussian(...), Linear(...) or a function of a plan"
            )
    return tuple(term if isinstance(term, Term) else Custom(term) for term in terms)
