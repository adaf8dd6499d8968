"""Samplers in other processes."""

import json
import shutil
import subprocess
import sys
import textwrap
from importlib.resources import files
from pathlib import Path

import jsonschema
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mewcheck
from mewcheck import Problem, Program, strategies
from mewcheck.adapters import protocol
from mewcheck.adapters.channel import Channel
from mewcheck.replay.script import NotReplayable
from toolchains import require_r_with_jsonlite
from walks import SMALL, SMALL_FLAGS, SQUARE, result

pytestmark = pytest.mark.usefixtures("short_unbroken_run")

EXAMPLES = Path(__file__).parents[2] / "examples"
SCHEMA = json.loads((files("mewcheck.adapters") / "protocol.schema.json").read_text())


def copied(folder, language, name, broken):
    """The example, without the line of the marked-edge factor if `broken`."""
    shutil.copytree(EXAMPLES / language, folder, dirs_exist_ok=True)
    lines = (folder / name).read_text().splitlines(keepends=True)
    (folder / name).write_text(
        "".join(x for x in lines if not (broken and "the marked-edge factor" in x))
    )
    return folder / name


def cpp(folder, broken=False):
    if not shutil.which("g++") or not Path("/usr/include/nlohmann").exists():
        pytest.skip("needs g++ and nlohmann/json")
    subprocess.run(
        [
            "g++",
            "-std=c++17",
            "-O0",
            copied(folder, "cpp", "mew.cpp", broken),
            "-o",
            folder / "mew",
        ],
        check=True,
    )
    return Program([folder / "mew"])


def r(folder, broken=False):
    require_r_with_jsonlite()
    return Program(["Rscript", copied(folder, "r", "mew.R", broken)])


def conforms(message, side):
    jsonschema.validate(message, {"$defs": SCHEMA["$defs"], "$ref": f"#/$defs/{side}"})


@pytest.mark.parametrize("language", [pytest.param(cpp, marks=pytest.mark.slow), r])
def test_the_examples_are_the_papers_walk_and_speak_the_schema(language, tmp_path, monkeypatch):
    program, suite = language(tmp_path), mewcheck.default_suite()
    for problem in [suite[k] for k in ((0, 3, 5, 10, -2, -1) if language is cpp else (10, -2))]:
        report = mewcheck.check(program, problem, expect="paper")
        assert report.verdict == "pass"
        assert result(report, "detailed-balance").evidence == "exact" or problem.target.energy
    assert (
        language is r
        or mewcheck.check(program, SQUARE, method="statistical", walks=500).verdict == "pass"
    )

    ask, seen = Channel.ask, {}

    def spying(channel, request, **limits):
        seen[request["type"]] = (
            json.loads(json.dumps(request)),
            (answer := ask(channel, request, **limits)),
        )
        return answer

    monkeypatch.setattr(Channel, "ask", spying)
    with program.running(suite[2]):
        (start,) = mewcheck.draw_states(suite[2], 1)
        program.replay(suite[2], start, [(), (0, 1)], seed=1)
        program.walks(suite[2], [start], records=2, thin=3, seed=1)
    assert seen.keys() == {"hello", "problem", "replay", "walk"}
    for request, answer in seen.values():
        conforms(request, "request")
        conforms(answer, "answer")


@pytest.mark.slow
@pytest.mark.parametrize("language", [cpp, r])
def test_with_one_line_broken_each_fails_as_python_does(language, tmp_path):
    report = mewcheck.check(language(tmp_path, broken=True), SMALL)
    assert (
        result(report, "detailed-balance").figures
        == result(mewcheck.check("no-degree-ratio", SMALL), "detailed-balance").figures
    )
    assert result(report, "diagnosis").figures["faults"] == ["no-degree-ratio"]


def script(folder, on_walk, modes=("plans",), **hello):
    """A program that answers the first two requests well, and a walk with `on_walk`."""
    hello = {"type": "hello", "protocol": 1, "modes": modes, "targets": ["uniform"], **hello}
    (folder / "program.py").write_text(
        textwrap.dedent(f"""
        import json, os, random, subprocess, sys, time
        def say(**answer): print(json.dumps(answer), flush=True)
        for line in sys.stdin:
            request = json.loads(line)
            if request["type"] == "hello": say(**{hello!r})
            elif request["type"] == "problem": say(type="ready")
            else: print("last words", file=sys.stderr, flush=True); {on_walk}
        """)
    )
    return f"{sys.executable} {folder}/program.py"


