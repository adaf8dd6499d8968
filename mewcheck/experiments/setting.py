"""What every experiment is given, and the pieces that several of them share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mewcheck.api.resolve import resolve
from mewcheck.api.sample import sample
from mewcheck.errors import InputError
from mewcheck.model.exhibits import Chart, HeatMap, Series
from mewcheck.model.findings import Check
from mewcheck.model.observables import Observable
from mewcheck.model.problem import Problem
from mewcheck.runtime.workers import Workers
from mewcheck.samplers.runs import start_chain
from mewcheck.samplers.starts import some_start
from mewcheck.stats import convergence

Value = TypeVar("Value")
Chains = NDArray[np.float64]

THIN = 20
"""Far shorter than any correlation time here, so it leaves KS distances as they are."""
EPSILON = "0.05"  # as the paper's text has it
_PILOT_STEPS = 200_000  # thousands of them are balanced, which gives their share to a few percent
_PUBLISHED = "NH/NH_dual_graph_with_centroids.json in https://github.com/amcwhorter/MEW"


def settled(chains: Chains) -> Chains:
    """Without the first tenth, which remembers the start."""
    return chains[:, chains.shape[1] // 10 :]


@dataclass
class Setting:
    """An experiment reads its first fields and fills in the rest."""

    graph: nx.Graph | None
    full: bool
    seed: int
    workers: Workers
    pop_col: str
    votes: tuple[str, str]
    enacted: str | None
    like_authors: bool
    """Use ε = 0.10 and count only balanced proposals, as the authors' scripts do."""
    rows: list[list[Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    heat_maps: list[HeatMap] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

    def size(self, quick: Value, full: Value) -> Value:
        return full if self.full else quick

    def compare(self, figure: str, paper: Any, ours: Any) -> None:
        self.rows.append([figure, paper, ours.item() if isinstance(ours, np.generic) else ours])

    @property
    def epsilon(self) -> str:
        return "0.10" if self.like_authors else EPSILON

    def new_hampshire(self, **options: Any) -> Problem:
        if self.graph is None:
            raise InputError(
                f"this experiment needs the New Hampshire graph, published as {_PUBLISHED}; "
                "give it with --graph FILE"
            )
        settings: dict[str, Any] = {"epsilon": self.epsilon, "pop_col": self.pop_col}
        return Problem(self.graph, 2, **settings | options)

    def run(
        self, problem: Problem, steps: int, *observables: Observable, serial: bool = False
    ) -> list[Chains]:
        """Ten chains at full length and four otherwise; for each observable, a row a chain."""
        workers = Workers(1) if serial else self.workers
        if self.like_authors:
            early, late = self.chain(problem).run(2, thin=_PILOT_STEPS).balanced
            steps = round(steps / ((late - early) / _PILOT_STEPS))
        found = sample(
            problem,
            steps=steps,
            thin=THIN,
            chains=self.size(4, 10),
            seed=self.seed,
            observables=observables,
            **vars(workers),
        )
        return list(found.values.values())

    def chain(self, problem: Problem) -> Any:
        fast, seed = resolve("fast"), np.random.SeedSequence(self.seed)
        return start_chain(fast, problem, some_start(fast, problem, self.seed), seed, ())

    def decay(
        self, title: str, chains: Sequence[Any] | Chains, distances: dict[str, Callable[..., float]]
    ) -> dict[str, float]:
        """Chart each distance against steps, and return its last value."""
        curves = {
            label: convergence.decay(list(chains), distance)
            for label, distance in distances.items()
        }
        series = [Series(label, [THIN * n for n in x], y) for label, (x, y) in curves.items()]
        self.charts.append(Chart(title, "steps", "KS distance", series, log_x=True, log_y=True))
        return {label: y[-1] for label, (_, y) in curves.items()}

    def against_curve(
        self, title: str, x_label: str, chains: Chains, mean: float, beta: float
    ) -> None:
        """Chart the sample beside the Gaussian that its energy describes."""
        sd, values = (2 * beta) ** -0.5, settled(chains).ravel()
        low = min(np.quantile(values, 1e-4), mean - 4 * sd)
        high = max(np.quantile(values, 1 - 1e-4), mean + 4 * sd)
        whole = (values == np.rint(values)).all()
        edges = (
            np.arange(np.floor(low) - 0.5, high + 1, np.ceil((high - low) / 100))
            if whole
            else np.linspace(low, high, 61)
        )
        heights, x = np.histogram(values, edges, density=True)[0], np.linspace(low, high, 200)
        curve = np.exp(-beta * (x - mean) ** 2) * np.sqrt(beta / np.pi)
        series = [
            Series("sampled", ((edges[1:] + edges[:-1]) / 2).tolist(), heights.tolist(), "bars"),
            Series("exp(J)", x.tolist(), curve.tolist()),
        ]
        self.charts.append(Chart(title, x_label, "density", series))
