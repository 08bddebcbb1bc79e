"""What every method here takes."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def name_ages(ages: Integers) -> str:
    """Ages as runs, for messages: [3, 4, 5, 9] gives 'ages 3-5, 9'."""
    ordered = np.unique(ages)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) != 1) + 1)
    names = [f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]
    return ("age " if len(ordered) == 1 else "ages ") + ", ".join(names)
