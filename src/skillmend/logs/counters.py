"""Recognising the values that only number a log's rows, and so can be the cause of nothing."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats

_COUNTER_EVIDENCE = 80  # Rows in which a value must rise by one before it is taken for a counter.
_FEWEST_IN_ORDER = 4
_BOOKKEEPING = re.compile(  # Names of values that say when a row was written, if they only rise.
    r"(.*-)?(id|uid|udi|idx|index|row|no|nr|num|seq|trial|attempt|episode|run|sample|step|stamp"
    r"|timestamp)(-value)?|number-value|unnamed-0|time(-(s|ms|ns|sec))?"
)


def is_row_counter(name: str, values: Floats, succeeded: NDArray[np.bool_]) -> bool:
    """Whether a logged value is a row number or a time stamp, given each row's outcome."""
    if _BOOKKEEPING.fullmatch(name):
        return len(values) >= _FEWEST_IN_ORDER and float(np.mean(values[1:] > values[:-1])) >= 0.9
    spread = float(np.fmax.reduce(values)) - float(np.fmin.reduce(values))
    if _COUNTER_EVIDENCE < spread < math.inf and np.mean(np.diff(values) == 1) > 0.98:
        # A sweep of a real quantity looks the same, but its outcomes come in a few long runs.
        return int(np.count_nonzero(np.diff(succeeded))) > 2
    return False
