"""Windows and full-size tests, where the space is far too large to list."""

import math
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import networkx as nx
import pytest

import mewcheck
import people
from mew_reference import walk
from mewcheck import CutEdges, Gaussian, Problem
from mewcheck.api.resolve import resolve
from mewcheck.checks.case import Case, Found
from mewcheck.checks.exact.spot import PAIRS
from mewcheck.checks.full_size import check_full_size
from mewcheck.checks.windows import cut_windows
from mewcheck.model.validity import plan_defect
from mewcheck.runtime.rounds import one_round
from mewcheck.runtime.workers import SERIAL, Workers
from mewcheck.samplers.catalogue import FAULTS
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.verdict.from_windows import check_windows
from mewcheck.verdict.table import examine_windows
from walks import result

pytestmark = pytest.mark.usefixtures("short_unbroken_run")

WIDE = Problem("grid:6x6", 2, epsilon=0.2)
slow = partial(pytest.param, marks=pytest.mark.slow)


def on_windows(sampler, problem, on=None):
    return check_windows(Case(resolve(sampler, on=on), problem, Workers()), examine_windows)


@pytest.fixture
def quickly(monkeypatch):
    """Fewer windows and moves, and no statistical tests: test_full_size.py has those."""
    monkeypatch.setattr("mewcheck.checks.full_size.FOLLOWED_NODE_STEPS", 8000)
    monkeypatch.setattr("mewcheck.checks.full_size._RUN_STEPS", 100)
    monkeypatch.setattr("mewcheck.checks.exact.spot.PAIRS", 6)
    monkeypatch.setattr("mewcheck.verdict.table.check_statistically", lambda _: one_round(Found()))
    monkeypatch.setattr("mewcheck.checks.windows.WINDOWS", 3)
    monkeypatch.setattr("mewcheck.checks.windows._MOST_STATES", 40)
    with mewcheck.limits(search_steps=10**4):
        yield


def altered(accept):
    def step(problem, state, rng):
        new, ratio = walk.propose(problem, state, rng)
        if not ratio or not walk.is_balanced(problem, new):
            return state
        old_tau, new_tau = (walk.tau(problem.graph, walk.plan_of(each)) for each in (state, new))
        return new if accept(rng, old_tau, new_tau, ratio) else state

    return step


overflowing = altered(
    lambda rng, old, new, ratio: rng.random() < Fraction(old % 2**32, new % 2**32 or 1) * ratio
)
in_logarithms = altered(
    lambda rng, old, new, ratio: (
        math.log(rng.random()) < math.log(old) - math.log(new) + math.log(ratio)
    )
)
by_two_coins = altered(
    lambda rng, old, new, ratio: (
        rng.random() < math.sqrt(odds := min(1, old / new * ratio))
        and rng.random() < math.sqrt(odds)
    )
)


def log_first(fault=0):
    def step(problem, state, rng):
        log_u = math.log(1 - rng.random())
        new, ratio = walk.propose(problem, state, rng)
        if not ratio or not walk.is_balanced(problem, new):
            return state
        old_tau, new_tau = (walk.tau(problem.graph, walk.plan_of(each)) for each in (state, new))
        slip = fault * (old_tau > 10**5)
        return new if log_u < math.log(old_tau / new_tau * ratio) + slip else state

    return step


frozen_when_large = altered(
    lambda rng, old, new, ratio: (
        (old == new or old < 10**5) and rng.random() < Fraction(old, new) * ratio
    )
)


@pytest.mark.parametrize(
    "name", ["reference", "cycle-then-mark", slow("cycle-walk"), slow("merge-split")]
)
def test_exact_windows_and_a_clean_run_make_a_pass(quickly, name):
    report = mewcheck.check(name, WIDE)
    assert report.verdict == "pass"
    assert "(exact on 3 windows, clean at full size)" in str(report)


@pytest.mark.parametrize(
    "name", [slow("no-quotient-term"), slow("strict-balance"), "no-seam-ratio"]
)
def test_a_fault_of_logic_shows_on_a_window_and_is_named(quickly, name):
    report = mewcheck.check(name, WIDE)
    named = result(report, "diagnosis").figures
    assert result(report, "windows").verdict == "fail"
    assert [name] in [named["faults"], *named["alternatives"]]


