"""Every way of drawing that replay claims to follow, on a sound walk and on a biased one."""

import math
import os
import random
from collections import deque
from fractions import Fraction
from functools import cache
from itertools import count

import numpy as np
import pytest

import flips
import mewcheck
from mewcheck.api.resolve import resolve
from mewcheck.replay.loops import Primed
from mewcheck.replay.recover import Replayer, recover_kernel
from mewcheck.runtime.workers import SERIAL
from mewcheck.samplers.catalogue import named_step
from mewcheck.spaces.partitions import PLANS
from walks import SMALL, SQUARE, density, propose, result, slow_but, walk

pytestmark = [
    pytest.mark.usefixtures("no_diagnosis"),
    pytest.mark.usefixtures("short_unbroken_run"),
]


def shuffled(rng, items):
    items = list(items)
    rng.shuffle(items)
    return items[0]


def by_bits(rng, items):
    while (index := rng.getrandbits(len(items).bit_length())) >= len(items):
        pass
    return items[index]


def by_running_total(rng, items):
    u = rng.random() * len(items)
    return next(item for total, item in enumerate(items, 1) if u < total)


PICKS = {
    "choice": lambda rng, items: rng.choice(items),
    "choices": lambda rng, items: rng.choices(items)[0],
    "weights": lambda rng, items: rng.choices(items, [Fraction(2, 7)] * len(items))[0],
    "cum_weights": lambda rng, items: rng.choices(items, cum_weights=range(1, len(items) + 1))[0],
    "randrange": lambda rng, items: items[rng.randrange(len(items))],
    "randint": lambda rng, items: items[rng.randint(1, len(items)) - 1],
    "sample": lambda rng, items: rng.sample(items, 1)[0],
    "shuffle": shuffled,
    "int": lambda rng, items: items[int(rng.random() * len(items))],
    "floor": lambda rng, items: items[math.floor(rng.uniform(0, len(items)))],
    "ceil": lambda rng, items: items[math.ceil(len(items) * (1 - rng.random())) - 1],
    "running total": by_running_total,
}
NUMPY_PICKS = {
    "integers": lambda rng, items: items[rng.integers(len(items))],
    "endpoint": lambda rng, items: items[rng.integers(1, len(items), endpoint=True) - 1],
    "choice": lambda rng, items: items[rng.choice(len(items))],
    "choice by size": lambda rng, items: items[
        rng.choice(np.arange(len(items)), 1, replace=False)[0]
    ],
    "permutation": lambda rng, items: items[rng.permutation(len(items))[0]],
}
EXACT_ACCEPTS = {
    "reversed": lambda rng, odds: min(1, odds) >= rng.random(),
    "scaled": lambda rng, odds: rng.uniform(0, odds.denominator) < odds.numerator,
    "complement": lambda rng, odds: 1 - rng.random() < odds,
    "integers": lambda rng, odds: rng.randrange(odds.denominator) < odds.numerator,
}
FLOAT_ACCEPTS = {
    "float": lambda rng, odds: rng.random() < float(odds),
    "numpy scalar": lambda rng, odds: np.exp(np.log(float(odds))) > rng.random(),
    "log": lambda rng, odds: math.log(rng.random()) < math.log(odds),
    "numpy log": lambda rng, odds: np.log(rng.random()) < math.log(odds),
    "exponential": lambda rng, odds: rng.expovariate(1) > -math.log(odds),
    "fraction of a uniform": lambda rng, odds: Fraction(rng.random()) < odds,
    "fraction of a float": lambda rng, odds: rng.random() < Fraction(float(odds)),
}


def exactly(step, problem=SQUARE, **options):
    return mewcheck.check(step, problem, method="exact", jobs=1, **options)


@cache
def violations_without_the_degree_ratio():
    return result(exactly("no-degree-ratio"), "detailed-balance").figures["violations"]


def assert_judged(evidence, **draws):
    sound = exactly(walk(**draws))
    assert (sound.verdict, result(sound, "detailed-balance").evidence) == ("pass", evidence)
    expected = violations_without_the_degree_ratio()
    assert (
        result(exactly(walk(**draws, sound=False)), "detailed-balance").figures["violations"]
        == expected
        > 0
    )
    return sound


@pytest.mark.parametrize(
    "pick",
    [
        *slow_but(PICKS, "int", "choices", "randrange", "sample"),
        *slow_but(NUMPY_PICKS, "integers"),
    ],
)
def test_ways_to_pick(pick):
    assert_judged("exact", pick=pick)


@pytest.mark.parametrize("accept", EXACT_ACCEPTS.values(), ids=EXACT_ACCEPTS)
def test_exact_ways_to_accept(accept):
    assert_judged("exact", accept=accept)


