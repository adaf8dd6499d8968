"""Enacted and initial plans are kept among samples, under names unlike theirs."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from mewcheck.errors import InputError
from mewcheck.io.ensembles.reading import FEW_COLUMNS, Reading
from mewcheck.io.ensembles.runs import plain_numbers
from mewcheck.io.graphs.node_names import kind_of

# R's names for a column that had none: "", V2, X, X.1, Var.2, ...2, NA or a number.
_UNNAMED = re.compile(
    r"(V|X|X\.|Var\.|\.\.\.|Unnamed: )?\d*(\.+\d+)?|NA(\.\d+)?|-?\d[\d.]*(e\+\d+)?"
)
_REFERENCE = re.compile(r"\W*(enacted|adopted|reference|init(ial)?)(?![a-z])", re.IGNORECASE)
_YEAR = re.compile(r"X?(19|20)\d\d")


def keep_reference(reading: Reading, name: str, parse: Callable[[Any], Any], plan: Any) -> None:
    """A reference that is no whole plan spoils no sample. Joined runs may each have a copy."""
    reading.leave_out(name)
    try:
        with reading.labels_apart():
            labels = parse(plan)[0]
    except InputError:
        reading.note(f"{name!r} does not give every node a district")
        return
    called, copies = name, 1
    while (reading.references.setdefault(called, labels) != labels).any():
        called = f"{name} ({(copies := copies + 1)})"


def marked_as_references(values: Sequence[Any]) -> dict[int, str]:
    """By place, the few plans that any other field calls by a word for a reference."""
    words = set(filter(_REFERENCE.match, {value for value in values if type(value) is str}))
    found = {at: v for at, v in enumerate(values) if type(v) is str and v in words} if words else {}
    return found if len(found) <= FEW_COLUMNS and 2 * len(found) < len(values) else {}


def reference_plans(names: Sequence[str | None]) -> list[int]:
    """The places of the plans that are no samples."""
    if plain_numbers(names) is not None:
        return []
    if 2 * sum(not name for name in names) > len(names) > 2 or names[-2:] == ["", ""]:
        return [at for at, name in enumerate(names) if name and name != "NA"]
    kinds = ["" if _UNNAMED.fullmatch(name or "") else kind_of(name or "") for name in names]
    if (
        names
        and _YEAR.fullmatch(first := names[0] or "")
        and kind_of(first) != kind_of(names[-1] or "")
    ):
        kinds[0] = first
    counts = Counter(kinds)
    if "" in counts and (counts[""] > 1 or len(counts) == len(kinds)):
        # Many plans of another kind are a run under other names.
        return [at for at, kind in enumerate(kinds) if kind and counts[kind] <= FEW_COLUMNS]
    most = max(counts.values(), default=0)
    if most < 2 or 2 * most <= len(kinds):
        return []
    return [at for at, kind in enumerate(kinds) if _is_rare(counts[kind], most)]


def _is_rare(count: int, most: int) -> bool:
    return count == 1 or (4 * count < most and count <= FEW_COLUMNS)
