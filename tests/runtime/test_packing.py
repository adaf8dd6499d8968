"""A worker that is no fork sees the caller's code as it is now, or refuses by name."""

import decimal
import importlib
import math
import os
import sys
import textwrap
import threading
import warnings
from functools import partial
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import mewcheck
from mew_reference import walk
from mewcheck.runtime.limits import current_limits
from mewcheck.runtime.workers import SERIAL, Workers

pytestmark = pytest.mark.host


@pytest.fixture(params=["spawn", pytest.param("dask", marks=pytest.mark.slow)])
def elsewhere(request, monkeypatch):
    """Runs a function in a worker."""
    if request.param == "spawn":
        monkeypatch.setenv("MEWCHECK_START", "spawn")
        return SERIAL.alone
    workers = Workers(scheduler=request.getfixturevalue("scheduler"))
    return lambda work: [*workers.map(lambda _: work(), [0])].pop()


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes a module and imports it."""
    names = []

    def make(name, source, folder="own"):
        file = tmp_path / folder / f"{name.replace('.', '/')}.py"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(textwrap.dedent(source))
        monkeypatch.syspath_prepend(tmp_path / folder)
        names.extend([name, name.partition(".")[0]])
        return importlib.import_module(name)

    yield make
    for name in names:
        sys.modules.pop(name, None)


SETTINGS = """
import enum, functools
from dataclasses import dataclass
from typing import NamedTuple

FLAG, TABLE = False, {"flag": False}

KINDS = []

class Registered:
    def __init_subclass__(cls): KINDS.append(cls)

class Options(Registered):
    flag = False
    @functools.cached_property
    def lazy(self): return FLAG
    @classmethod
    def read(cls): return cls.flag

class Pair(NamedTuple):
    flag: bool
    other: int = 0
    def usual(self): return USUAL.flag

@dataclass(frozen=True, slots=True)
class Frozen:
    flag: bool = False

class Mode(enum.Enum):
    OFF, ON = 0, 1

options, USUAL, frozen, mode = Options(), Pair(False), Frozen(), Mode.OFF

def helper(): return False
def with_default(flag=False): return flag