@pytest.mark.parametrize("accept", slow_but(FLOAT_ACCEPTS, "float", "log"))
def test_floats_are_judged_to_a_stated_tolerance(accept):
    leaning = walk(accept=lambda rng, odds: accept(rng, odds / (1 + odds)))
    report = exactly(leaning, mewcheck.default_suite()[2])
    assert report.verdict == "pass"
    assert "tolerance of 1e-09" in result(report, "detailed-balance").message
    assert exactly(walk(accept=accept, sound=False)).verdict == "fail"


def test_a_bias_below_any_tolerance_fails_in_exact_arithmetic():
    tiny = walk(accept=lambda rng, odds: rng.random() < odds * (1 + Fraction(1, 10**30)))
    assert exactly(tiny, SMALL).verdict == "fail"


def test_the_tolerance_decides_for_floats():
    rough = walk(accept=lambda rng, odds: rng.random() < float(odds) * (1 + 1e-7))
    kept = [result(exactly(rough, SMALL, tolerance=t), "stationarity") for t in (1e-9, 1e-5)]
    assert [check.verdict for check in kept] == ["warn", "pass"]
    worse = walk(accept=lambda rng, odds: rng.random() < float(odds) * (1 + 1e-4))
    assert [exactly(worse, SMALL, tolerance=t).verdict for t in (1e-9, 1e-3)] == ["fail", "pass"]


@pytest.mark.slow
def test_a_sound_loop_is_summed_and_never_called_exact():
    assert "retries in a loop" in assert_judged("float", pick=by_bits).notes[0]


def redrawing(how):
    def attempt(problem, state, rng):
        new, ratio = propose(problem, state, rng.choice)
        if density(problem, *new) is None:
            return None
        return (
            new
            if rng.random() < density(problem, *new) / density(problem, *state) * ratio
            else state
        )

    def recursive(problem, state, rng):
        return attempt(problem, state, rng) or recursive(problem, state, rng)

    def looping(problem, state, rng):
        for _ in count() if how == "for ever" else range(10_000):
            if new := attempt(problem, state, rng):
                return new
        raise RuntimeError("no balanced proposal")

    return recursive if how == "recursive" else looping


@pytest.mark.parametrize("how", ["for ever", "ten thousand times", "recursive"])
def test_a_users_redraw_loop_fails_with_the_exact_count(how):
    found = result(exactly(redrawing(how), SMALL), "detailed-balance")
    assert (found.verdict, found.figures["violations"]) == ("fail", 164)


def primed(good_at_first, good_later):
    """Draws before its loop and again inside it, and moves to the plan of the number drawn."""
    plans = PLANS.space(SQUARE).plans

    def step(problem, plan, rng):
        rng.randrange(6)  # alike, and no part of the loop
        number = rng.randrange(6)
        if number not in good_at_first:
            while True:
                if (number := rng.randrange(6)) in good_later:
                    break
        return plans[number]

    sampler = mewcheck.plan_sampler(step)
    replayer = Replayer.after_trial(sampler, SQUARE, plans[:1])

    def row(make):
        explorer = make()
        with sampler.running(SQUARE):
            chances = explorer.row(plans[0]).chances
        return [chances.get(plan, 0) for plan in plans[:3]], explorer.loops

    chances, loops = replayer.explore(row)
    return chances, any(isinstance(loop, Primed) for loop in loops)


def test_a_draw_before_a_loop_is_its_first_round_only_if_it_acts_like_one():
    assert primed({0, 1}, {0, 1}) == ([Fraction(1, 2), Fraction(1, 2), 0], True)
    assert primed({0, 1, 2}, {0, 1}) == ([Fraction(5, 12), Fraction(5, 12), Fraction(1, 6)], False)
    assert primed({0}, {0, 1}) == ([Fraction(7, 12), Fraction(5, 12), 0], False)


def test_a_loop_that_turns_bad_late_is_not_passed():
    def step(problem, state, rng):
        rounds = 0
        while rng.randrange(2):
            rounds += 1
        return walk(sound=rounds < 25)(problem, state, rng)

    assert exactly(step).verdict == "inconclusive"


def test_a_step_that_draws_for_ever_is_inconclusive():
    def step(problem, state, rng):
        while rng.randrange(3) < 3:
            pass

    with mewcheck.limits(step_seconds=1):
        assert mewcheck.check(step, SQUARE, jobs=1).verdict == "inconclusive"


