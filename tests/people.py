"""Samplers as people really write them. Each docstring gives the truth."""

import math
from functools import lru_cache

import numpy as np

import mewcheck
from mew_reference import walk
from mew_reference.walk import State, density, is_balanced, plan_of, propose


def _odds(problem, state, new, ratio=1, p=density):
    if ratio == 0 or not is_balanced(problem, new):
        return 0
    return p(problem, plan_of(new)) / p(problem, plan_of(state)) * ratio


def _paper(problem, state, rng, p=density):
    new, ratio = propose(problem, state, rng)
    return new, _odds(problem, state, new, ratio, p)


def _step(problem, state, rng, p=density):
    new, odds = _paper(problem, state, rng, p)
    return new if odds and rng.random() < odds else state


def _swap(problem, state, rng):
    return State(walk.cycle_step(problem.graph, state, rng).tree, state.marked)


def _slide(state, rng):
    return State(state.tree, walk.marked_edge_step(state.tree, state.marked, rng).marked)


def _symmetric(problem, state, rng):
    return _swap(problem, state, rng) if rng.randrange(2) else _slide(state, rng)


def _accept(problem, state, new, rng, ratio=1):
    odds = _odds(problem, state, new, ratio)
    return new if odds and rng.random() < odds else state


def _minor(edges, dtype=float):
    number = {v: i for i, v in enumerate(sorted({v for e in edges for v in e}))}
    laplacian = np.zeros((len(number),) * 2, dtype)
    for u, v in edges:
        i, j = number[u], number[v]
        laplacian[[i, j, i, j], [i, j, j, i]] += [1, 1, -1, -1]
    return laplacian[1:, 1:]


@lru_cache(maxsize=4096)
def _log_tau(problem, plan, dtype=float):
    parts = [[e for e in problem.edges if e[0] in d and e[1] in d] for d in plan]
    parts.append(walk.quotient_edges(problem.graph, plan))
    return sum(np.linalg.slogdet(_minor(part, dtype))[1] for part in parts)


def _log_odds(problem, state, new, ratio, dtype=float):
    old, plan = plan_of(state), plan_of(new)
    energy = problem.log_weight(plan) - problem.log_weight(old)
    trees = float(_log_tau(problem, old, dtype) - _log_tau(problem, plan, dtype))
    return energy + trees + math.log(ratio)


class _Using:
    """Lets the reference's proposal draw its indices from anything."""

    def __init__(self, index):
        self.choice = lambda items: items[index(len(items))]


def float32(problem, state, rng):
    """Sound to 1e-7: the paper's walk with its Laplacians in float32."""
    new, ratio = propose(problem, state, rng)
    if ratio == 0 or not is_balanced(problem, new):
        return state
    odds = math.exp(min(0, _log_odds(problem, state, new, ratio, np.float32)))
    return new if rng.random() < odds else state


def accept_by_choices(problem, state, rng):
    """Sound: exactly the paper's walk, accepting by `rng.choices` with float weights."""
    new, odds = _paper(problem, state, rng)
    chance = float(min(1, odds))
    return rng.choices([new, state], weights=[chance, 1 - chance])[0]


_GENERATOR = np.random.default_rng(2024)


def module_generator(problem, state, rng):
    """Sound: symmetric moves from `rng`, accepted with a module-level NumPy Generator."""
    new = _symmetric(problem, state, rng)
    return new if _GENERATOR.random() < _odds(problem, state, new) else state


def numpy_rare_jump(problem, state, rng):
    """Sound: for a NumPy Generator; one step in 1,000 moves a mark to any tree edge."""
    if rng.random() < 0.001:
        marks, edges = sorted(state.marked), sorted(state.tree)
        moved = state.marked - {marks[rng.integers(len(marks))]} | {edges[rng.integers(len(edges))]}
        return _accept(problem, state, State(state.tree, moved), rng)
    new, odds = _paper(problem, state, _Using(lambda n: int(rng.random() * n)))
    return new if rng.random() < odds else state


def _mark_options(problem, state, rng):
    rest = state.marked - {rng.choice(sorted(state.marked))}
    options = [State(state.tree, rest | {e}) for e in sorted(state.tree - rest)]
    options = [x for x in options if is_balanced(problem, x)]
    return options, [float(density(problem, plan_of(x))) for x in options]


def gibbs_roulette(problem, state, rng):
    """Sound: the same Gibbs draw by the textbook loop that subtracts each weight."""
    if rng.randrange(2):
        return _accept(problem, state, _swap(problem, state, rng), rng)
    options, weights = _mark_options(problem, state, rng)
    left = rng.random() * sum(weights)
    for option, weight in zip(options, weights, strict=True):
        left -= weight
        if left <= 0:
            return option
    return None


