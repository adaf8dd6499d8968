"""Each name of the API reference has its parameters, result, errors and a running example."""

import doctest
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import mewcheck
from mewcheck import diagnostics, strategies
from walks import slow_but

REFERENCE = (Path(__file__).parents[1] / "docs/site/api.rst").read_text()
NAMES = [
    name + member
    for name, members in re.findall(r"\.\. auto\w+:: (\S+)(?:\n +:members: (.*))?", REFERENCE)
    for member in ["", *(f".{each}" for each in re.findall(r"\w+", members))]
]
HEAVY = {
    f"mewcheck.{name}" for name in ("audit", "bench", "strategies.graphs", "strategies.problems")
}


def sections(thing):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def test_the_reference_has_every_public_name():
    modules = mewcheck, diagnostics, strategies
    assert {f"{each.__name__}.{name}" for each in modules for name in each.__all__} <= set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_parameters_result_and_errors_are_described(name):
    thing = resolve_name(name)
    found = sections(thing)
    try:
        signature = inspect.signature(thing)
    except ValueError:  # an exception that takes what Python's own do
        signature = inspect.Signature()
    heads = re.findall(r"^([\w*, ]+?)(?: : .*)?\n {4}\S", found.get("Parameters", ""), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(heads))) == set(signature.parameters) - {"self"}
    if not inspect.isclass(thing) and signature.return_annotation not in (None, "None"):
        assert found.keys() & {"Returns", "Yields"}
    code = getattr(inspect.unwrap(getattr(thing, "__post_init__", thing)), "__code__", None)
    if code and any(re.match(r"_?require_|[A-Z]\w+Error$", used) for used in code.co_names):
        assert "Raises" in found


@pytest.mark.usefixtures("short_unbroken_run")
@pytest.mark.parametrize("name", slow_but(NAMES, *set(NAMES) - HEAVY))
def test_the_example_runs_by_itself(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(resolve_name(name))["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted > outcome.failed == 0
