import asyncio
import importlib.util
import random
import sys
import types
import typing
import weakref
from collections import defaultdict, deque, namedtuple
from unittest import mock

import numpy as np
import pytest

from mewcheck.replay.sources import slots_of

pytestmark = pytest.mark.host

TOUCHED = []


def touch(*_, **__):
    TOUCHED.append(True)
    raise RuntimeError("touched")


HOOKS = ("__getattribute__", "__eq__", "__hash__", "__iter__", "__len__", "__bool__", "__str__")


def touchy(base=object, metaclass=type):
    members = dict.fromkeys(HOOKS, touch)
    members |= {"__class__": property(touch), "__dict__": property(touch), "__module__": 7}
    return metaclass("Touchy", (base,), members)


def finished_task():
    async def current():
        return asyncio.current_task()

    return asyncio.run(current())


def with_an_empty_cell():
    held = None
    return types.FunctionType((lambda: held).__code__, {}, closure=(types.CellType(),))


def lazy_module():
    spec = importlib.util.spec_from_loader("lazy", mock.Mock(create_module=lambda _: None))
    spec.loader.exec_module = touch
    spec.loader = importlib.util.LazyLoader(spec.loader)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Key:
    __str__ = __repr__ = touch


ODDITIES = {
    "type variable": lambda: [typing.TypeVar("T"), typing.ParamSpec("P"), list[int], int | None],
    "task": finished_task,
    "touchy": lambda: [touchy(base)() for base in (object, dict, list, tuple, deque)],
    "touchy class": lambda: touchy(metaclass=touchy(type))(),
    "touchy module": lambda: touchy(types.ModuleType)("odd"),
    "dead reference": lambda: [weakref.proxy(Key()), weakref.ref(Key())],
    "lazy module": lazy_module,
    "mock": lambda: [mock.MagicMock(), mock.Mock(spec=random.Random), mock.sentinel.x],
    "huge": lambda: [list(range(10**6)), dict.fromkeys(range(10**5)), deque(range(10**5))],
    "empty cell": with_an_empty_cell,
    "odd key": lambda: {Key(): 1},
    "stateless": lambda: [random.SystemRandom(), np.random.Generator.__new__(np.random.Generator)],
    "named like a method": lambda: type("method", (), {})(),
    "every module": lambda: [m for name, m in sys.modules.items() if name.startswith("numba")][:99],
}


@pytest.mark.parametrize("name", ODDITIES)
def test_the_search_passes_any_object_without_running_its_code(name):
    oddity, generator = ODDITIES[name](), random.Random(0)
    TOUCHED.clear()
    found = slots_of([oddity, [[[generator]]]])
    assert not TOUCHED
    assert any(slot.generator is generator for slot in found)


@pytest.mark.parametrize(
    "holding",
    [
        lambda held: defaultdict(list, rng=held),
        lambda held: namedtuple("Pair", "rng")(held),
        lambda held: types.SimpleNamespace(draw=held.random),
        lambda held: type("Child", (type("Parent", (), {"rng": held}),), {})(),
    ],
)
def test_a_generator_is_found_in_what_holds_it(holding):
    generator = random.Random(0)
    assert any(slot.generator is generator for slot in slots_of(holding(generator)))
