"""What a step or a result wants plotted, as plain data. Labels are English, and are translated when it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.records import StepRecord


@dataclass(frozen=True)
class Bars:
    """A group of bars for each row, named by the column `x`, with a bar for each of the columns `y`."""

    frame: pd.DataFrame
    x: str
    y: Sequence[str]
    y_label: str | None = None
    """By default the heading of the first column of `y`."""


@dataclass(frozen=True)
class Lines:
    """One column over another, with a panel for each `sex` and a line for each value of the columns `by`."""

    frame: pd.DataFrame
    x: str
    y: str
    by: Sequence[str] = ()


@dataclass(frozen=True)
class Intervals:
    """A ratio between `lower` and `upper`, over the first column of `by`. Colour shows the second."""

    frame: pd.DataFrame
    by: Sequence[str]
    y: str = "actual_to_expected"


@dataclass(frozen=True)
class Factors:
    """The `factor` of each `level` between `lower` and `upper`. Colour shows the `characteristic`."""

    frame: pd.DataFrame


@dataclass(frozen=True)
class Band:
    """Each sex's last curve: its `rate` by age, between `lower` and `upper`."""

    curves: Curves


@dataclass(frozen=True)
class AgainstReference:
    """Fitted rates over those of the reference that they were moved from."""

    fits: Curves
    reference: Curves


@dataclass(frozen=True)
class Projection:
    """The fan and the residuals of the trend models in these records of steps. It gives several charts."""

    records: Sequence[StepRecord]


Plot = Bars | Lines | Intervals | Factors | Band | AgainstReference | Projection
