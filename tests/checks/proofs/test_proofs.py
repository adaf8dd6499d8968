import contextlib
import math
from fractions import Fraction
from numbers import Real

import pytest
import sympy

import mewcheck
import people
from mew_reference.mixture import Mixture
from mew_reference.weighted import Weighted
from mewcheck import Problem, Proposal, symbol
from mewcheck.adapters.proposal import ClaimSampler
from mewcheck.replay.explore import Explorer
from mewcheck.samplers.catalogue import FAULTS, OTHER_FAULTS
from walks import SMALL, SQUARE, propose, result, slow_but, walk

THREE = mewcheck.default_suite()[4]
PLANS = [plan for plan, _ in mewcheck.enumerate_plans(SQUARE).plans()]
pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]


@pytest.mark.parametrize(
    "name",
    [
        "reference",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("barker", "must-swap", "no-stay-bracket", "mixture")
        ),
        "cycle-walk",
        "merge-split",
        "reversible-recom-reference",
    ],
)
def test_sound_walks_are_proved(name):
    proof = result(mewcheck.prove(name, THREE), "proof")
    assert (proof.verdict, proof.evidence) == ("pass", "symbolic")
    assert 0 < proof.figures["identities"] < proof.figures["pairs"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cycle-walk", "merge-split"])
def test_the_other_references_are_proved_on_the_default_suite(name):
    assert f"PASS: prove {name} (proved)" in str(mewcheck.prove(name))


def test_sympys_own_min_carries_through():
    step = walk(accept=lambda rng, odds: rng.random() < sympy.Min(1, odds))
    assert mewcheck.prove(step, SQUARE).verdict == "pass"


QUICKLY_REFUTED = ("no-degree-ratio", "redraw-until-balanced", "no-seam-ratio", "uncorrected-recom")


@pytest.mark.parametrize("name", slow_but([*FAULTS, *OTHER_FAULTS], *QUICKLY_REFUTED))
def test_each_fault_is_refuted(cli, name):
    assert cli("prove", name, *(FAULTS | OTHER_FAULTS)[name].smallest.split()).status == 1


@pytest.mark.parametrize("sampler", [people.informed, people.forest_shortcut])
def test_code_that_is_right_only_for_some_targets_is_refuted(sampler):
    assert mewcheck.prove(sampler, SMALL).verdict == "fail"


def test_a_proposal_that_reads_the_weights_is_run_with_symbols():
    def tempted(right):
        def proposal(problem, plan, rng):
            weights = [problem.weight(each) for each in PLANS]
            (new,) = rng.choices(PLANS, weights)
            return new, problem.weight(plan) / problem.weight(new) if right else 1

        return Proposal(proposal)

    assert [mewcheck.prove(tempted(r), SQUARE, on="plans").verdict for r in (True, False)] == [
        "pass",
        "fail",
    ]


def reads_its_target(problem, state, rng):
    return walk()(problem, state, rng) if problem.target.name != "a target of the future" else state


def catches_the_symbol(problem, state, rng):
    with contextlib.suppress(TypeError):
        float(problem.weight(mewcheck.plan_of(state)))
    return walk()(problem, state, rng)


def differs_with_numbers(problem, state, rng):
    symbolic = not isinstance(problem.weight(mewcheck.plan_of(state)), Fraction)
    return walk()(problem, state, rng) if symbolic or rng.random() < 0.05 else state


@pytest.mark.parametrize("step", [reads_its_target, catches_the_symbol, differs_with_numbers])
def test_a_proof_covers_only_what_it_ran(step):
    report = mewcheck.prove(step, SQUARE)
    assert (report.verdict, result(report, "proof").doubt) == ("inconclusive", "unproved")


def on_plans(weigh=lambda w: w, bend=lambda odds: odds, logs=None):
    """Metropolis among all plans. Symbols pass untouched, and numbers go through the arguments."""

    def step(problem, plan, rng):
        new = rng.choice(PLANS)
        old, there = problem.weight(plan), problem.weight(new)
        if not isinstance(old, Real):
            odds = there / old
        elif logs:
            odds = math.exp(min(0, logs(problem.log_weight(new)) - logs(problem.log_weight(plan))))
        else:
            odds = bend(weigh(there) / weigh(old))
        return new if rng.random() < odds else plan

    return step


def for_floats(change):
    return lambda number: change(number) if type(number) is float else number


UNLIKE_SYMBOLS = {
    "a floor": on_plans(for_floats(lambda w: max(w, 1e-6))),
    "a low floor": on_plans(for_floats(lambda w: max(w, 1e-200))),
    "a cap": on_plans(for_floats(lambda w: min(w, 1e100))),
    "an epsilon": on_plans(for_floats(lambda w: w + 1e-30)),
    "decimals": on_plans(for_floats(lambda w: round(w, 12) or 1.0)),
    "digits": on_plans(for_floats(lambda w: float(f"{w:.2g}"))),
    "a floor on the ratio": on_plans(bend=for_floats(lambda odds: max(odds, 1e-4))),
    "nearly 1": on_plans(bend=for_floats(lambda odds: 1 if odds > 0.5 else odds)),
    "clipped logs": on_plans(logs=lambda log: min(max(log, -50), 50)),
    "logs clipped to a float's range": on_plans(logs=lambda log: max(log, -700)),
    "short fractions": on_plans(lambda w: Fraction(w).limit_denominator(10**9) or Fraction(1)),
    "a floor that stops symbols": lambda problem, plan, rng: (
        new
        if rng.random() * max(float(problem.weight(plan)), 1e-6)
        < max(float(problem.weight(new := rng.choice(PLANS))), 1e-6)
        else plan
    ),
}


@pytest.mark.parametrize(
    "step", slow_but(UNLIKE_SYMBOLS, "a floor", "a cap", "a floor on the ratio", "clipped logs")
)
def test_a_step_that_bends_numbers_and_not_symbols_is_refuted(step):
    report = mewcheck.prove(step, SQUARE, on="plans")
    assert report.verdict == "fail"
    assert len(set(result(report, "proof").figures["weights"])) == len(PLANS)


@pytest.mark.parametrize("step", [on_plans(), on_plans(Fraction), on_plans(logs=float)])
def test_a_step_may_compute_with_numbers_in_another_way(step):
    assert mewcheck.prove(step, SQUARE, on="plans").verdict == "pass"


@pytest.mark.parametrize("bend", [lambda odds: odds + 1e-12, lambda odds: odds * (odds < 1e6)])
def test_a_bend_too_slight_to_refute_is_not_proved(bend):
    report = mewcheck.prove(on_plans(bend=for_floats(bend)), SQUARE, on="plans")
    assert report.verdict != "pass"


def test_a_proposal_that_bends_floats_is_refuted():
    def proposal(problem, plan, rng):
        weights = map(for_floats(lambda w: max(w, 1e-6)), map(problem.weight, PLANS))
        (new,) = rng.choices(PLANS, list(weights))
        return new, problem.weight(plan) / problem.weight(new)

    assert mewcheck.prove(Proposal(proposal), SQUARE, on="plans").verdict == "fail"


def flip(problem, plan, rng):
    node, into = rng.randrange(len(problem.graph)), rng.choice(sorted(plan, key=min))
    return [part | {node} if part == into else part - {node} for part in plan if part != {node}], 1


def flip_step(problem, plan, rng):
    return Proposal(flip)(problem, plan, rng)


@pytest.mark.parametrize("step", [Proposal(flip), flip_step], ids=["proposal", "step"])
def test_the_suite_runs_on_past_a_problem_that_is_not_connected(step, monkeypatch):
    suite = [Problem("grid:1x3"), Problem("grid:2x2", 2, bounds=(2, 2)), SQUARE]
    monkeypatch.setattr("mewcheck.api.prove.shapes", lambda on_plans: suite)
    strict = mewcheck.prove(step, on="plans")
    assert strict.verdict == "fail"
    assert len({check.problem for check in strict.checks if "keeps" in check.claims}) == 3
    assert "keeps the target, but does not connect" in " ".join(str(strict).split())
    assert mewcheck.prove(step, on="plans", allow_reducible=True).verdict == "pass"


def test_allowing_a_reducible_chain_does_not_prove_one_that_never_moves():
    report = mewcheck.prove(lambda problem, state, rng: state, SQUARE, allow_reducible=True)
    assert (report.verdict, result(report, "coverage").doubt) == ("inconclusive", "uncovered")


def test_a_cache_of_densities_is_no_fault():
    assert mewcheck.prove(people.plan_cache, SQUARE).verdict == "pass"


def test_a_proposal_that_never_moves_is_not_proved():
    assert (
        mewcheck.prove(Proposal(lambda problem, state, rng: (state, 1)), SQUARE).verdict == "fail"
    )


@pytest.mark.parametrize(
    "accept",
    [
        lambda rng, odds: rng.random() < max(odds, Fraction(1, 1000)),
        lambda rng, odds: odds == Fraction(7, 11) or rng.random() < odds,
    ],
    ids=["far from equal weights", "at one ratio alone"],
)
def test_a_fault_that_equal_weights_hide_is_refuted_with_weights_that_show_it(accept):
    step = walk(accept=accept)
    assert mewcheck.check(step, SQUARE).verdict == "pass"
    report = mewcheck.prove(step, SQUARE)
    assert report.verdict == "fail"
    assert set(result(report, "proof").figures["weights"]) != {"1"}
    assert result(report, "detailed-balance").counterexample


def test_code_that_cannot_carry_symbols_is_inconclusive_with_its_line():
    report = mewcheck.prove(
        walk(accept=lambda rng, odds: math.log(rng.random()) < math.log(odds)), SQUARE
    )
    assert report.verdict == "inconclusive"
    assert "test_proofs.py:" in result(report, "proof").message


@pytest.mark.parametrize("name", ["cycle-then-mark", "fast"])
def test_what_cannot_be_proved_this_way_is_not_failed(name):
    assert mewcheck.prove(name, SQUARE).verdict == "inconclusive"


def test_a_step_that_never_moves_is_not_proved():
    assert mewcheck.prove(lambda problem, state, rng: state, SQUARE).verdict == "fail"


def path_ratio(problem, state, rng):
    return propose(problem, state, rng.choice)


def state_ratio(problem, state, rng):
    def chance(start, end):
        row = Explorer(ClaimSampler(path_ratio), problem).row(mewcheck.State(*start)).chances
        return sum(p for claim, p in row.items() if claim.state == end)

    new, ratio = path_ratio(problem, state, rng)
    known = state_ratio.known
    if ratio and (state, new) not in known:
        known[state, new] = chance(new, state) / chance(state, new)
    return new, ratio and known[state, new]


state_ratio.known = {}


@pytest.mark.parametrize(
    "proposal", [path_ratio, pytest.param(state_ratio, marks=pytest.mark.slow)]
)
def test_the_ratio_of_the_path_and_of_the_states_are_both_right(proposal):
    report = mewcheck.check(Proposal(proposal), SMALL, jobs=1)
    assert (report.verdict, result(report, "transition-ratio").verdict) == ("pass", "pass")


@pytest.mark.parametrize("number", [Fraction, float])
def test_a_wrong_claim_fails_with_the_true_ratio(number):
    def claiming(right):
        def proposal(problem, state, rng):
            new, ratio = propose(problem, state, rng.choice, right)
            return new, number(ratio)

        return Proposal(proposal)

    assert mewcheck.check(claiming(True), SMALL).verdict == "pass"
    found = result(mewcheck.prove(claiming(False), SQUARE), "transition-ratio")
    assert found.verdict == "fail"
    assert found.counterexample.lines[-1].startswith("true ratio")


def test_the_mixture_is_symmetric_for_every_p():
    found = result(
        mewcheck.prove(Proposal(Mixture(symbol("p")).propose), THREE), "transition-ratio"
    )
    assert (found.verdict, found.evidence) == ("pass", "symbolic")


GENERAL = Weighted(
    *(
        lambda problem, *chosen, name=name: symbol(f"{name}{chosen}")
        for name in ("ν1", "ν2", "μ1", "μ2", "μ3")
    )
)


@pytest.mark.slow
@pytest.mark.parametrize("districts", [2, 3])
def test_the_general_ratio_holds_for_symbolic_weights(districts):
    import networkx as nx

    paw = Problem(nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3)]), districts)
    found = result(mewcheck.prove(Proposal(GENERAL.propose), paw), "transition-ratio")
    assert (found.verdict, found.evidence) == ("pass", "symbolic")

    def symmetric(problem, state, rng):
        new, ratio = GENERAL.propose(problem, state, rng)
        return new, 0 if isinstance(ratio, int) else 1

    assert mewcheck.prove(Proposal(symmetric), paw).verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize("districts", [2, 3])