@functools.singledispatch
def generic(_): return False
"""


@pytest.mark.parametrize(
    ("change", "reading"),
    [
        ("FLAG = True", "settings.FLAG"),
        ("FLAG = True", "getattr(settings, 'FL' + 'ag'.upper())"),
        ("FLAG = True", "settings.Options().lazy"),
        ("FLAG = True", "__import__('settings').FLAG"),
        ("TABLE['flag'] = True", "TABLE['flag'] and TABLE is settings.TABLE"),
        ("Options.flag = True", "Options.read()"),
        ("KINDS.clear()", "settings.KINDS != [Options]"),
        ("options.flag = True", "settings.options.flag"),
        ("USUAL = Pair(True)", "settings.Pair(False).usual()"),
        ("frozen = Frozen(True)", "settings.frozen == settings.Frozen(True)"),
        ("mode = Mode.ON", "settings.mode is settings.Mode.ON"),
        ("helper = lambda: True", "settings.helper()"),
        ("with_default.__defaults__ = (True,)", "with_default()"),
        ("generic.register(int, lambda _: True)", "generic(1)"),
    ],
)
def test_what_was_set_after_the_import(elsewhere, module, change, reading):
    settings = module("settings", SETTINGS)
    user = module("user", f"import settings\nfrom settings import *\ndef read(): return {reading}")
    assert elsewhere(user.read) is False
    exec(change, vars(settings))
    assert elsewhere(user.read) is True


def test_a_helper_that_a_function_imports_for_itself(elsewhere, module):
    deep = module("kit.deep", "VALUE = 1")
    user = module("kit.user", "def read():\n from . import deep\n return deep.VALUE")
    deep.VALUE = 2
    assert elsewhere(user.read) == 2


def test_an_edit_on_disk_is_not_seen_and_no_module_is_run_again(elsewhere, module, tmp_path):
    user = module("user", f"open({str(tmp_path / 'runs')!r}, 'a').write('x')\nread = lambda: 1")
    (tmp_path / "own/user.py").write_text("read = lambda: 200")
    assert elsewhere(user.read) == 1
    assert (tmp_path / "runs").read_text() == "x"


def test_the_settings_of_an_installed_package(elsewhere, module):
    kit = module("kit", SETTINGS + "def read(): return FLAG, TABLE, Options.flag", "site-packages")
    kit.FLAG = kit.TABLE["flag"] = kit.Options.flag = kit.options.own = True
    assert elsewhere(kit.read) == (True, {"flag": True}, True)
    assert elsewhere(lambda: kit.options.own)


def test_an_installed_packages_object_that_holds_a_lock(elsewhere, module):
    source = "import threading\nclass Setup: flag = False\nsetup = Setup()\n"
    source += "setup.lock = threading.Lock()\ndef read(): return setup.flag"
    kit = module("guarded", source, "site-packages")
    kit.setup.flag = True
    assert elsewhere(kit.read) is True


def test_patches_of_libraries_arrive_and_leave_again(elsewhere):
    def read():
        return nx.is_tree(nx.path_graph(2)), nx.Graph().order(), walk.edge(2, 1), nx.is_forest

    before, edge = read(), walk.edge
    with (
        mock.patch.object(nx, "is_tree", lambda _: "patched"),
        mock.patch.object(nx, "is_forest", nx.is_connected),
        mock.patch.object(nx.Graph, "order", lambda _: 7),
        mock.patch.object(walk, "edge", lambda *ends: edge(*ends)[::-1]),
    ):
        assert elsewhere(read) == ("patched", 7, (2, 1), nx.is_connected)
    assert elsewhere(read) == before


def test_a_job_leaves_nothing_for_the_next(elsewhere, module):
    user = module(
        "user",
        """
        class Counter: pass
        def count():
            Counter.calls = getattr(Counter, "calls", 0) + 1
            return Counter.calls
        """,
    )
    assert [elsewhere(user.count) for _ in range(2)] == [1, 1]


@pytest.mark.parametrize("options", ["None", "8", "8, typed=True"])
def test_a_cache_in_a_script_keeps_what_it_remembers(elsewhere, options):
    script = {"__name__": "__main__"}
    exec(
        f"from functools import lru_cache\n@lru_cache({options})\n"
        "def scaled(n, by=1): return SCALE * by if n == 0 else scaled(n - 1, by=by)\n"
        "SCALE = 1; scaled(2); scaled(0, 3); SCALE = 10",
        script,
    )
    scaled = script["scaled"]
    assert elsewhere(lambda: [scaled(3), scaled(0, 3), scaled(1, by=2)]) == [1, 3, 20]


def test_closures_go_on_sharing_a_variable(elsewhere):
    count = 0

    def add():
        nonlocal count
        count += 1

    assert elsewhere(lambda: add() or count) == 1


def test_results_are_of_the_callers_own_classes(elsewhere, module):
    settings = module("settings", SETTINGS)
    pair = settings.Pair
    assert type(elsewhere(lambda: pair(True))) is pair


def test_an_energy_sees_its_module_as_it_is_now(elsewhere, module):
    user = module("user", "SLOPE = 0.0\ndef energy(plan): return SLOPE")
    user.SLOPE = 2.0
    problem = mewcheck.Problem("grid:1x2", 2, energy=user.energy)
    assert elsewhere(lambda: problem.log_weight(frozenset(map(frozenset, [[0], [1]])))) == 2


def test_the_state_of_the_process(elsewhere, module, monkeypatch, tmp_path):
    user = module("user", "from contextvars import ContextVar\nmode = ContextVar('m', default=0)")
    elsewhere(int)  # the worker is older than these changes
    (tmp_path / "late.py").write_text("VALUE = 5")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SAMPLER_MODE", "redraw")
    user.mode.set(4)

    def read():
        import late

        with pytest.raises(UserWarning):
            warnings.warn("an error", stacklevel=1)
        numbers = current_limits().plans, decimal.getcontext().prec, user.mode.get(), late.VALUE
        return os.environ["SAMPLER_MODE"], os.getcwd(), np.geterr()["over"], numbers

    with (
        mewcheck.limits(plans=2),
        decimal.localcontext(prec=3),
        np.errstate(over="raise"),
        warnings.catch_warnings(action="error", category=UserWarning),
    ):
        assert elsewhere(read) == ("redraw", str(tmp_path), "raise", (2, 3, 4, 5))


AWKWARD = """
import importlib, threading
LOCK, NUMBERS = threading.Lock(), (n for n in range(9))

class Holder:
    guard = threading.Lock()

class Brittle:
    def __reduce__(self): return int, ("no number",)

BRITTLE = Brittle()

