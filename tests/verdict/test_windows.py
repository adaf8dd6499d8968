"""Windows are a guess about the code. They fail faults of logic, and never code that is sound."""

from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import pytest

import flips
import mewcheck
from mew_reference import walk
from mewcheck import Problem
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case
from mewcheck.checks.windows import cut_windows
from mewcheck.runtime.workers import SERIAL
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.partitions import PLANS
from mewcheck.verdict.from_windows import check_windows
from mewcheck.verdict.table import examine_windows

pytestmark = pytest.mark.usefixtures("short_unbroken_run")

WIDE = Problem("grid:6x6", 2, epsilon=0.12, target="forest")
EVEN = Problem("grid:6x6", 3, epsilon=0, target="forest")
SETTINGS = SimpleNamespace(edges=60)


def windows(step, problem=WIDE, on="plans", **options):
    case = Case(resolve(step, on=on), problem, SERIAL, brief=True, statistical_seconds=4, **options)
    return check_windows(case, examine_windows).checks[0]


@pytest.mark.parametrize("kind", [PLANS, MARKED_TREES])
def test_exact_balance_stays_exact(kind):
    found = cut_windows(Problem("grid:6x6", 2, epsilon=0), kind, 0)
    assert found and all(window.bounds[0] == window.bounds[1] for window in found)
    assert all(window.bounds[0] < window.bounds[1] for window in cut_windows(WIDE, kind, 0))


def test_a_step_for_exact_balance_passes_on_them():
    assert windows(flips.swap_pair, EVEN).verdict == "pass"


def own_bounds_too(problem, plan, rng):
    new = flips.plain_flip(problem, plan, rng)
    return new if all(16 <= len(part) <= 20 for part in new) else plan


def no_tiny_district(problem, plan, rng):
    new = flips.plain_flip(problem, plan, rng)
    return new if min(map(len, new)) >= 3 else plan


def with_a_count(problem, plan, rng, nodes):
    """The ratio is 1 wherever `nodes` is right."""
    new = flips.flipped(plan, rng.randrange(len(problem.graph)), rng)
    rest = [nodes - len(max(each, key=len)) for each in (plan, new)]
    sizes = [len(min(each, key=len)) or 1 for each in (plan, new)]
    return flips.metropolis(
        problem, plan, new, rng, Fraction(rest[1] * sizes[0], rest[0] * sizes[1])
    )


def count_in_the_code(problem, plan, rng):
    return with_a_count(problem, plan, rng, 36)


def count_in_a_setting(problem, plan, rng):
    return with_a_count(problem, plan, rng, SETTINGS.edges * 3 // 5)


def count_from_its_graph(problem, plan, rng):
    return with_a_count(problem, plan, rng, len(WIDE.graph))


@pytest.mark.parametrize(
    "step",
    [
        own_bounds_too,
        no_tiny_district,
        count_in_the_code,
        count_in_a_setting,
        count_from_its_graph,
        partial(with_a_count, nodes=36),
    ],
)
def test_code_with_a_bound_a_size_or_a_graph_of_its_own_gives_them_no_say(step):
    assert windows(step).verdict == "skipped"


def test_a_limit_of_its_own_is_not_taken_for_a_known_fault():
    def step(problem, state, rng):
        new = walk.step(problem, state, rng)
        return new if min(map(len, walk.plan_of(new))) >= 3 else state

    assert windows(step, on=None).verdict == "skipped"


def test_a_fault_that_no_catalogue_has_still_fails():
    found = windows(flips.boundary_flip)
    assert (found.verdict, found.evidence) == ("fail", "exact")


def test_a_failure_found_by_statistics_is_labelled_so():
    def run(problem, plan, steps, rng):
        for _ in range(steps):
            yield (plan := flips.boundary_flip(problem, plan, rng))

    found = windows(mewcheck.plan_runner(run))
    assert (found.verdict, found.evidence) == ("fail", "statistical")


class Sizes:
    nodes = 36


NESTED = {"grid": {"nodes": 36}}


def counted(problem, plan, rng, nodes=36):
    return with_a_count(problem, plan, rng, nodes)


@pytest.mark.parametrize(
    "step",
    [
        lambda *given: with_a_count(*given, Sizes.nodes),
        lambda *given: with_a_count(*given, NESTED["grid"]["nodes"]),
        lambda *given: counted(*given),
    ],
)
def test_a_size_is_found_wherever_settings_are_kept(step):
    assert windows(step).verdict == "skipped"


def test_a_tie_that_no_search_could_find_fails_nobody():
    def step(problem, plan, rng, side=6):
        return with_a_count(problem, plan, rng, side * side)

    found = windows(step)
    assert (found.verdict, found.doubt) == ("inconclusive", "suspicious")


def test_a_fault_at_the_bounds_fails_though_a_run_at_full_size_seldom_meets_them():
    def step(problem, plan, rng):
        lo, hi = problem.bounds
        while True:
            new = flips.flipped(plan, rng.randrange(len(problem.graph)), rng)
            if not all(new) or all(lo <= len(part) <= hi for part in new):
                return flips.metropolis(problem, plan, new, rng)

    assert windows(step, Problem("grid:10x10", 2, epsilon=0.6, target="forest")).verdict == "fail"