def test_the_general_ratio_with_two_cycles(districts):
    import networkx as nx

    assert (
        mewcheck.prove(Proposal(GENERAL.propose), Problem(nx.diamond_graph(), districts)).verdict
        == "pass"
    )


def test_the_papers_three_equations(cli):
    checks = cli("prove", "--ratio", "paper", "--json").json["checks"]
    assert [(check["verdict"], check["evidence"]) for check in checks] == [("pass", "symbolic")] * 3


@pytest.mark.parametrize(
    ("formula", "verdict", "where"),
    [
        ("reversible * c * du_new / (c_new * du)", "pass", "every graph"),
        ("c / c_new * du_new / du", "fail", "the graph 0-1 0-2 1-2,"),
        ("reversible * du_new / du", "fail", "the graph 0-3 1-2 1-3 2-3,"),
        ("1 / (c - c)", "fail", "the graph 0-1 0-2 1-2,"),
    ],
)
def test_a_formula_gets_a_proof_or_the_smallest_counterexample(formula, verdict, where):
    (check,) = mewcheck.prove_ratio(formula).checks
    assert check.verdict == verdict
    assert check.problem.startswith(where)


@pytest.mark.parametrize(
    "formula",
    ["open('made', 'w')", "c.real", "9**9**9**9", "(c + du)**60**2", "c_neww", "c +", "(" * 900],
)
def test_a_formula_is_never_run(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mewcheck.InputError):
        mewcheck.prove_ratio(formula)
    assert not list(tmp_path.iterdir())