def harmless(): return 1
def locking(): return LOCK.locked()
def drawing(): return next(NUMBERS)
def holding(): return Holder.guard.locked()
def loading(): return BRITTLE
def importing(): return importlib.import_module("hid" + "den".lower()).VALUE
"""


@pytest.mark.parametrize(
    ("function", "name"),
    [
        ("locking", "awkward.LOCK"),
        ("drawing", "awkward.NUMBERS"),
        ("holding", "Holder.guard"),
        ("loading", "awkward.BRITTLE"),
        ("importing", "`hidden`"),
    ],
)
def test_what_cannot_be_sent_is_refused_by_name(elsewhere, module, function, name):
    module("hidden", "VALUE = 1")
    with pytest.raises(mewcheck.InputError, match=name):
        elsewhere(getattr(module("awkward", AWKWARD), function))


def test_what_cannot_be_sent_matters_only_if_it_is_used(elsewhere, module):
    awkward = module("awkward", AWKWARD)
    del awkward.BRITTLE

    def hides_the_error():
        try:
            return vars(awkward)["lock".upper()].locked()
        except BaseException:
            return "went on"

    assert elsewhere(lambda: awkward.harmless()) == 1
    with pytest.raises(mewcheck.InputError, match=r"awkward\.LOCK"):
        elsewhere(hides_the_error)


def test_a_closures_variable_is_named_too(elsewhere):
    guard = threading.Lock()
    with pytest.raises(mewcheck.InputError, match=r"\.guard`"):
        elsewhere(lambda: guard.locked())


ORDINARY = """
import abc, collections, logging, random, re, typing
from dataclasses import dataclass, field
from os import environ
from random import random as uniform
import numpy as np

T = typing.TypeVar("T")
log, pattern, table = logging.getLogger("mine"), re.compile("a+"), np.arange(3)
counts, stream = collections.defaultdict(lambda: 4), np.random.default_rng(1)

class Move(abc.ABC, typing.Generic[T]):
    @abc.abstractmethod
    def size(self) -> "list[T]": return 1

@dataclass
class Flip(Move[int]):
    nodes: list[int] = field(default_factory=list)
    def size(self): return super().size() + self.more
    @property
    def more(self): return len(self.nodes)

class Keyed:
    def __init__(self): self.key = 2
    def __hash__(self): return int(table[self.key])
    def __setstate__(self, state): self.key = state["key"] + int(table[0])

keys = {Keyed()}

def read(extra: typing.Optional["Flip"] = Flip([1]), own=Keyed()):
    log.debug("reading")
    shared = uniform.__self__ is random.random.__self__, environ is __import__("os").environ
    numbers = counts[0], stream.random(), extra.size(), hash(own), len(keys)
    return shared, numbers, pattern.pattern, isinstance(extra, Move)
