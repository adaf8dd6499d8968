"""Some tools make the outside a neighbour of every node on the border. It is no node."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any

from mewcheck.errors import some_of

_SURELY = re.compile(
    r"[\W_]*(out[\W_]*(side|of[\W_]*(state|county|area|bounds|region|map))|exterior)[\W_]*",
    re.IGNORECASE,
)
# Idaho has a Boundary County and New Jersey an Ocean County, so these count only among codes.
_AMONG_CODES = re.compile(
    r"[\W_]*(boundary|border|external|outer|out|ocean|water)[\W_]*|-1|-9{2,}", re.IGNORECASE
)
_CODE = re.compile(r"(?!-).*\d")


def outside_markers(ids: Iterable[Any]) -> set[Any]:
    texts = {node: str(node) for node in ids if not isinstance(node, tuple)}
    odd = {node: text for node, text in texts.items() if not _CODE.match(text)}
    sure = {node for node, text in odd.items() if _SURELY.fullmatch(text)}
    likely = {node for node, text in odd.items() if _AMONG_CODES.fullmatch(text)}
    return sure | likely if len(sure | likely) == len(odd) < len(texts) else sure


def lone_strangers(ids: Collection[Hashable]) -> list[Hashable]:
    """The one word among codes, or the one number among names: perhaps a marker of another kind."""
    shapes = defaultdict(list)
    for node in ids:
        text = str(node)
        shapes[text[:1].isdigit(), text[-1:].isdigit()].append(node)
    few = min(shapes.values(), key=len, default=[])
    return few if len(shapes) == 2 and len(few) == 1 and len(ids) > 3 else []


def note_markers(markers: Collection[Hashable], note: Callable[[str], None]) -> None:
    if markers:
        note(
            f"left out {some_of(sorted(map(str, markers)))}, which marks the outside and is no node"
        )
