"""What work costs, without the clock, so that every machine plans the same amount of it.

Plans are stated in nominal seconds: those of one core of a common machine, told from the number of
lines of Python that the work runs.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

_SECONDS_FOR_A_LINE = 1e-7
"""The references and GerryChain take 50 to 150 ns a line on six nodes. On 320 they take about
three times that, as each line handles larger sets; hence the root of the size below."""


def nominal_seconds(work: Callable[[], object], nodes: int) -> float:
    """Rounded to a power of two, so that what a cache happens to hold changes no plan."""
    lines = 1

    def count(*_: Any) -> Any:
        nonlocal lines
        lines += 1
        return count

    tracer = sys.gettrace()
    sys.settrace(count)
    try:
        work()
    finally:
        sys.settrace(tracer)
    return 2 ** round(math.log2(lines)) * _SECONDS_FOR_A_LINE * (1 + math.sqrt(nodes) / 10)
