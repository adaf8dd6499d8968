"""The manual's examples run as written.

Python blocks of a page run in order. In a `console` block each `$` line is run, and the lines
below it must appear in its output, apart from `...`. `sh` blocks need other data or much time.
"""

import doctest
import importlib
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mewcheck
from walks import slow_but

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(
        r"^```(python|console)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
    )


WITH_EXAMPLES = {page.name: page for page in PAGES if blocks(page)}


@pytest.mark.parametrize(
    "page", slow_but(WITH_EXAMPLES, *WITH_EXAMPLES.keys() - {"paper.md", "new-proposals.md"})
)
def test_examples(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "python":
            if saved := re.match(r"# (\w+\.py)\n", text):
                Path(saved[1]).write_text(text)
            exec(compile(text, page.name, "exec"), names)
            if saved and saved[1].startswith("test_"):
                subprocess.run([sys.executable, "-m", "pytest", "-q", saved[1]], check=True)
            continue
        for command, shown in re.findall(
            r"^\$ mewcheck (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE
        ):
            finished = cli(*shlex.split(command))
            assert finished.status != 2, finished.err
            for line in shown.splitlines():
                assert line.strip() in ("", "...") or line in finished.out, finished.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link


def test_the_manual_names_the_whole_public_surface():
    manual = (ROOT / "docs/python.md").read_text()
    assert [
        name for name in mewcheck.__all__ if f"`{name}" not in manual or not getattr(mewcheck, name)
    ] == []


@pytest.mark.parametrize(
    "name",
    [
        "mew_reference.walk",
        "mewcheck.model.problem",
        "mewcheck.adapters.uniform_trees",
        "mewcheck.stats.mixing",
        *(
            f"mewcheck.api.{name}"
            for name in ("check", "prove", "prove_ratio", "enumerate", "sample")
        ),
    ],
)
def test_docstrings(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted > outcome.failed == 0


def test_the_county_preserving_example(capsys):
    runpy.run_path(str(ROOT / "examples/county_preserving.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("PASS")
