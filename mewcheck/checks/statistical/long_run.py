"""Independent unbroken chains from starts drawn from the target, long enough to forget them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mewcheck.checks.statistical.trials import LATER, PLAN, STATE, Columns, Trials, joined
from mewcheck.model.features import CUT_EDGES
from mewcheck.samplers.costs import Seconds
from mewcheck.stats.bets import PooledBets, ShareBettor
from mewcheck.stats.bounds import (
    GROUPS,
    Distance,
    kolmogorov_smirnov,
    total_variation,
)
from mewcheck.stats.mixing import Mixing, mixing

RECORDS = 48  # several for each independent draw that a chain is worth, in whole thirds
CUT_EDGE_MEANS = "mean cut edges of its chain"
_MIXED, _MIXED_AT_FIRST = 0.2, 0.12
"""The share of variance that a chain's average may keep, so that it is worth five draws. The first
32 chains measure that to a quarter, and must do better so that more seldom overturn them."""
_EXACT_DRAWS = 12  # for each chain, and so a little more than it is worth
_LEAST_VARIANCE = 0.02  # a set rarer than this cannot hold a bias near the coarsest bound
_LEAST_RECALL = 0.004  # chains that are caught hold about this share: under half the finest aim
_MOST_LINKED_STATES, _MOST_STRAYS = 5000, 20  # beyond these, chains miss each other by chance
_UNSEEN = math.log(100)
"""A region that holds this over the number of chains has a start in it, 99 times in 100."""


class Batch(NamedTuple):
    starts: Columns
    records: Columns
    """A row for each chain."""
    exact: Columns | None
    """As many rows of exact draws, where the target's shares are not known."""