@pytest.mark.slow
def test_reducibility_counts_where_it_shows_on_most_windows(quickly, no_diagnosis):
    assert result(mewcheck.check(people.mark_never_moves, WIDE), "windows").verdict == "fail"


@pytest.mark.parametrize("step", [overflowing, slow(people.short_cycles)])
def test_a_fault_that_needs_size_shows_at_full_size(quickly, no_diagnosis, monkeypatch, step):
    if step is people.short_cycles:  # only some long cycles show it
        monkeypatch.setattr("mewcheck.checks.exact.spot.PAIRS", PAIRS)
        monkeypatch.setattr("mewcheck.checks.full_size._RUN_STEPS", 2000)
    report = mewcheck.check(step, WIDE)
    assert [result(report, name).verdict for name in ("windows", "spot-balance")] == [
        "pass",
        "fail",
    ]


def test_a_chain_that_freezes_at_full_size_is_no_pass(quickly, monkeypatch):
    monkeypatch.setattr("mewcheck.checks.full_size._SECONDS_WITHOUT_CHANGE", 0.5)
    assert mewcheck.check(frozen_when_large, WIDE).verdict == "inconclusive"


def back_and_forth(problem, plan, rng):
    new = frozenset(district ^ {len(problem.graph) - 1} for district in plan)
    return plan if plan_defect(problem, new) else new


def test_many_changes_among_few_plans_are_no_pass(quickly, monkeypatch):
    monkeypatch.setattr("mewcheck.checks.full_size._SECONDS_WITHOUT_CHANGE", 0.5)
    graph = nx.grid_2d_graph(6, 6)
    graph.add_edges_from(((6, 6), node) for node in list(graph))
    found = check_full_size(
        Case(mewcheck.plan_sampler(back_and_forth), Problem(graph, 2, bounds=(3, 34)), SERIAL),
        reversible=False,
    ).checks[0]
    assert found.figures["plan_changes"] > 100
    assert found.verdict == "inconclusive"


def test_few_plans_are_enough_where_there_are_no_more(monkeypatch):
    monkeypatch.setattr("mewcheck.checks.full_size._SECONDS_WITHOUT_CHANGE", 0.5)
    case = Case(resolve("merge-split"), Problem(nx.cycle_graph(12), 2, epsilon=0), SERIAL)
    assert check_full_size(case, reversible=False).checks[0].verdict == "pass"


def with_its_own_graph(problem, state, rng):
    return walk.step(WIDE, state, rng)


def with_its_own_epsilon(problem, state, rng):
    new, ratio = walk.propose(problem, state, rng)
    sizes = [sum(problem.populations[node] for node in part) for part in walk.plan_of(new)]
    if not ratio or len(sizes) != 2 or max(sizes) > 0.6 * sum(sizes):
        return state
    odds = walk.density(problem, walk.plan_of(new)) / walk.density(problem, walk.plan_of(state))
    return new if rng.random() < odds * ratio else state


@pytest.mark.parametrize("step", [with_its_own_graph, with_its_own_epsilon])
def test_windows_fail_no_code_that_is_tied_to_its_graph(quickly, no_diagnosis, step):
    report = mewcheck.check(step, WIDE)
    assert (report.verdict, result(report, "windows").verdict) == ("inconclusive", "skipped")


@pytest.mark.parametrize(
    ("sampler", "verdict"),
    [
        slow("fast", "pass"),
        slow(in_logarithms, "pass"),
        (people.accept_by_choices, "pass"),
        slow(by_two_coins, "pass"),
        slow(overflowing, "fail"),
    ],
)
def test_following_single_steps(quickly, no_diagnosis, sampler, verdict):
    report = mewcheck.check(sampler, WIDE, expect="paper")
    assert (report.verdict, result(report, "paper-acceptance").verdict) == (verdict, verdict)


