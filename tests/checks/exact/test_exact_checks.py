import pytest

import mewcheck
from mew_reference.mixture import swap_only
from mew_reference.walk import metropolis, step
from walks import SMALL, SMALL_FLAGS, SQUARE, result, walk

pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]


@pytest.mark.parametrize(
    ("broken", "words"),
    [
        (lambda problem, state, rng: 1 / 0, "ZeroDivisionError"),
        (lambda problem, state, rng: None, "not a pair"),
        (lambda problem, state, rng: (state.tree - state.marked, state.marked), "spanning tree"),
        (
            lambda problem, state, rng: (frozenset(e[::-1] for e in state.tree), state.marked),
            "u < v",
        ),
        (lambda problem, state, rng: (state.tree, set()), "0 marked edges"),
        (
            lambda problem, state, rng: (state.tree, {rng.choice(sorted(state.tree))}),
            "outside 2..4",
        ),
    ],
)
@pytest.mark.parametrize("method", ["exact", "statistical"])
def test_invalid_steps_fail(broken, words, method):
    report = mewcheck.check(broken, SMALL, method=method, walks=200)
    assert report.verdict == "fail"
    assert words in result(report, "valid-states").message


def test_a_step_may_return_any_pair_of_collections():
    as_lists = lambda *arguments: [list(map(list, part)) for part in step(*arguments)]  # noqa: E731
    assert mewcheck.check(as_lists, SMALL, expect="paper").verdict == "pass"


def test_a_chain_that_cannot_leave_its_marks_is_reducible():
    def only_swaps(problem, state, rng):
        return metropolis(problem, state, swap_only(problem, state, rng), 1, rng)

    report = mewcheck.check(only_swaps, SMALL)
    assert (result(report, "stationarity").verdict, result(report, "connectivity").verdict) == (
        "pass",
        "fail",
    )


def test_a_sound_chain_that_is_not_reversible_only_warns():
    report = mewcheck.check("cycle-then-mark", SMALL)
    assert (report.verdict, result(report, "detailed-balance").verdict) == ("pass", "warn")
    assert result(report, "stationarity").evidence == "exact"


def test_another_kernel_fails_only_if_the_papers_is_expected():
    assert [mewcheck.check("barker", SQUARE, expect=e).verdict for e in (None, "paper")] == [
        "pass",
        "fail",
    ]


def test_a_steep_energy_fails_no_sound_sampler():
    problem = mewcheck.Problem("grid:2x3", 2, energy=mewcheck.Linear(mewcheck.CutEdges(), -900))
    assert [mewcheck.check(name, problem).verdict for name in ("reference", "fast")] == ["pass"] * 2
    assert mewcheck.check("wrong-energy-sign", problem).verdict == "fail"


def test_the_failure_shows_the_pair_its_flows_its_draws_and_the_bias(cli):
    finished = cli("check", "no-cycle-ratio", *SMALL_FLAGS)
    assert finished.status == 1
    for words in (
        "=#=",
        "flow x -> y: p(x) P(x,y) = 1/",
        "random choices y -> x (one of 2 ways): altered.py:",
        "old = rng.choice(sorted(marked)) gives (4, 5)",
        "uniform < 3/8",
        "0.0133 from the target",
    ):
        assert words in " ".join(finished.out.split())


def test_the_counterexample_really_is_one():
    example = result(mewcheck.check(walk(sound=False), SMALL), "detailed-balance").counterexample
    flows = [line.rpartition("= ")[2] for line in example.lines if line.startswith("flow")]
    assert len(set(flows)) == 2
    assert example.states[0] != example.states[1]


def test_the_stationary_law_is_reported_by_plan():
    figures = result(mewcheck.check("no-quotient-term", SMALL), "stationarity").figures
    # Without t(Q), a plan is weighted by its cut edges: two plans have 2, and seven have 3.
    assert sorted(entry["stationary"] for entry in figures["plan_law"]) == pytest.approx(
        [2 / 25] * 2 + [3 / 25] * 7
    )


def test_workers_run_the_very_code_that_the_caller_holds(monkeypatch):
    monkeypatch.setattr("mew_reference.walk.degree_ratio", lambda *_: 1)
    assert mewcheck.check(step, SMALL, jobs=2).verdict == "fail"


@pytest.mark.slow
def test_a_real_graph(cli, data):
    flags = ["--graph", data / "graphs/nh-counties.json", "--pop-col", "TOTPOP", "--epsilon", 0.1]
    assert cli("check", "no-degree-ratio", *flags).status == 1
