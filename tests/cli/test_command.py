import subprocess
import sys

import pytest

from walks import SMALL_FLAGS


def test_json_is_one_object_in_the_contracts_shape_even_if_the_sampler_prints(cli, tmp_path):
    (tmp_path / "chatty.py").write_text(
        "import os, mew_reference\nprint('loading')\n"
        "def step(*arguments):\n    print('step')\n    return mew_reference.step(*arguments)\n"
    )
    finished = cli("check", f"{tmp_path}/chatty.py:step", *SMALL_FLAGS, "--json")
    assert (finished.status, finished.json["format"], finished.json["verdict"]) == (0, 1, "pass")
    assert (
        finished.json["checks"][1].items()
        >= {
            "name": "detailed-balance",
            "problem": "grid:2x3, 2 districts, 2..4, uniform",
            "verdict": "pass",
            "evidence": "exact",
            "figures": {"states": 37, "pairs": 180, "violations": 0},
        }.items()
    )


def test_a_module_is_found_by_name(cli):
    assert cli("check", "mew_reference:step", *SMALL_FLAGS).status == 0


def test_enumerate_gives_probabilities_under_the_target(cli):
    found = cli("enumerate", *SMALL_FLAGS, "--target", "spanning-tree", "--states", "--json").json
    assert (found["plans"], found["states"]) == (9, 37)
    assert found["cut_edges"]["2"] == {"plans": 2, "probability": pytest.approx(16 / 37)}


def test_energy_flags(cli):
    flags = [
        "--energy",
        "gaussian:cut-edges,mean=2,beta=0.5",
        "--energy",
        "linear:cut-edges,slope=0.5",
    ]
    assert cli("enumerate", *SMALL_FLAGS, *flags, "--json").json["cut_edges"]["2"][
        "probability"
    ] == pytest.approx(2 / 9)


@pytest.mark.parametrize("name", ["chain.csv", "chain.jsonl.gz", "chain.ben"])
def test_audit_reads_back_what_sample_writes(cli, tmp_path, name):
    files = cli(
        "sample",
        *SMALL_FLAGS,
        "--steps",
        60_000,
        "--thin",
        10,
        "--chains",
        2,
        "--out",
        tmp_path / name,
        "--json",
    ).json["files"]
    assert files == [str(tmp_path / name.replace("chain", f"chain-{k}")) for k in (1, 2)]
    assert [
        cli("audit", *files, *SMALL_FLAGS, "--target", t).status
        for t in ("uniform", "spanning-tree")
    ] == [0, 1]


@pytest.mark.slow
def test_bench_flags_a_sampler_that_is_wrong(cli, tmp_path):
    names = ["fast", "no-quotient-term", "recom"]
    finished = cli(
        "bench", *names, *SMALL_FLAGS, "--seconds", 0.5, "--json", "--plot", tmp_path / "b.png"
    )
    rows = finished.json["figures"]["samplers"]
    assert (finished.status, [row["sampler"] for row in rows]) == (1, names)
    assert [row["verdict"] for row in rows[:2]] == ["pass", "fail"]
    assert rows[0]["relaxation_time"] == pytest.approx(1 / 0.055953, rel=1e-4)
    assert all(
        row[figure] > 0
        for row in rows
        for figure in ("steps_per_second", "memory_bytes", "ks_to_truth")
    )
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check"], "give one sampler"),
        (["check", "refrence"], "did you mean 'reference'"),
        (["check", "absent.py:step"], "there is no file absent.py"),
        (["check", "no_such_module:step"], "cannot import"),
        (["check", "mew_reference:stepp"], "did you mean 'step'"),
        (["check", "mew_reference:tau"], "(problem, state, rng)"),
        (["check", "reference", "--districts", 3], "needs --graph"),
        (["check", "reference", "--graph", "grid:2x3", "--epsilon", 5], "write 0.05"),
        (["check", "reference", "--alpha", 5], "between 0 and 1"),
        (["check", "reference", "--html", "no/such/folder.html"], "no folder"),
        (["enumerate"], "needs a graph"),
        (["enumerate", "--graph", "absent.json"], "does not exist"),
        (["enumerate", "--graph", "grid:99999x99999"], "--limit nodes"),
        (["enumerate", "--graph", "grid:2x2", "--where", "COUNTY"], "NAME=VALUE"),
        (["enumerate", "--graph", "grid:2x2", "--limit", "plan=5"], "did you mean 'plans'"),
        (
            ["enumerate", "--graph", "grid:2x2", "--energy", "gaussian:cut-edges,mean=1"],
            "lacks beta",
        ),
        (
            ["enumerate", "--graph", "grid:2x2", "--energy", "linear:cut-edges,slope=1,beta=2"],
            "no use for beta",
        ),
        (["sample", "--graph", "grid:2x2", "--out", "plans.xlsx"], "end it in .csv"),
        (["sample", "--graph", "grid:2x2", "--steps", 5, "--thin", 10], "at least 10"),
        (["reproduce", "cheshire"], "github.com/amcwhorter/MEW"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, arguments, words):
    finished = cli(*arguments)
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert words in finished.err


@pytest.mark.parametrize("module", ["mewcheck.pytest_plugin", "mewcheck.cli.main"])
def test_starting_up_loads_nothing_heavy(module):
    code = f"import sys, {module} as m; getattr(m, 'build_app', int)(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "networkx", "scipy", "sympy", "numba", "rich", "gerrychain"} & set(loaded)