@pytest.mark.parametrize("fault", [0, 0.01])
def test_the_acceptance_may_be_drawn_before_the_proposal(quickly, fault):
    case = Case(resolve(log_first(fault)), WIDE, SERIAL, expect_paper=True)
    found = check_full_size(case, reversible=False)
    assert (result(found, "paper-acceptance").verdict == "pass") == (not fault)


@pytest.mark.parametrize(("redraws", "verdict"), [(False, "pass"), (True, "fail")])
def test_an_acceptance_drawn_in_advance_is_replayed_exactly(no_diagnosis, redraws, verdict):
    def step(problem, state, rng):
        log_u = math.log(1 - rng.random())
        new, ratio = walk.propose(problem, state, rng)
        if redraws and not walk.is_balanced(problem, new):
            new, ratio = walk.propose(problem, state, rng)
        if not ratio or not walk.is_balanced(problem, new):
            return state
        old_tau, new_tau = (walk.tau(problem.graph, walk.plan_of(each)) for each in (state, new))
        return new if log_u < math.log(old_tau / new_tau * ratio) else state

    kite = Problem(nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)]), 2, bounds=(2, 3))
    report = mewcheck.check(step, kite, method="exact", expect="paper")
    assert (report.verdict, report.notes) == (verdict, [])


def test_a_window_has_the_kind_of_energy_on_a_scale_of_its_own():
    problem = Problem("grid:9x9", 5, epsilon=0.1, energy=Gaussian(CutEdges(), 300, 1))
    windows = cut_windows(problem, MARKED_TREES, 0)
    assert len(windows) == 6
    for window in windows:
        weights = [weight for _, weight in mewcheck.enumerate_plans(window).plans()]
        assert isinstance(window.target.energy[0], Gaussian)
        assert 1 < max(weights) / min(weights) < 10


@pytest.fixture
def new_hampshire(data):
    def problem(**options):
        return Problem(
            data / "graphs/nh-node-link.json", 2, pop_col="TOTPOP", epsilon=0.05, **options
        )

    return problem


@pytest.mark.parametrize(
    ("sampler", "verdict"),
    [
        ("no-quotient-term", "fail"),
        slow(people.mark_never_moves, "fail"),
        pytest.param("reference", "pass", marks=pytest.mark.slow),
        pytest.param("wrong-energy-sign", "pass", marks=pytest.mark.slow),
        *(
            pytest.param(n, "fail", marks=pytest.mark.slow)
            for n in ("redraw-until-balanced", "stale-tau")
        ),
    ],
)
def test_new_hampshire(new_hampshire, sampler, verdict):
    report = mewcheck.check(sampler, new_hampshire(target="spanning-tree"))
    assert report.verdict == verdict
    assert verdict == "pass" or sampler not in FAULTS or f"`{sampler}`" in str(report)


class Contrary:
    """Sound: after a rejection it reads its uniform from the other end."""

    kept = None

    def __call__(self, problem, state, rng):
        backwards = SimpleNamespace(choice=rng.choice, random=lambda: 1 - rng.random())
        new = walk.step(problem, state, backwards if state is self.kept else rng)
        self.kept = new if new is state else None
        return new


@pytest.mark.slow
def test_a_harmless_memory_of_rejections_is_not_failed_on_windows():
    (found,) = on_windows(Contrary(), WIDE).checks
    assert found.verdict == "skipped"
    assert "after a rejection" in found.message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "verdict"),
    [(people.accept_by_choices, "pass"), (log_first(), "pass"), (overflowing, "fail")],
)
def test_the_papers_acceptances_on_new_hampshire(new_hampshire, step, verdict):
    assert mewcheck.check(step, new_hampshire(), expect="paper").verdict == verdict


@pytest.mark.slow
def test_a_slow_chain_far_from_its_target_is_no_pass(data):
    from gerrychain.proposals import ReCom

    problem = Problem(data / "graphs/fl25.json", 3, pop_col="pop", epsilon=0.2)
    proposal = ReCom.reversible("pop", sum(problem.populations) / 3, 0.2, 30)
    assert mewcheck.check(mewcheck.GerryChainSampler(proposal), problem).verdict == "fail"
