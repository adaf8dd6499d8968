"""The same verdict in a script, in a notebook, without forks and without POSIX."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import mewcheck

pytestmark = pytest.mark.host

STEP = """
from functools import lru_cache
from typing import TypeVar
import mewcheck
from mew_reference import walk

State, REDRAW = TypeVar("State"), False
problem = mewcheck.Problem("grid:2x3", 2, bounds=(2, 4))

@lru_cache(maxsize=999)
def density(problem, state):
    return walk.density(problem, walk.plan_of(state))

def step(problem, state, rng):
    new, ratio = walk.propose(problem, state, rng)
    while REDRAW and not walk.is_balanced(problem, new):
        new, ratio = walk.propose(problem, state, rng)
    if not walk.is_balanced(problem, new):
        return state
    return new if rng.random() < density(problem, new) / density(problem, state) * ratio else state
"""
CHAIN = """
import mewcheck
from gerrychain import MarkovChain, Partition

def flip(partition, *, rng):
    node = rng.choice(sorted(partition.graph.node_indices))
    return partition.flip({node: rng.choice(sorted(partition.parts))})

def fits(new, *, rng=None):
    parts = new.parts.values()
    return all(2 <= len(p) <= 4 and new.graph.is_node_set_connected(p) for p in parts)

graph = mewcheck.read_graph("grid:2x3")
first = Partition(graph, {v: v // 3 for v in graph})
problem = mewcheck.Problem(graph, 2, bounds=(2, 4))
stays = MarkovChain(flip, acceptance_fn=fits, initial_partition=first, total_steps=9)
redraws = MarkovChain(flip, [fits], initial_partition=first, total_steps=9)
"""


def run(folder, script, *arguments, **environment):
    (folder / "script.py").write_text(textwrap.dedent(script))
    finished = subprocess.run(
        [sys.executable, "script.py", *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert (finished.returncode, finished.stderr) == (0, "")
    return finished.stdout.splitlines()


def test_a_switch_set_after_the_import_fails_alike_without_forks(
    tmp_path, monkeypatch, no_diagnosis
):
    (tmp_path / "switched.py").write_text(STEP)
    monkeypatch.syspath_prepend(tmp_path)
    import switched

    switched.REDRAW, reports = True, []
    for way in ("", "spawn"):
        monkeypatch.setenv("MEWCHECK_START", way)
        reports.append(mewcheck.check(switched.step, switched.problem, jobs=1))
    del sys.modules["switched"]
    assert reports[0].verdict == "fail"
    assert reports[0].to_json() == reports[1].to_json()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "verdicts"),
    [
        (STEP + "for REDRAW in (False, True): show(step)", ["pass", "fail"]),
        (CHAIN + "show(stays); show(redraws)", ["pass", "fail"]),
    ],
    ids=["step", "chain"],
)
def test_a_script_gets_the_same_reports_without_forks(tmp_path, script, verdicts):
    show = "def show(it): r = mewcheck.check(it, problem); print(r.verdict, r.to_json())\n"
    forked, spawned = (run(tmp_path, show + script, MEWCHECK_START=way) for way in ("", "spawn"))
    assert [line.split()[0] for line in forked] == verdicts
    assert forked == spawned


@pytest.mark.slow
def test_a_chain_and_a_switch_on_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    checks = (
        "\nimport sys\nREDRAW = True\nfor it in (stays, step):"
        " print(mewcheck.check(it, problem, scheduler=sys.argv[1]).verdict)"
    )
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert run(tmp_path, CHAIN + STEP + checks, cluster.scheduler_address) == ["pass", "fail"]


@pytest.mark.parametrize("way", ["", pytest.param("spawn", marks=pytest.mark.slow)])
def test_a_step_in_a_notebook(tmp_path, monkeypatch, way):
    from nbclient import NotebookClient
    from nbformat.v4 import new_code_cell, new_notebook

    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("MEWCHECK_START", way)
    cells = [
        "import asyncio, threading\ntask = asyncio.ensure_future(asyncio.sleep(999))\n"
        "lock = threading.Lock()",
        STEP,
        "bool(mewcheck.check(step, mewcheck.Problem('grid:2x2', 2, bounds=(1, 3))))",
        "REDRAW = True\nawait asyncio.sleep(0)\nmewcheck.check(step, problem)",
        "def broken(problem, state, rng):\n    return 1 // 0\nmewcheck.check(broken, problem)",
    ]
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    NotebookClient(notebook, kernel_name="python3").execute(cwd=tmp_path)
    (sound,), (biased,), (broken,) = (cell.outputs for cell in notebook.cells[2:])  # no warning
    assert sound.data["text/plain"] == "True"
    assert "<b>fail</b>" in biased.data["text/html"]
    assert "return 1 // 0" in broken.data["text/html"]


WITHOUT_POSIX = """
import multiprocessing.connection, os, signal, subprocess, sys
sys.modules["fcntl"] = sys.modules["resource"] = None
del os.fork, os.killpg, os.set_blocking, os.sched_getaffinity
del signal.SIGALRM, signal.setitimer, signal.pthread_sigmask
"""
PROGRAM = """
import json, random, sys
for line in sys.stdin:
    asked = json.loads(line)
    answer = {"type": "hello", "protocol": 1, "modes": ["plans"], "targets": ["uniform"]}
    if asked["type"] == "problem":
        answer = {"type": "ready"}
    elif asked["type"] == "walk":
        plans = [[0, 0, 1, 1]] * asked["records"]
        answer = {"type": "walks", "walks": [plans for _ in asked["starts"]]}
    print(json.dumps(answer), flush=True)
"""


@pytest.mark.slow
def test_a_program_and_a_checkpoint_without_what_only_posix_has(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    (tmp_path / "program.py").write_text(PROGRAM)
    script = """
        import os, sys, mewcheck
        problem = mewcheck.Problem("grid:1x4", 2)
        print(hasattr(os, "fork"))
        print(mewcheck.check(mewcheck.Program([sys.executable, "program.py"]), problem).verdict)
        mewcheck.sample(problem, steps=50, chains=2, checkpoint="kept")
        print("chain-1.npz" in os.listdir("kept"))
    """
    path = os.pathsep.join([str(tmp_path), *sys.path])
    assert run(tmp_path, script, PYTHONPATH=path) == ["False", "fail", "True"]


def test_a_windows_command_keeps_its_backslashes(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(shutil, "which", str)
        patch.setattr(os.path, "isfile", bool)
        program = mewcheck.Program(r'"C:\Program Files\R\Rscript.exe" C:\O' + "'Hare\\#1.R")
    assert program.files == (r"C:\Program Files\R\Rscript.exe", r"C:\O'Hare\#1.R")


@pytest.mark.slow
def test_with_nowhere_to_keep_compiled_code(tmp_path):
    """Files stand where the folders would be made, which stops the superuser too."""
    package = tmp_path / "mewcheck"
    source = Path(mewcheck.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    for file in [*package.rglob("__init__.py")]:
        file.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    script = """
        import mewcheck
        problem = mewcheck.Problem("grid:6x6", 3, epsilon=0.2, target="forest")
        print(mewcheck.__file__)
        print(len(mewcheck.sample(problem, sampler="fast-recom", steps=100_000, chains=1).values))
    """
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(home))
    used, observables = run(tmp_path, script, **nowhere)
    assert (Path(used).parent, int(observables) > 0) == (package, True)
    assert not list(tmp_path.rglob("*.nbi"))
