import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mewcheck
from mewcheck import CutEdges, Gaussian, Linear, MeanMedian, Problem, VoteShare, strategies
from mewcheck.api.resolve import resolve
from mewcheck.compiled import building
from mewcheck.compiled.chain import FastChain, ReComChain
from mewcheck.experiments.stand_in import stand_in
from mewcheck.model.observables import ExponentialScore
from mewcheck.model.validity import state_defect
from mewcheck.samplers.starts import some_start
from walks import SMALL, result


@given(
    strategies.problems(
        strategies.graphs(min_nodes=1, max_nodes=8, max_cycles=4), min_districts=1, max_districts=5
    )
)
def test_its_kernel_is_the_papers(problem):
    mewcheck.assert_sound("fast", problem, expect="paper", jobs=1)


def test_with_every_built_in_energy_and_unequal_powers():
    graph = mewcheck.read_graph("grid:3x3")
    for node in graph:
        graph.nodes[node].update(d=node * 0.37 % 1, r=node % 3, county=node // 4, town=node % 2)
    energy = [
        Gaussian(CutEdges(), 6, 0.3),
        Linear(VoteShare("d", "r", district=3), 0.02),
        Gaussian(MeanMedian("d", "r"), 0, 40),
        Linear(ExponentialScore("d", "r", 2), 0.5),
        Linear(mewcheck.Seats("d", "r"), 0.4),
        Linear(mewcheck.GroupHinge("d", "r", 0.55), -0.7),
        Linear(mewcheck.Splits("county"), -0.6),
        Gaussian(mewcheck.Splits("town"), 1, 0.2),
        Linear(mewcheck.Isoperimetric(), -0.1),
    ]
    problem = Problem(graph, 4, bounds=(2, 3), powers=(0.7, -0.5), energy=energy)
    mewcheck.assert_sound("fast", mewcheck.correct_shift(problem), expect="paper")


def test_the_check_runs_the_compiled_code_itself(monkeypatch):
    build = building.build_goal
    monkeypatch.setattr(
        building,
        "build_goal",
        lambda *given, **on: replace(build(*given, **on), quotient_power=0.0),
    )
    assert result(mewcheck.check("fast", SMALL), "detailed-balance").figures["violations"] == 92


def test_nothing_drifts_along_a_long_run():
    observables = [CutEdges(), VoteShare("PRES16D", "PRES16R", 4), MeanMedian("PRES16D", "PRES16R")]
    energy = [Gaussian(observables[0], 250, 0.01), Linear(observables[2], 3)]
    problem = Problem(stand_in(600), 7, epsilon=0.1, pop_col="TOTPOP", energy=energy)
    chain = FastChain(
        problem, some_start(resolve("fast"), problem, 0), seed=0, observables=observables
    )
    stretch = chain.run(5, thin=200_000, plans=True)
    plan = mewcheck.plan_of(chain.state())
    assert state_defect(problem, chain.state()) is None
    assert chain.plan.log_density[0] == pytest.approx(
        problem.log_weight(plan) - mewcheck.log_tau(problem, plan), rel=1e-13
    )
    assert (
        pytest.approx(np.array([o.values(problem, stretch.plans) for o in observables]))
        == stretch.values.T
    )


def test_a_graph_of_over_64_edges_is_checked_by_replay():
    graph = nx.path_graph(66)
    graph.add_edge(31, 33)
    mewcheck.assert_sound("fast", Problem(graph, 2, bounds=(31, 35)), expect="paper")


def test_a_python_energy_is_refused_by_name_and_sampled_by_default(cli, tmp_path):
    (tmp_path / "j.py").write_text("def J(plan):\n    return len(min(plan, key=len))\n")
    flags = ["--graph", "grid:2x3", "--energy", f"{tmp_path}/j.py:J", "--steps", 50]
    assert "built-in energies" in cli("sample", "fast", *flags).err
    assert cli("sample", *flags, "--json").json["sampler"] == "reference"


@pytest.mark.parametrize(("name", "chain"), [("fast", FastChain), ("fast-recom", ReComChain)])
@settings(max_examples=25)
@given(
    problem=strategies.problems(
        strategies.graphs(min_nodes=1, max_nodes=12, max_cycles=8), min_districts=1, max_districts=5
    ),
    slope=st.sampled_from([None, 0.3, -900]),
)
def test_run_as_python_it_is_the_same_chain(name, chain, problem, slope):
    energy = (Linear(CutEdges(), slope),) if slope else ()
    problem = problem.with_target(replace(problem.target, energy=energy))
    start = some_start(resolve(name), problem, 0)
    compiled, plain = (
        chain(problem, start, seed=1, observables=[CutEdges()], as_python=each).run(150, plans=True)
        for each in (False, True)
    )
    for ours, theirs in zip(compiled, plain, strict=True):
        assert (ours == theirs).all()


def test_a_short_first_run_compiles_nothing(tmp_path):
    command = [sys.executable, "-m", "mewcheck", "sample", "--graph", "grid:4x4", "--steps", "500"]
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert "500 plans" in subprocess.check_output(command, env=fresh, text=True)
    assert list(tmp_path.rglob("*.nbi")) == []


def test_chains_do_not_depend_on_the_workers():
    one, two = (
        mewcheck.sample(SMALL, steps=300, chains=3, jobs=jobs).values[CutEdges()] for jobs in (1, 2)
    )
    assert (one == two).all()
    assert (one[0] != one[1]).any()


FLAGS = [
    "sample",
    "--graph",
    "grid:8x8",
    "--districts",
    "3",
    "--epsilon",
    "0.2",
    "--steps",
    "1500000",
    "--thin",
    "500",
]


def test_a_run_that_is_killed_resumes_as_the_same_chain(cli, tmp_path):
    assert cli(*FLAGS, "--out", tmp_path / "whole.csv").status == 0
    resumable = [
        *FLAGS,
        "--out",
        str(tmp_path / "resumed.csv"),
        "--checkpoint",
        str(tmp_path / "saved"),
    ]
    with subprocess.Popen([sys.executable, "-m", "mewcheck", *resumable]) as process:
        while not (tmp_path / "saved/chain-1.npz").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    assert not (tmp_path / "resumed.csv").exists()
    assert cli(*resumable).status == 0
    assert (tmp_path / "resumed.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_checkpoint_of_another_run_or_a_damaged_one_is_refused_and_kept(tmp_path):
    first = mewcheck.sample(SMALL, steps=100, checkpoint=tmp_path).values[CutEdges()]
    with pytest.raises(mewcheck.InputError, match="another problem, seed"):
        mewcheck.sample(SMALL, steps=100, seed=1, checkpoint=tmp_path)
    longer = mewcheck.sample(SMALL, steps=200, checkpoint=tmp_path).values[CutEdges()]
    assert (longer[:, :100] == first).all()
    assert (longer == mewcheck.sample(SMALL, steps=200).values[CutEdges()]).all()
    (tmp_path / "chain-1.npz").write_bytes(b"PK")
    with pytest.raises(mewcheck.InputError, match="damaged"):
        mewcheck.sample(SMALL, steps=200, checkpoint=tmp_path)
