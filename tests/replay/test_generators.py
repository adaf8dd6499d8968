"""Each stand-in against the real generator: the same values, types, errors and distribution."""

import array
import math
import random
import re
from collections import Counter, deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from mewcheck.adapters.in_process import Habits
from mewcheck.adapters.python import PythonSampler
from mewcheck.replay.explore import Explorer
from mewcheck.replay.script import NotReplayable
from mewcheck.stats.p_values import fits_law
from walks import SQUARE

SEQUENCES = [
    "[1, 2, 3]",
    "(1, 2)",
    "range(3)",
    "'abc'",
    "np.arange(3)",
    "np.eye(2, 3)",
    "[]",
    "{1, 2}",
]
SEQUENCES += ["[(0, 1), (1, 2), (0, 2)]", "deque([1, 2, 3])", "array.array('i', [1, 2])", "3", "0"]
WEIGHTS = [
    "[1, 2, 0]", "[0.1, 0.2, 0.7]", "[Fraction(1, 3), 1, 2]", "np.array([0.5, 0.25, 0.25])",
    "np.ones(3, bool)", "np.array([200, 100, 50], np.uint8)", "np.float32([0.5, 0.25, 0.25])",
    "[2, -1, 2]", "[0, 0, 0]", "[1, 2]", "[1, math.inf, 1]", "[1, math.nan, 1]", "iter([1, 2, 3])",
    "[True, False, True]", "[Decimal(1)] * 3", "[Fraction(1, 10**400)] * 3", "{1: 0, 2: 0, 3: 0}",
]  # fmt: skip
SIZES = ["None", "0", "1", "2", "(1, 2)", "()", "-1"]
UNIFORM = [
    "g.random() < 0.3", "0.3 >= g.random()", "int(g.random() * 3)", "round(2 * g.random())",
    "g.random() - np.uint32(1) < -0.5", "np.uint8(1) - g.random() < 0.2", "g.random() * 3 // 1",
    "np.float32(0.3) > g.random()", "math.log(g.random()) < -1", "g.random() < math.nan",
    "g.random() < np.float32('inf')", "g.random() < True", "g.random() < g.random()",
    "max(range(3), key=lambda _: g.random())", "sorted(range(3), key=lambda _: g.random())",
    "g.uniform(2, 5) < 3", "math.ceil(g.uniform(-1, 1))", "g.uniform(1, 1)", "g.uniform(3, 1) < 2",
    "g.random() ** 2 < 0.3", "min(g.random(), 0.5) < 0.2", "1 / g.random() > 3",
]  # fmt: skip
PYTHON = [
    *UNIFORM,
    *(f"g.choice({x})" for x in SEQUENCES),
    *(f"shuffled(g, {x})" for x in SEQUENCES),
    *(f"g.sample({x}, 2)" for x in SEQUENCES),
    *(f"g.choices({x}, k=2)" for x in SEQUENCES),
    *(f"g.choices('abc', {name}={w})" for w in WEIGHTS for name in ("weights", "cum_weights")),
    *(f"g.sample('abc', {k})" for k in ("0", "3", "4", "-1", "1.0", "np.int64(1)")),
    "g.sample('abc', 2, counts=[2, 0, 1])",
    *(f"g.randrange({a})" for a in ("3", "0", "2, 5", "5, 0, -2", "1, 9, 3", "np.int64(3)")),
    *(f"g.getrandbits({k})" for k in ("0", "2", "-1", "1.0")),
    "g.randint(1, 3)", "g.randint(3, 1)", "g.choices('ab', k=0)", "g.choices('ab', 2)",
    "g.choices('ab', [1, 1], cum_weights=[1, 2])", "g.expovariate(2) < 0.3", "g.randbytes(0)",
]  # fmt: skip
NUMPY = [
    *UNIFORM,
    *(f"g.choice({x})" for x in SEQUENCES),
    *(f"shuffled(g, {x})" for x in SEQUENCES),
    *(f"g.permutation({x})" for x in SEQUENCES),
    *(f"g.choice(3, p={w})" for w in WEIGHTS),
    *(f"g.choice({x}, {s}, {r})" for x in ("3", "[4, 5, 6]") for s in SIZES for r in (True, False)),
    *(f"g.random({s}) < 0.3" for s in SIZES),
    "g.choice([], 0)", "g.choice(3, 4, False)", "g.choice(3, 2, False, [0.6, 0.3, 0.1])",
    "g.uniform([0, 1], 2) < 1.5", "g.uniform(0, 2, 2) < 1.5", "g.exponential(2) < 1",
    "g.exponential(-1)", "g.exponential([2], 1) < 1", "g.standard_exponential() < 1",
]  # fmt: skip
BOUNDS = ["3", "0", "1, 3", "3, 1", "2.5", "[2, 3]", "[0, 1], 3", "2, dtype=bool", "3, dtype=int"]
BOUNDS += [
    "3, dtype=np.uint8",
    "300, dtype=np.uint8",
    "np.uint8(254), 256",
    *(f"2, size={s}" for s in SIZES),
]
GENERATOR = [
    *NUMPY,
    *(f"g.integers({a})" for a in [*BOUNDS, "1, 3, endpoint=True", "0, endpoint=True"]),
    "g.choice(np.eye(2, 3), axis=1)", "g.choice(np.eye(2, 3), 2, axis=1)",
    "g.permutation(np.eye(2, 3), axis=1)", "shuffled(g, np.eye(2, 3), axis=1)",
    "shuffled(g, [1, 2], axis=1)",
]  # fmt: skip
LEGACY = [*NUMPY, *(f"g.randint({a})" for a in BOUNDS), "g.rand() < 0.3", "g.rand(1, 2) < 0.3"]
LEGACY += ["g.random_sample() < 0.3", "g.ranf() < 0.3", "g.sample(2) < 0.3"]