class LongRuns:
    def __init__(self, trials: Trials, *, own_state: bool, thin: int = 1) -> None:
        self.trials, self.thin, self.own_state = trials, thin, own_state
        # What a sampler sets up for itself at the start must wear off before anything counts.
        self._burn = RECORDS // 2 if own_state and not trials.sampler.ends_only else 0
        self._names = list(trials.shares or trials.features)
        self.shares = PooledBets({name: ShareBettor(trials.size(name)) for name in self._names})
        self.count, self.mixed, self.kept_variance = 0, False, 1.0
        self._links: list[tuple[int, NDArray]] = []

    @property
    def length(self) -> int:
        stretch = (1 + LATER) // 2 if self.trials.sampler.ends_only else 1
        return (RECORDS + self._burn) * self.thin * stretch

    @property
    def cost(self) -> Seconds:
        """Of one chain."""
        draws = 1 if self.trials.shares else 1 + _EXACT_DRAWS
        return self.trials.cost(RECORDS + self._burn, self.thin, draws=draws)

    @property
    def needs_longer_by(self) -> float:
        """So that they would mix with room to spare. A stuck chain says little, hence the cap."""
        return float(np.clip(self.kept_variance / (0.4 * _MIXED), 2, 5)) if self.count else 1

    def longer(self, factor: float) -> LongRuns:
        thin = math.ceil(self.thin * factor) | 1  # odd, for a chain of period 2
        return LongRuns(self.trials, own_state=self.own_state, thin=thin)

    def run(self, count: int, seed: np.random.SeedSequence) -> Batch:
        """Raises `StepFailed`."""
        rng, trials = np.random.default_rng(seed), self.trials
        starts = trials.starts(count, rng)
        walks = trials.walk(starts, RECORDS + self._burn, self.thin, int(rng.integers(2**31)))
        records = trials.describe([position for walk in walks for position in walk])
        exact = None
        if not trials.shares:
            drawn = trials.measured(trials.draws.plans(count * _EXACT_DRAWS, rng))
            exact = {n: trials.cells(n, drawn[n]).reshape(count, -1) for n in self._names}
        rows = {
            n: trials.cells(n, records[n]).reshape(count, -1)[:, self._burn :] for n in self._names
        }
        means = {
            CUT_EDGE_MEANS: records[CUT_EDGES].reshape(count, -1)[:, self._burn :].mean(axis=1)
        }
        return Batch(trials.describe(starts) | means, rows, exact)

    def add(self, batches: list[Batch]) -> None:
        new = _joined(batches)
        for name, bettor in self.shares.bettors.items():
            assert isinstance(bettor, ShareBettor)
            bettor.bet(
                new.records[name], new.exact[name] if new.exact else self.trials.shares[name]
            )
        self.all: Batch = _joined([self.all, new]) if self.count else new
        self.count = len(self.all.starts[PLAN])
        self._classify()
        self._mixing = self._mixing_of_sets()
        self.kept_variance = float(self._mixing.kept.max())
        self.mixed = self.kept_variance <= (
            _MIXED if self.count > GROUPS else _MIXED_AT_FIRST
        ) and not self._mixing.recalls(errors=4, least=_LEAST_RECALL)
        self.shares.look(self.trials.draws.inflation(self.draws_used(self.count)))

    def draws_used(self, count: int) -> float:
        """The gap between so many chains and their exact draws is as sure as a mean of so many."""
        return count / (self.kept_variance + 1 / _EXACT_DRAWS)

    def _classify(self) -> None:
        """Where the reference walk is reducible, chains that keep to its classes are judged so."""
        trials, space = self.trials, self.trials.space
        self._class = np.zeros(self.count, int)
        self._class_laws = trials.shares[PLAN][None] if trials.shares else np.zeros((1, 0))
        if space is None or not (labels := trials.classes).any():
            return
        column = STATE if STATE in trials.shares else PLAN
        began = labels[self.all.starts[column]]
        if (labels[self.all.records[column]] == began[:, None]).all():
            self._class = began
            laws = coo_array((space.target, (labels, space.plan_index))).toarray()
            self._class_laws = laws / laws.sum(axis=1, keepdims=True).clip(min=1e-300)

    def _sets(self, records: Columns) -> NDArray[np.bool_]:
        """Whether each record is in each of some sets of plans; the sets are the first axis."""
        trials = self.trials
        sets = [
            records[name] <= round(share * (len(levels) - 1))
            for name, levels in trials.levels.items()
            for share in (0.2, 0.5, 0.8)
        ]
        if trials.law:
            coins = np.random.default_rng(0).random((8, len(trials.law.plans))) < 0.5
            sets += [coin[records[PLAN]] for coin in coins]
        return np.array(sets)

    def _mixing_of_sets(self) -> Mixing:
        trials, sets = self.trials, self._sets(self.all.records)
        centres = None
        if self.within_classes:
            everything = {n: trials.cells(n, v) for n, v in trials.features.items()}
            inside = self._sets(everything | {PLAN: np.arange(self._class_laws.shape[1])})
            centres = (inside @ self._class_laws.T)[:, self._class]
            centres += (sets.mean(axis=(1, 2)) - centres.mean(axis=1))[:, None]
        return mixing(sets, centres=centres, least_variance=_LEAST_VARIANCE)

    @property
    def within_classes(self) -> bool:
        return len(self._class_laws) > 1

    def shows_its_limit(self) -> bool:
        """Whether a bias is the sampler's own, and not that of where it has chosen to start.

        It then lasts to the chains' ends. Even a few trapped chains would look like one, so the
        least recall counts here.
        """
        name = self.shares.richest
        scores, exact = self.shares.bettors[name].scores, self.all.exact
        expected = scores[exact[name]].mean() if exact else scores @ self.trials.shares[name]
        bias = mixing([scores[self.all.records[name]]], centres=[expected])
        lasts = bool(bias.late[0] > 0.7 * bias.early[0])
        return self.mixed and lasts and not self._mixing.recalls(errors=3)

    def distance(self, target: NDArray[np.float64] | None = None) -> Distance:
        """From the target, or from another law on the plans."""
        records, exact = self.all.records, self.all.exact
        if exact:
            found = kolmogorov_smirnov(
                [self._by_group(records[n], n) - self._by_group(exact[n], n) for n in self._names]
            )
        else:
            classes = self._counts(self._class[:, None], len(self._class_laws))
            expected = classes @ self._class_laws if target is None else target
            found = total_variation(
                self._by_group(records[PLAN], PLAN) - expected, self.trials.shares[PLAN]
            )
        # An average from such a start hides the share of a bias that it has had no time to take on.
        hidden, draws = 1 - self.kept_variance * self.mixed, self.trials.draws
        return Distance(
            found.estimate / hidden,
            min(1.0, max(found.bound / hidden, _UNSEEN / self.count) + draws.error),
            found.surprise / draws.inflation(self.draws_used(self.count)),
        )

    def bars_plans(self) -> bool:
        """Whether the chains end among only some plans, where ten draws should lie on the rest."""
        if not (self.count and self.trials.law):
            return False
        unseen = np.delete(self.trials.shares[PLAN], self.all.records[PLAN][:, RECORDS // 2 :])
        return bool(unseen.sum() * self.count > 10 * self.kept_variance)

    def _by_group(self, rows: NDArray, name: str) -> NDArray[np.float64]:
        return self._counts(rows, self.trials.size(name))

    def _counts(self, rows: NDArray, cells: int) -> NDArray[np.float64]:
        keys = (np.arange(len(rows)) % GROUPS)[:, None] * cells + rows
        counts = np.bincount(keys.ravel(), minlength=GROUPS * cells).reshape(GROUPS, cells)
        return counts / counts.sum(axis=1, keepdims=True)

    def strays(self, rng: np.random.Generator) -> int:
        """How many chains never meet the others of their class, even when run for far longer."""
        trials = self.trials
        if not trials.law:
            return 0
        column = (
            STATE if len(trials.shares.get(STATE, ())) in range(1, _MOST_LINKED_STATES) else PLAN
        )
        for longer in (8, 64, 0):
            strays = self._apart(column)
            if not longer or not trials.space or not 0 < len(strays) <= _MOST_STRAYS:
                break
            places = self.all.starts[STATE if STATE in trials.shares else PLAN][strays].tolist()
            walks = trials.walk(
                list(map(trials.space.state, places)),
                RECORDS * longer,
                self.thin,
                int(rng.integers(2**31)),
            )
            self._links += [
                (k, trials.describe(w)[column]) for k, w in zip(strays, walks, strict=True)
            ]
        return len(strays)

    def _apart(self, column: str) -> NDArray[np.int64]:
        visits = [*enumerate(self.all.records[column]), *self._links]
        chains = np.concatenate([np.full(len(cells), chain) for chain, cells in visits])
        cells = self.count + np.concatenate([cells for _, cells in visits])
        links = coo_array((np.ones(len(cells), bool), (chains, cells)), (int(cells.max()) + 1,) * 2)
        piece = connected_components(links, directed=False)[1][: self.count]
        main = {c: np.bincount(piece[self._class == c]).argmax() for c in np.unique(self._class)}
        return np.flatnonzero(piece != np.array([main[c] for c in self._class]))

    def endures(self, steps: int, rng: np.random.Generator) -> bool:
        """Whether the second half of one far longer run looks like these chains."""
        trials, segments = self.trials, steps // (RECORDS * self.thin) // 2
        if segments < 8 or trials.sampler.ends_only:
            return True
        (walk,) = trials.walk(
            trials.starts(1, rng), 2 * segments * RECORDS, self.thin, int(rng.integers(2**31))
        )
        described = trials.describe(walk)
        if self.within_classes:
            return True
        late = {name: trials.cells(name, described[name][len(walk) // 2 :]) for name in self._names}
        means = self._sets(self.all.records).mean(axis=2)
        gap = np.abs(self._sets(late).mean(axis=1) - means.mean(axis=1))
        error = np.sqrt(means.var(axis=1) * (1 / segments + 1 / self.count))
        return bool((gap <= 6 * error + 0.01).all())


def _joined(batches: list[Batch]) -> Batch:
    exact = [batch.exact for batch in batches if batch.exact]
    return Batch(
        joined([b.starts for b in batches]),
        joined([b.records for b in batches]),
        joined(exact) if exact else None,
    )
