"""The manual's examples run as written, and its pages hang together."""

import doctest
import importlib
import re
import runpy

import pytest

import mewcheck
from manual import ROOT, blocks, stale_lines
from walks import slow_but

PAGES = {
    str(page.relative_to(ROOT)): page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
WITH_EXAMPLES = {name: page for name, page in PAGES.items() if blocks(page)}
# .ci/wheel-test runs the README on every commit.
HEAVY = {
    "README.md",
    *(f"docs/{name}.md" for name in ("paper", "new-proposals", "gerrychain", "draws")),
    *(f"docs/tutorials/{name}.md" for name in ("audit", "check", "compare")),
}
NOTEBOOK = ROOT / "docs/tutorials/audit.ipynb"


@pytest.mark.parametrize("page", slow_but(WITH_EXAMPLES, *WITH_EXAMPLES.keys() - HEAVY))
def test_examples(page):
    stale = stale_lines(page)
    assert not stale, "not printed: {}\n\n{}".format(*stale[0])


def test_a_quotation_that_is_not_printed_is_stale(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nprint(1 + 1)\n```\n\n```text\n2\n3\n```\n\n"
        "```console\n$ mewcheck enumerate --graph grid:2x2\n6 plans\n...\n7 plans\n```\n"
    )
    assert [line for line, _ in stale_lines(page)] == ["3", "7 plans"]


def test_the_notebook_is_its_tutorial():
    import nbformat

    made = runpy.run_path(str(ROOT / "docs/site/generate.py"))["notebook"]()
    assert nbformat.read(NOTEBOOK, 4).cells == made.cells, "run `make pictures`"


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = NotebookClient(nbformat.read(NOTEBOOK, 4)).execute(cwd=tmp_path)
    printed = "".join(
        output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", [])
    )
    assert re.findall(r"^(\w+): audit", printed, re.MULTILINE) == ["FAIL", "PASS"]


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link


def test_the_manual_names_the_whole_public_surface():
    manual = (ROOT / "docs/python.md").read_text()
    assert [
        name for name in mewcheck.__all__ if f"`{name}" not in manual or not getattr(mewcheck, name)
    ] == []


@pytest.mark.parametrize("name", ["mew_reference.walk", "mewcheck.stats.mixing"])
def test_docstrings(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted > outcome.failed == 0


def test_the_county_preserving_example(capsys):
    runpy.run_path(str(ROOT / "examples/county_preserving.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("PASS")
