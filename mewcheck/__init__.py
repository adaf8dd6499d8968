"""Check whether a redistricting sampler draws from the distribution that it claims.

The names in ``__all__`` are the public surface; so are the modules `diagnostics` and
`strategies`. Everything else is internal. Names load on first use, so importing the package costs
almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mewcheck.adapters.gerrychain import GerryChainSampler
    from mewcheck.adapters.program import Program
    from mewcheck.adapters.proposal import Proposal
    from mewcheck.adapters.python import plan_sampler
    from mewcheck.adapters.runner import plan_runner
    from mewcheck.adapters.uniform_trees import tree_sampler, uniform_tree
    from mewcheck.api.audit import audit
    from mewcheck.api.bench import bench
    from mewcheck.api.check import check
    from mewcheck.api.enumerate import draw_states, enumerate_plans
    from mewcheck.api.prove import prove
    from mewcheck.api.prove_ratio import prove_ratio
    from mewcheck.api.sample import sample
    from mewcheck.api.shift import correct_shift
    from mewcheck.api.testing import as_tests, assert_sound
    from mewcheck.checks.suite import default_suite
    from mewcheck.errors import InputError, MewcheckError, NoPlanError, TooLargeError
    from mewcheck.experiments.reproduce import reproduce
    from mewcheck.io.graphs.sources import read_graph
    from mewcheck.model.energies import Gaussian, Linear
    from mewcheck.model.observables import (
        CutEdges,
        GroupHinge,
        Isoperimetric,
        MeanMedian,
        Seats,
        Splits,
        VoteShare,
    )
    from mewcheck.model.plans import State, plan_of
    from mewcheck.model.problem import Problem
    from mewcheck.model.trees import log_tau
    from mewcheck.replay.symbolic import symbol
    from mewcheck.report.report import Report
    from mewcheck.runtime.limits import limits

_HOMES = {
    "CutEdges": "model.observables",
    "Gaussian": "model.energies",
    "GerryChainSampler": "adapters.gerrychain",
    "GroupHinge": "model.observables",
    "InputError": "errors",
    "Isoperimetric": "model.observables",
    "Linear": "model.energies",
    "MeanMedian": "model.observables",
    "MewcheckError": "errors",
    "NoPlanError": "errors",
    "Problem": "model.problem",
    "Program": "adapters.program",
    "Proposal": "adapters.proposal",
    "Report": "report.report",
    "Seats": "model.observables",
    "Splits": "model.observables",
    "State": "model.plans",
    "TooLargeError": "errors",
    "VoteShare": "model.observables",
    "as_tests": "api.testing",
    "assert_sound": "api.testing",
    "audit": "api.audit",
    "bench": "api.bench",
    "check": "api.check",
    "correct_shift": "api.shift",
    "default_suite": "checks.suite",
    "draw_states": "api.enumerate",
    "enumerate_plans": "api.enumerate",
    "limits": "runtime.limits",
    "log_tau": "model.trees",
    "plan_of": "model.plans",
    "plan_runner": "adapters.runner",
    "plan_sampler": "adapters.python",
    "prove": "api.prove",
    "prove_ratio": "api.prove_ratio",
    "read_graph": "io.graphs.sources",
    "reproduce": "experiments.reproduce",
    "sample": "api.sample",
    "symbol": "replay.symbolic",
    "tree_sampler": "adapters.uniform_trees",
    "uniform_tree": "adapters.uniform_trees",
}

__all__ = [
    "CutEdges",
    "Gaussian",
    "GerryChainSampler",
    "GroupHinge",
    "InputError",
    "Isoperimetric",
    "Linear",
    "MeanMedian",
    "MewcheckError",
    "NoPlanError",
    "Problem",
    "Program",
    "Proposal",
    "Report",
    "Seats",
    "Splits",
    "State",
    "TooLargeError",
    "VoteShare",
    "as_tests",
    "assert_sound",
    "audit",
    "bench",
    "check",
    "correct_shift",
    "default_suite",
    "draw_states",
    "enumerate_plans",
    "limits",
    "log_tau",
    "plan_of",
    "plan_runner",
    "plan_sampler",
    "prove",
    "prove_ratio",
    "read_graph",
    "reproduce",
    "sample",
    "symbol",
    "tree_sampler",
    "uniform_tree",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mewcheck' has no attribute {name!r}")
    return getattr(import_module(f"mewcheck.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
