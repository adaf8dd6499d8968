"""The table of state spaces."""

from typing import Any, Literal

from mewcheck.errors import require_choice
from mewcheck.spaces.draws import DRAWS
from mewcheck.spaces.forests import FORESTS
from mewcheck.spaces.marked_trees import MARKED_TREES
from mewcheck.spaces.partitions import PLANS
from mewcheck.spaces.space import Kind

On = Literal["marked-trees", "forests", "plans", "draws"]
KINDS: dict[str, Kind] = {kind.name: kind for kind in (MARKED_TREES, FORESTS, PLANS)}
SAMPLER_KINDS: dict[str, Kind] = KINDS | {DRAWS.name: DRAWS}
"""With the one that is no state space, and that only a sampler can have."""


def kind_named(on: str | None) -> Kind:
    require_choice("on", on, (*KINDS, None))
    return KINDS[on or MARKED_TREES.name]


def kind_of(state: Any) -> Kind:
    """Of a valid state, by its form."""
    if not isinstance(state, frozenset):
        return MARKED_TREES
    return PLANS if isinstance(next(iter(state), None), frozenset) else FORESTS
