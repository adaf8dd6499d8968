"""redist keeps enacted and initial plans among its samples, under names unlike theirs."""

import re
from collections import Counter
from collections.abc import Sequence

from mewcheck.io.graphs.node_names import kind_of

# R's names for a column that had none: "", V2, X, X.1, Var.2, ...2, NA or a number.
_UNNAMED = re.compile(r"(V|X|X\.|Var\.|\.\.\.|Unnamed: )?\d*|NA(\.\d+)?|\d[\d.]*(e\+\d+)?")
_YEAR = re.compile(r"X?(19|20)\d\d")


def reference_plans(names: Sequence[str | None]) -> list[int]:
    """The places of the plans that are no samples."""
    if sum(not name for name in names) > 1:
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
        return [at for at, kind in enumerate(kinds) if kind]
    most = max(counts.values(), default=0)
    if most < 2 or 2 * most <= len(kinds):
        return []
    return [at for at, kind in enumerate(kinds) if counts[kind] == 1 or 4 * counts[kind] < most]
