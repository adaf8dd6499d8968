"""Put stand-ins in place of every generator that a step can reach, or reseed the real ones."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from random import Random
from types import CodeType
from typing import Any

import numpy as np

from mewcheck.replay.generators import ScriptedRandom, Uniforms
from mewcheck.replay.numpy_generators import ScriptedGenerator, ScriptedRandomState
from mewcheck.replay.recorder import Recorder, active
from mewcheck.replay.script import NotReplayable
from mewcheck.replay.sources import Slot, global_slots, reseed, slots_of, state_of


class StandIns:
    def __init__(self, root: Any, outermost: CodeType, uniform: Uniforms) -> None:
        """`root` is the user's code. Sites are told apart by the calls below `outermost`."""
        self.recorder = Recorder(outermost, uniform)
        self.by_type: dict[type, Any] = {
            Random: ScriptedRandom(self.recorder),
            np.random.Generator: ScriptedGenerator(self.recorder),
            np.random.RandomState: ScriptedRandomState(self.recorder),
        }
        shared, own = global_slots(), slots_of(root)
        self._generators = list(
            {id(slot.generator): slot.generator for slot in shared + own}.values()
        )
        self._swaps = [
            (s.put, s.held, self._in_place_of(s)) for s in own if type(s.generator) in self.by_type
        ]
        # A module's names are swapped all at once, which matters at thousands of swaps a second.
        for module in (random, np.random):
            named = {
                name: s for name, held in vars(module).items() for s in shared if s.held is held
            }
            swapped = {name: self._in_place_of(slot) for name, slot in named.items()}
            self._swaps.insert(
                0, (vars(module).update, {n: s.held for n, s in named.items()}, swapped)
            )
        self._untouched: list[Any] | None = None

    def _in_place_of(self, slot: Slot) -> Any:
        stand_in = self.by_type[type(slot.generator)]
        return getattr(stand_in, slot.method) if slot.method else stand_in

    @contextmanager
    def seeded(self, seed: int) -> Iterator[None]:
        """Forked workers would otherwise all draw the same numbers from these generators."""
        self.require_no_stray_draw()
        seeds = Random(f"other generators {seed}")
        with ExitStack() as undo:
            for generator in self._generators:
                undo.callback(reseed(generator, seeds.getrandbits(63)))
            yield

    @contextmanager
    def scripting(self) -> Iterator[Recorder]:
        """Call `require_no_stray_draw` before believing what was recorded."""
        self._untouched = self._untouched or list(map(state_of, self._generators))
        token = active.set(self.recorder)
        for put, _, stand_in in self._swaps:
            put(stand_in)
        try:
            yield self.recorder
        finally:
            for put, held, _ in self._swaps:
                put(held)
            active.reset(token)

    def forget(self) -> None:
        self._untouched = None

    def require_no_stray_draw(self) -> None:
        before, self._untouched = self._untouched, None
        if before is None:
            return
        if any(each.strayed() for kind, each in self.by_type.items() if kind is not Random):
            raise NotReplayable("it uses a method of NumPy's generators that replay cannot follow")
        if before != list(map(state_of, self._generators)):
            raise NotReplayable(
                "it uses a generator of its own, which replay cannot control; use `rng`"
            )
