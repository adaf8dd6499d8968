"""Check whether a redistricting sampler draws from the distribution that it claims.

The names in ``__all__`` are the public surface; every submodule is internal unless the manual
names it. They load on first use, so importing the package costs almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mewcheck.errors import InputError, MewcheckError, NoPlanError, TooLargeError
    from mewcheck.model.energies import Gaussian, Linear
    from mewcheck.model.observables import CutEdges, MeanMedian, VoteShare
    from mewcheck.model.plans import State
    from mewcheck.model.problem import Problem
    from mewcheck.report.report import Report
    from mewcheck.runtime.limits import limits

_HOMES = {
    "CutEdges": "model.observables",
    "Gaussian": "model.energies",
    "InputError": "errors",
    "Linear": "model.energies",
    "MeanMedian": "model.observables",
    "MewcheckError": "errors",
    "NoPlanError": "errors",
    "Problem": "model.problem",
    "Report": "report.report",
    "State": "model.plans",
    "TooLargeError": "errors",
    "VoteShare": "model.observables",
    "limits": "runtime.limits",
}

__all__ = [
    "CutEdges",
    "Gaussian",
    "InputError",
    "Linear",
    "MeanMedian",
    "MewcheckError",
    "NoPlanError",
    "Problem",
    "Report",
    "State",
    "TooLargeError",
    "VoteShare",
    "limits",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mewcheck' has no attribute {name!r}")
    return getattr(import_module(f"mewcheck.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