def three_steps(problem, state, rng):
    """Sound: three of the paper's steps in each call."""
    for _ in range(3):
        state = _step(problem, state, rng)
    return state


_DENSITIES = {}


def plan_cache(problem, state, rng):
    """Sound on any one problem: a script's global dictionary of densities, keyed by plan."""

    def p(problem, plan):
        if plan not in _DENSITIES:
            _DENSITIES[plan] = density(problem, plan)
        return _DENSITIES[plan]

    return _step(problem, state, rng, p)


def strict_bounds(problem, state, rng):
    """Faulty: tests lo < population < hi, so it never moves under exact balance."""
    new, odds = _paper(problem, state, rng)
    lo, hi = problem.bounds
    inside = all(lo < sum(problem.populations[v] for v in d) < hi for d in plan_of(new))
    return new if inside and rng.random() < odds else state


def mark_never_moves(problem, state, rng):
    """Faulty: drops the mark step's result, so the marked edges stay cut for ever."""
    return _accept(problem, state, _swap(problem, state, rng), rng)


def exp_underflow(problem, state, rng):
    """Faulty under a large energy: exp(J')/exp(J) is NaN, and min(1, NaN) accepts."""
    new, ratio = propose(problem, state, rng)
    if ratio == 0 or not is_balanced(problem, new):
        return state
    with np.errstate(all="ignore"):
        old, there = (
            np.exp(problem.log_weight(plan) - _log_tau(problem, plan))
            for plan in map(plan_of, (state, new))
        )
        return new if rng.random() < min(1, there / old * float(ratio)) else state


def forest_shortcut(problem, state, rng):
    """Faulty under the forest target: a shortcut takes w/tau to be 1, forgetting t(Q)."""
    if problem.target.name in ("spanning-tree", "forest") and not problem.target.energy:
        return _step(problem, state, rng, lambda problem, plan: 1)
    return _step(problem, state, rng)


@mewcheck.Proposal
def informed(problem, state, rng):
    """Faulty off the uniform target: draws the mark by weight, yet claims a ratio of 1."""
    if rng.randrange(2):
        return _swap(problem, state, rng), 1
    options, _ = _mark_options(problem, state, rng)
    return rng.choices(options, [problem.weight(plan_of(x)) for x in options])[0], 1


def short_cycles(problem, state, rng):
    """Faulty with cycles over 8 edges: its buffer holds only the first 8 of them."""

    def choice(items):
        calls.append(items)
        return rng.choice(items[:8] if len(calls) == 2 else items)

    calls, using = [], _Using(None)
    using.choice = choice
    new, odds = _paper(problem, state, using)
    return new if odds and rng.random() < odds else state


class _Cooling:
    """Faulty: an annealing schedule left on, which doubles the power every 20,000 calls."""

    calls = 0

    def __call__(self, problem, state, rng):
        self.calls += 1
        power = 2 ** min(3, self.calls // 20_000)
        return _step(problem, state, rng, lambda pr, plan: density(pr, plan) ** power)


cooling = _Cooling()


class _Picking:
    def __init__(self, rng, pick):
        self.choice, self.random = lambda items: pick(list(items)), rng.random


def bool_weights(problem, state, rng):
    """Faulty: `random.choices` adds NumPy's booleans with `or`, so the first option wins."""
    return walk.step(
        problem, state, _Picking(rng, lambda x: rng.choices(x, np.ones(len(x), bool))[0])
    )


def shuffle_rows(problem, state, rng):
    """Sound with a NumPy Generator, which it was written for: shuffles an edge array's rows."""

    def pick(items):
        if not isinstance(items[0], tuple):
            return items[int(rng.random() * len(items))]
        rows = np.array(items)
        rng.shuffle(rows)
        return tuple(map(int, rows[0]))

    return walk.step(problem, state, _Picking(rng, pick))


def empty_draw(problem, state, rng):
    """Sound: draws d - 2 further marks, which is none at d = 2."""
    rng.choice(sorted(state.marked), size=problem.districts - 2, replace=False)
    return walk.step(problem, state, _Picking(rng, lambda x: x[rng.integers(len(x))]))


def unsigned(problem, state, rng):
    """Sound: subtracts unsigned weights from a uniform."""

    def pick(items):
        left = rng.random() * len(items)
        for item, weight in zip(items, np.ones(len(items), np.uint32), strict=True):
            left -= weight
            if left < 0:
                return item
        return items[-1]

    return walk.step(problem, state, _Picking(rng, pick))
