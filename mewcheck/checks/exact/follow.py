"""Follow single steps on a full-size graph, comparing each acceptance with the paper's."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any

from scipy.special import bdtr

from mewcheck.checks.exact import witness
from mewcheck.checks.exact.balance import RESOLUTION
from mewcheck.checks.exact.moves import Moves
from mewcheck.checks.exact.paper import PaperWalk
from mewcheck.model.findings import Check, Counterexample, Outcome
from mewcheck.model.plans import State, bits, plan_of
from mewcheck.model.problem import Problem
from mewcheck.model.trees import log_tau
from mewcheck.replay.explore import Explorer
from mewcheck.replay.narration import show
from mewcheck.replay.recover import Replayer
from mewcheck.replay.rows import script_of
from mewcheck.replay.script import Broken, NotReplayable, Replayable, Run
from mewcheck.runtime.workers import Workers
from mewcheck.spaces.county_trees import for_trees
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.space import require_in_space

_FEWEST_PLAN_CHANGES = 20  # only these test τ; so many miss a fault in a fifth of them 1 in 100
_STEPS_IN_A_TASK = 150  # a second or two of work
_MOST_CONFIRMED = 8  # each takes a part of a row, which is seconds
_EXTREMES = 2.0**-60, 1 - 2.0**-53  # of `random()`, short of a zero that has no logarithm
_PROBED_MOVES = 100  # about a third of the paper's accepted moves could have been rejected
_ROUNDING = 1e-7  # logarithms of tree counts near 10⁴ are good to about this


@dataclass
class _Tally:
    compared: int = 0
    plan_changes: int = 0
    differences: list[tuple[State, State, float, list[float], Run]] = field(default_factory=list)
    only_sampler: int = 0
    only_paper: int = 0
    """Steps at which one of the two walks changed the plan and the other did not."""


def follow_paper(
    replayer: Replayer, workers: Workers, *, tolerance: float, alpha: float, seed: int
) -> Check:
    problem, steps = replayer.problem, replayer.steps
    follower = _Follower(replayer.sampler, problem, steps, tolerance)
    tasks = range(0, len(steps), _STEPS_IN_A_TASK)
    tallies = list(
        workers.map(
            lambda first: follower.tally(steps[first : first + _STEPS_IN_A_TASK], seed + first),
            tasks,
            label="Following steps",
        )
    )
    counts = ((t.compared, t.plan_changes, t.only_sampler, t.only_paper) for t in tallies)
    compared, changes, ours, theirs = map(sum, zip(*counts, strict=True))
    differences = [found for tally in tallies for found in tally.differences]
    figures = {"steps": len(steps), "compared": compared, "differences": len(differences)}

    def check(verdict: Outcome, message: str, example: Counterexample | None = None) -> Check:
        stated = {**figures, "tolerance": tolerance}
        found = Check("paper-acceptance", str(problem), verdict, "float", message, stated, example)
        return replace(found, doubt="not-replayed") if verdict == "inconclusive" else found

    if differences and not (confirmed := follower.confirmed(Moves(replayer), differences)):
        if confirmed is None:
            return check(
                "inconclusive",
                "The random choice that accepts a proposal could not be told from its other "
                "choices, so it was not compared with the paper's walk here. A smaller "
                "graph compares every step.",
            )
        message = (
            "No single random choice accepts a proposal, so whole steps were compared: they are "
            "the paper's."
        )
        return check("pass", message)
    if differences and confirmed:
        x, y, found, allowed, _ = confirmed[0]
        paper = " or ".join(map(show, sorted(set(allowed)))) or "0: it has no such move"
        lines = [witness.describe_move(problem, x, y), f"accepted with probability {found:.10g}"]
        example = witness.picture(problem, {"x": x, "y": y}, [*lines, f"the paper gives {paper}"])
        message = (
            f"{len(differences):,} of {compared:,} acceptance probabilities are not the paper's."
        )
        return check("fail", message, example)
    # A proposal that is always rejected is never seen, so rejections are compared by their rate.
    if (p_value := min(1.0, 2 * bdtr(min(ours, theirs), ours + theirs, 0.5))) <= alpha:
        message = (
            f"From the same states, it changed the plan {ours} times when the paper's walk did "
            f"not, and {theirs} times the other way round (p = {p_value:.2g}; it fails below "
            f"{alpha:.2g})."
        )
        return Check("paper-acceptance", str(problem), "fail", "statistical", message, figures)
    if changes < _FEWEST_PLAN_CHANGES:
        return check(
            "inconclusive",
            f"Only {changes} of the proposals seen would change the plan, too few to compare "
            "with the paper's walk. Try a smaller graph.",
        )
    return check(
        "pass",
        f"All {compared:,} acceptance probabilities in {len(steps):,} steps are the paper's, "
        f"{changes:,} of them for a new plan, to a relative tolerance of {tolerance:g}.",
    )


class _Follower:
    def __init__(
        self,
        sampler: Replayable,
        problem: Problem,
        steps: list[tuple[State, Run]],
        tolerance: float,
    ) -> None:
        self.sampler, self.problem, self.tolerance = sampler, problem, tolerance
        # The acceptance draw is the one that nothing ever follows, unless it is made in advance.
        self.followed = {draw.site for _, run in steps for draw in run.draws[:-1]}
        with sampler.running(problem):
            self.in_advance = self._drawn_in_advance([(x, r) for x, r in steps if r.result != x])
        self.walk = PaperWalk(problem)
        self.bit = {edge: bit for bit, edge in self.walk.ends.items()}

    def _drawn_in_advance(self, moves: list[tuple[State, Run]]) -> set[Hashable]:
        """The sites of floats that never change a proposal, and at times reject it."""
        deciding, steering = set[Hashable](), set[Hashable]()
        for x, run in moves[:_PROBED_MOVES]:
            for place, draw in enumerate(run.draws[:-1]):
                if draw.kind == "float" and draw.site not in steering:
                    try:
                        ends = set(self._results(x, run, place, _EXTREMES))
                    except NotReplayable:
                        ends = {x}
                    if ends != {run.result}:
                        (deciding if ends == {x, run.result} else steering).add(draw.site)
        return deciding - steering

    def tally(self, steps: list[tuple[State, Run]], seed: int) -> _Tally:
        tally, rng = _Tally(), Random(seed)
        with self.sampler.running(self.problem):
            for x, run in steps:
                plan = plan_of(x)
                changed, would = (
                    plan_of(run.result) != plan,
                    plan_of(self._paper_step(x, rng)) != plan,
                )
                tally.only_sampler += changed and not would
                tally.only_paper += would and not changed
                self._compare(x, run, tally)
        return tally

    def confirmed(self, moves: Moves, differences: list[Any]) -> list[Any] | None:
        """A difference that holds for the move's whole probability; None if none can be tried.

        Which draw is the acceptance is only a guess, and a guess must fail nobody.
        """
        tried = 0
        with self.sampler.running(self.problem):
            for difference in differences:
                x, y, *_, run = difference
                if (
                    x.tree != y.tree
                    and (head := moves.head_of(run)) is not None
                    and tried < _MOST_CONFIRMED
                ):
                    odds, paths = (
                        self._odds(x, y),
                        self.walk.between(*self._masks(x), *self._masks(y)),
                    )
                    paper = sum(min(1.0, odds * p / q) / n for n, p, q in paths)
                    ours = float(moves.part(x, head).chances.get(y, 0))
                    if abs(ours - paper) > max(self.tolerance, _ROUNDING) * paper + RESOLUTION:
                        return [difference]
                    tried += 1
        return [] if tried else None

    def _compare(self, x: State, run: Run, tally: _Tally) -> None:
        early = [k for k, draw in enumerate(run.draws) if draw.site in self.in_advance]
        place = early[0] if early else len(run.draws) - 1
        draw = run.draws[place] if run.draws else None
        if not draw or draw.options > 2 or (draw.kind == "index" and draw.site in self.followed):
            outcomes = {run.result: 1.0}
        elif draw.kind == "float":
            ends = self._results(x, run, place, _EXTREMES)
            outcomes = dict.fromkeys(ends, 1.0 if ends[0] == ends[1] else math.nan)
        else:
            row = Explorer(self.sampler, self.problem).row(x, run.draws[:place])
            outcomes = {y: float(chance) for y, chance in row.chances.items()}
        moves = [y for y in outcomes if y != x and not isinstance(y, Broken)]
        if len(moves) != 1:
            return
        (y,) = moves
        require_in_space(MARKED_TREES, self.problem, y, x)
        allowed, found = self._acceptances(x, y), outcomes[y]
        if math.isnan(found):
            found = self._threshold(x, run, place, allowed, rising=ends[0] == x)
        tally.compared += 1
        tally.plan_changes += plan_of(x) != plan_of(y)
        if not any(abs(found - a) <= self.tolerance * a + RESOLUTION for a in allowed):
            tally.differences.append(
                (State(*x), State(*y), found, allowed, run._replace(result=None))
            )

    def _results(self, x: State, run: Run, place: int, values: Sequence[float]) -> list[State]:
        """Of that run, with each of the values for the float at `place`."""
        script = script_of(run.draws)
        scripts = [(*script[:place], value, *script[place + 1 :]) for value in values]
        return [run.result for run in self.sampler.replay(self.problem, x, scripts, seed=0)]

    def _threshold(
        self, x: State, run: Run, place: int, expected: list[float], *, rising: bool
    ) -> float:
        """The chance of moving. Bisection costs fifty replays; two confirm a value expected."""

        def moves(*chances: float) -> list[bool]:
            values = [1 - u if rising else u for u in chances]
            return [y != x for y in self._results(x, run, place, values)]

        for chance in expected:
            above = min(chance * (1 + self.tolerance), _EXTREMES[1])
            if moves(chance * (1 - self.tolerance), above) == [True, False]:
                return chance
        low, high = 0.0, 1.0
        while high - low > RESOLUTION:
            middle = (low + high) / 2
            low, high = (middle, high) if moves(middle)[0] else (low, middle)
        return low

    def _masks(self, state: State) -> tuple[int, int]:
        return sum(map(self.bit.__getitem__, state.tree)), sum(
            map(self.bit.__getitem__, state.marked)
        )

    def _odds(self, x: State, y: State) -> float:
        old, new = plan_of(x), plan_of(y)
        if old == new:
            return 1.0
        logs = [
            self.problem.log_weight(plan) - log_tau(for_trees(self.problem), plan)
            for plan in (old, new)
        ]
        return math.exp(min(logs[1] - logs[0], 700))

    def _acceptances(self, x: State, y: State) -> list[float]:
        """By each path from x to y, and by the ratio of the two states."""
        forth, odds = self.walk.between(*self._masks(x), *self._masks(y)), self._odds(x, y)
        if not forth:
            return []
        whole = sum(p / q / n for n, p, q in forth) / sum(1 / n for n, _, _ in forth)
        return [min(1.0, odds * ratio) for ratio in {whole, *(p / q for _, p, q in forth)}]

    def _paper_step(self, x: State, rng: Random) -> State:
        """One step of the paper's walk, good only for telling whether it changes the plan."""
        walk, (tree, marks) = self.walk, self._masks(x)
        if not marks:
            return x
        added, cycle = rng.choice(list(walk.cycles(tree).items()) or [(0, 0)])
        new_tree = tree ^ added ^ rng.choice(list(bits(cycle & ~marks)) or [0])
        old = rng.choice(list(bits(marks)))
        new = rng.choice(list(bits(walk.touching[rng.choice(walk.ends[old])] & new_tree)))
        new_marks = marks ^ old | new
        y = State(*(frozenset(map(walk.ends.__getitem__, bits(m))) for m in (new_tree, new_marks)))
        if new == added or MARKED_TREES.defect(self.problem, y):
            return x
        # Where the mark stays, there is a ratio for each mark; they are listed in order.
        paths = list(walk.paths(tree, marks, added, cycle, new_tree, new_marks))
        _, p, q = paths[2 * list(bits(marks)).index(old) if new == old else 0]
        return y if rng.random() < self._odds(x, y) * p / q else x