@pytest.mark.parametrize(("cuts", "verdict"), [([1, 2, 3], "pass"), ([1, 2, 3, 3], "fail")])
def test_a_program_that_knows_only_plans(tmp_path, cuts, verdict):
    plan = f"[int(n >= cut) + 7 for cut in [random.choice({cuts})] for n in range(4)]"
    answer = (
        f"random.seed(request['seed']); say(type='walks', walks=[[{plan} for _ in "
        "range(request['records'])] for _ in request['starts']])"
    )
    assert (
        mewcheck.check(
            Program(script(tmp_path, answer)), Problem("grid:1x4", 2), walks=1500
        ).verdict
        == verdict
    )


def test_what_is_not_supported_is_skipped_and_never_a_pass(cli, tmp_path):
    finished = cli("check", "--cmd", script(tmp_path, "pass", districts=[7]), "--json")
    assert finished.status == 3
    assert {check["verdict"] for check in finished.json["checks"]} == {"skipped"}


def assert_nothing_left(tmp_path):
    left = [
        p
        for p in psutil.process_iter(["cmdline"])
        if f"{tmp_path}/program.py" in (p.info["cmdline"] or [])
    ]
    assert not [p for p in psutil.wait_procs(left, 2)[1] if p.status() != psutil.STATUS_ZOMBIE]


CHILD = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(60)', __file__]); "


@pytest.mark.parametrize(
    ("misdeed", "words"),
    [
        ("sys.exit(7)", "exited with status 7"),
        (CHILD + "os._exit(3)", "exited with status 3"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        (CHILD + "time.sleep(60)", "did not answer within 2 s"),
        ("[sys.stdout.write('x' * 10**6) for _ in range(10**4)]", "without ending the line"),
        ("[sys.stderr.write('last words ' * 999) for _ in iter(int, 1)]", "did not answer"),
        ("print('step 1 of 10', flush=True)", "printed 'step 1 of 10'"),
        ("say(type='walks', walks=[])", "records were asked for"),
        ("say(type='walks')", "lacks 'walks'"),
        ("say(type='runs')", "its type is not 'walks'"),
    ],
)
def test_a_misbehaving_program_gets_a_message_and_leaves_nothing_behind(
    cli, tmp_path, misdeed, words
):
    finished = cli(
        "check", "--cmd", script(tmp_path, misdeed), *SMALL_FLAGS, "--limit", "step_seconds=2"
    )
    assert finished.status == 2
    for expected in (words, 'request: {"type":"walk"', "last words"):
        assert expected in finished.err
    assert_nothing_left(tmp_path)


def test_a_worker_that_is_killed_leaves_no_program_behind(cli, tmp_path):
    command = script(tmp_path, "os.kill(os.getppid(), 9); time.sleep(60)")
    assert "worker process died" in cli("check", "--cmd", command, *SMALL_FLAGS, "--jobs", 2).err
    assert_nothing_left(tmp_path)


def test_an_error_in_the_step_is_a_failure(cli, tmp_path):
    assert (
        cli(
            "check", "--cmd", script(tmp_path, "say(type='error', message='oops')"), *SMALL_FLAGS
        ).status
        == 1
    )


def test_another_version_is_refused(cli, tmp_path):
    assert "speaks protocol 2" in cli("check", "--cmd", script(tmp_path, "pass", protocol=2)).err


def test_the_command_is_never_given_to_a_shell(cli, tmp_path):
    assert cli("check", "--cmd", f"true; touch {tmp_path}/made").status == 2
    assert cli("check", "--cmd", f"echo $(touch {tmp_path}/made)").status == 2
    assert not (tmp_path / "made").exists()


@settings(max_examples=10)
@given(strategies.problems(), st.data())
def test_states_survive_the_wire(problem, data):
    state = data.draw(strategies.states(problem))
    message = json.loads(json.dumps(protocol.encode_position(problem, state)))
    conforms(message, "state")
    assert protocol.decode_position(problem, message) == state


ATOMS = (
    st.none()
    | st.integers(-2, 9)
    | st.floats()
    | st.sampled_from(["index", "accept", "tree", True])
)
DRAWS = st.tuples(
    st.sampled_from(["index", "accept", "tree"]), ATOMS | st.lists(ATOMS, max_size=3), ATOMS
).map(list)


@given(st.lists(DRAWS | st.lists(ATOMS, max_size=5), max_size=2), st.lists(ATOMS, max_size=2))
def test_a_run_is_decoded_only_if_the_schema_allows_it(draws, edges):
    run = {"draws": draws, "state": {"tree": edges, "marked": []}}
    try:
        protocol.decode_run(SMALL, run)
    except (ValueError, TypeError, LookupError, NotReplayable):
        return
    conforms({"type": "runs", "runs": [run]}, "answer")
