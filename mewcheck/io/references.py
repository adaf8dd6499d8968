"""redist keeps enacted and initial plans among its samples, under names unlike theirs."""

import re
from collections import Counter
from collections.abc import Sequence

# R's names for a column that had none: "", V2, X, X.1, Var.2, ...2 or NA.
_UNNAMED = re.compile(r"(V|X|X\.|Var\.|\.\.\.|Unnamed: )?\d*|NA(\.\d+)?")


def reference_plans(names: Sequence[str | None]) -> list[int]:
    """The places of the plans that are no samples."""
    kinds = ["" if _UNNAMED.fullmatch(n or "") else re.sub(r"\d+", "0", n or "") for n in names]
    if not kinds:
        return []
    usual, count = ("", 2) if "" in kinds else Counter(kinds).most_common(1)[0]
    return [at for at, kind in enumerate(kinds) if kind != usual] if count > 1 else []
