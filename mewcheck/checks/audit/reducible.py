"""Where the paper's walk is reducible, a sound chain follows the target within one class only."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mewcheck.checks.audit.chains import compare
from mewcheck.checks.audit.series import Chain, KnownLaw


def fit_their_classes(
    chains: Sequence[Chain], known: KnownLaw, laws: csr_array, alpha: float
) -> bool:
    """Does each chain follow the target within the class that suits it best?"""
    by_class = defaultdict(list)
    masses = laws.sum(axis=1)
    for chain in chains:
        visits = chain.visits(laws.shape[1])
        seen = np.flatnonzero(visits)
        holding = np.flatnonzero((laws[:, seen] > 0).sum(axis=1) == len(seen))
        if not len(holding):
            return False
        chances = laws[holding][:, seen].toarray() / masses[holding, None]
        by_class[holding[(np.log(chances) @ visits[seen]).argmax()]].append(chain)
    for number, ours in by_class.items():
        within = replace(known, probabilities=laws[[number]].toarray()[0] / masses[number])
        if compare(ours, within, alpha / len(by_class)).verdict == "fail":
            return False
    return True