OWN, OWN_NUMPY = random.Random(1), np.random.default_rng(1)
ALIAS, NUMPY_ALIAS = random.random, np.random.rand
OTHER_GENERATORS = {
    "the random module": lambda rng, odds: random.random() < odds,
    "its own generator": lambda rng, odds: OWN.random() < odds,
    "numpy's global": lambda rng, odds: np.random.random() < odds,
    "its own numpy generator": lambda rng, odds: OWN_NUMPY.random() < odds,
    "imported by name": lambda rng, odds: ALIAS() < odds,
    "imported from numpy": lambda rng, odds: NUMPY_ALIAS() < odds,
    "a default argument": lambda rng, odds, draw=random.uniform: draw(0, 1) < odds,
    "the smaller of two": lambda rng, odds: (rng.random() < rng.random(), rng.random() < odds)[1],
}


@pytest.mark.parametrize("accept", OTHER_GENERATORS.values(), ids=OTHER_GENERATORS)
def test_other_generators_need_no_edit_for_an_exact_verdict(accept):
    assert_judged("exact", accept=accept)
    assert random.random is ALIAS


HIDDEN = deque([np.random.default_rng(1)])
ELSEWHERE = {
    "out of reach": lambda rng, odds: HIDDEN[0].random() < odds,
    "seldom of consequence": lambda rng, odds: rng.random() < odds or os.urandom(8) == bytes(8),
    "a generator seeded from rng": lambda rng, odds: (
        random.Random(rng.getrandbits(64)).random() < odds
    ),
    "many uniforms": lambda rng, odds: (
        sorted(rng.random() for _ in range(9)),
        rng.random() < odds,
    )[1],
}


@pytest.mark.parametrize("accept", ELSEWHERE.values(), ids=ELSEWHERE)
def test_randomness_that_replay_cannot_follow_is_noticed(accept):
    report = exactly(walk(accept=accept), SMALL)
    assert (report.verdict, [check.name for check in report.checks]) == ("inconclusive", ["replay"])


def test_an_unfollowed_numpy_method_is_noticed():
    step = walk(NUMPY_PICKS["integers"], lambda rng, odds: rng.binomial(1, float(min(1, odds))))
    assert exactly(step).verdict == "inconclusive"


@pytest.mark.parametrize(("sound", "verdict"), [(True, "pass"), (False, "fail")])
def test_check_falls_back_on_statistics(sound, verdict):
    step = walk(accept=ELSEWHERE["a generator seeded from rng"], sound=sound)
    report = mewcheck.check(step, SQUARE, walks=10_000 if not sound else 500)
    assert (report.verdict, result(report, "replay").verdict) == (verdict, "warn")


def test_choices_made_with_floats_never_fail_on_bisection_alone():
    def three(rng, items):
        return items[int(float(rng.random()) * 3)] if len(items) == 3 else rng.choice(items)

    assert exactly(walk(three)).verdict == "pass"
    assert exactly(walk(three, sound=False)).verdict == "inconclusive"


def test_a_hidden_generator_that_decides_only_rare_moves_fails_nobody():
    steep = mewcheck.Problem(
        "grid:2x3", 2, bounds=(2, 4), energy=mewcheck.Linear(mewcheck.CutEdges(), -25)
    )
    step = walk(
        accept=lambda rng, odds: HIDDEN[0].random() < odds if odds < 1e-6 else rng.random() < odds
    )
    assert exactly(step, steep).verdict == "inconclusive"


@pytest.mark.parametrize("sound_in_truth", [True, False])
def test_replay_has_no_say_where_real_steps_disagree_with_it(sound_in_truth, monkeypatch):
    monkeypatch.setattr("mewcheck.checks.case.UNBROKEN_STEPS", 3000)

    def step(problem, state, rng):
        is_real = type(rng) is random.Random
        return named_step("reference" if is_real == sound_in_truth else "tau-upside-down")(
            problem, state, rng
        )

    report = exactly(step, SMALL)
    assert report.verdict == "inconclusive"
    assert "with a real generator" in result(report, "replay").message


def test_a_crash_must_recur_with_a_real_generator():
    def step(problem, state, rng):
        assert type(rng) is random.Random
        return walk()(problem, state, rng)

    def rarely(problem, state, rng):
        return 1 / 0 if rng.random() < 0.001 else walk()(problem, state, rng)

    assert [exactly(each).verdict for each in (step, rarely)] == ["inconclusive", "fail"]


def test_a_float_that_decides_the_later_draws_is_searched_above_them():
    def step(problem, plan, rng):
        sound = math.log(1 - rng.random()) < math.log(0.25)
        return flips.plain_flip(problem, plan, rng) if sound else rng.choice([plan] * 9)

    space = PLANS.space(SMALL)
    slowed, plain = (
        recover_kernel(resolve(each, on="plans"), space, SERIAL).moves.toarray()
        for each in (step, flips.plain_flip)
    )
    assert slowed == pytest.approx(plain / 4)
