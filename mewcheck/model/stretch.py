"""What a chain records as it runs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mewcheck.model.plans import Assignments


class Stretch(NamedTuple):
    values: NDArray[np.float64]
    """A row for each record and a column for each observable."""
    plans: Assignments
    balanced: NDArray[np.float64] | None = None
    """Balanced proposals since the chain began, at each record, where the sampler counts them."""