def shuffled(generator, items, **options):
    generator.shuffle(items, **options)
    return items


class Outcomes(PythonSampler):
    form = "anything"

    def read_result(self, problem, returned):
        return returned


def disagreement(call, rng, module):
    code = compile(call, "<call>", "eval")
    names = {"np": np, "math": math, "array": array, "deque": deque, "shuffled": shuffled}
    names |= {"Fraction": Fraction, "Decimal": Decimal}

    def step(problem, state, given):
        try:
            value = eval(code, names | {"g": module or given})
        except Exception as error:
            return type(error).__name__
        value = bool(value) if isinstance(value, np.bool_) else value
        return f"{value!r} {type(value)} {getattr(value, 'dtype', '')}"

    sampler = Outcomes(step).declaring(rng)
    sampler.habits = Habits(rng)
    with sampler.running(SQUARE):
        try:
            law = Explorer(sampler, SQUARE).row(None).chances
        except NotReplayable:
            return None if re.search("cum_weights.*(inf|nan)", call) else (call, "cannot follow")
        draws = 3 if len(law) == 1 else 200
        seen = Counter(
            walk[0] for walk in sampler.walks(SQUARE, [None] * draws, records=1, thin=1, seed=0)
        )
    if not seen.keys() <= law.keys():
        return call, dict(seen), law
    drawn = np.random.default_rng(0).permutation(
        np.repeat(range(len(law)), [seen[key] for key in law])
    )
    return (
        (call, dict(seen), law)
        if fits_law(drawn, np.array(list(law.values()), float)) < 1e-6
        else None
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("calls", "rng", "module"),
    [
        (PYTHON, "random", None),
        (PYTHON, "random", random),
        (GENERATOR, "numpy", None),
        (LEGACY, "random", np.random),
    ],
    ids=["Random", "the random module", "Generator", "numpy.random"],
)
def test_every_form_of_call(calls, rng, module):
    assert list(filter(None, (disagreement(call, rng, module) for call in calls))) == []


def test_the_comparison_can_fail():
    assert disagreement(
        "g.random() < (0.3 if isinstance(g.random(), float) else 0.6)", "random", None
    )