"""


def test_ordinary_code_runs_as_it_does_here(elsewhere, module):
    read = module("ordinary", ORDINARY).read
    assert elsewhere(read) == read()


@pytest.mark.skipif(sys.version_info < (3, 12), reason="needs the syntax of Python 3.12")
def test_newer_type_syntax(elsewhere, module):
    source = "type Pair[T] = tuple[T, T]\ndef first[T](pair: Pair[T] = (1, 2)) -> T: return pair[0]"
    assert elsewhere(module("typed", source).first) == 1


def test_a_mock_in_a_library_is_never_dropped(elsewhere):
    with mock.patch.object(walk, "edge", return_value="mocked"):
        try:
            assert elsewhere(lambda: walk.edge(1, 2)) == "mocked"
        except mewcheck.InputError as error:
            assert "mew_reference.walk" in str(error)


@pytest.mark.slow
def test_a_compiled_helper(elsewhere, module):
    source = "import numba\nSCALE = 1\n@numba.njit\ndef scaled(x): return SCALE * x"
    user = module("user", source + "\ndef read(): return scaled(2)")
    for scale in (3, 4):
        user.SCALE = scale
        assert elsewhere(user.read) == 2 * scale


def test_our_own_compiled_code_is_not_compiled_again(elsewhere):
    from mewcheck.compiled import sweeps

    sent = sweeps.advance
    assert elsewhere(lambda: sent is importlib.import_module("mewcheck.compiled.sweeps").advance)


FAITHFUL = {
    "subclasses": """
        class Move: pass
        class Plain(Move): pass
        class Eager(Move): pass
        def read(last=Eager): return [each.__name__ for each in Move.__subclasses__()]
    """,
    "enum": """
        import enum
        class Mode(enum.Enum):
            STAY, REDRAW = ("stay", False), ("redraw", True)
            DEFAULT = STAY
            def __init__(self, label, redraws): self.redraws = redraws
        def read(): return Mode.REDRAW.redraws, Mode["DEFAULT"] is Mode.STAY
    """,
    "mixin": """
        class Fast: redraw = True
        class Tuned(Fast): pass
        class Careful: redraw = False
        class Mine(Tuned, Careful): redraw = False
        def read(): return Mine.redraw
    """,
    "views": """
        import numpy as np
        flat, table = np.zeros(6, int), {}
        corner, keys = flat.reshape(2, 3)[1, ::-1], table.keys()
        def read():
            flat[3] = table["key"] = 7
            return corner.tolist(), list(keys)
    """,
    "nan": "import numpy as np\nLIMITS = [np.nan]\ndef read(): return LIMITS[0] is np.nan",
    "pandas": """
        import pandas as pd
        frame, LEAST = pd.DataFrame({"people": [1, 5]}), [5]
        frame.title = "mine"
        def read(): return frame.title, len(frame.query("people in @LEAST"))
    """,
    "logger": """
        import logging
        log = logging.getLogger("faithful")
        log.setLevel(logging.DEBUG)
        def read(): return log.isEnabledFor(logging.DEBUG)
    """,
    "cached dictionary": """
        import functools
        @functools.lru_cache
        def read(): return {"redraw": False}
        read()
    """,
    "delegating": """
        import argparse
        class Settings:
            def __init__(self, inner): self.inner = inner
            def __getattr__(self, name): return getattr(self.inner, name)
        settings = Settings(argparse.Namespace(redraw=True))
        def read(): return settings.redraw
    """,
    "nested": """
        import threading
        LOCK = threading.Lock()
        def main():
            with LOCK: return lambda: 1
        read = main()
    """,
}


@pytest.mark.parametrize("elsewhere", ["spawn"], indirect=True)
@pytest.mark.parametrize("source", FAITHFUL.values(), ids=FAITHFUL)
def test_what_pickle_alone_would_change(elsewhere, module, source):
    read = module("faithful", source).read
    assert elsewhere(read) == read()


def test_a_package_keeps_its_version_and_its_data(elsewhere, module, tmp_path):
    module("own_kit.__init__", "__version__ = '2'")
    (tmp_path / "own/own_kit/data.txt").write_text("mine")
    source = "import own_kit\nfrom importlib.resources import files\n"
    source += "def read(): return own_kit.__version__, (files(own_kit) / 'data.txt').read_text()"
    assert elsewhere(module("user", source).read) == ("2", "mine")


def test_a_module_that_the_step_is_the_first_to_import(elsewhere, module, tmp_path):
    module("settings", "TRIES, NAMES = 1, []").NAMES.append("late")
    (tmp_path / "own/moves.py").write_text("from settings import NAMES")
    user = module("user", "def read():\n import moves\n return moves.NAMES")
    assert elsewhere(user.read) == ["late"]


def test_an_installed_packages_objects_keep_their_identity(elsewhere, module):
    source = "class Setup: redraw = False\nsetup, REJECT = Setup(), object()\n"
    kit = module("held", source + "def read(s=setup): return s.redraw, REJECT", "site-packages")
    reject = kit.REJECT

    def read():
        redraw, given = kit.read()
        return redraw, given is reject

    kit.setup.redraw = True
    assert elsewhere(read) == (True, True)
    del kit.setup.redraw
    assert elsewhere(read) == (False, True)


def test_a_patch_may_be_a_partial_or_wrap_a_builtin(elsewhere, monkeypatch):
    exp, line = math.exp, nx.Graph([(0, 1, {"length": 5})])
    monkeypatch.setattr(math, "exp", lambda x: exp(min(x, 0)))
    weighted = partial(nx.shortest_path_length, weight="length")
    monkeypatch.setattr(nx, "shortest_path_length", weighted)
    assert elsewhere(lambda: (math.exp(3), nx.shortest_path_length(line, 0, 1))) == (1, 5)


@pytest.mark.slow
@pytest.mark.parametrize("elsewhere", ["spawn"], indirect=True)
def test_a_library_is_imported_anew_once_the_environment_changes(elsewhere, tmp_path, monkeypatch):
    (folder := tmp_path / "site-packages").mkdir()
    (folder / "moody.py").write_text("import os\nMODE = os.environ['SAMPLER_MODE']")
    monkeypatch.syspath_prepend(folder)
    for mode in ("stay", "redraw"):
        monkeypatch.setenv("SAMPLER_MODE", mode)
        assert elsewhere(lambda: importlib.import_module("moody").MODE) == mode
