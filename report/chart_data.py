"""A chart is plain data until `svg` draws it."""

from dataclasses import dataclass, field
from typing import Literal

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.report.words import Words

PALETTE = ("#1f5fa8", "#d1651b", "#2a8a5b", "#a23b72", "#7a6a1f", "#17899c", "#6a4fb3", "#b3261e", "#5f9e1a", "#444444")
GREY = "#8a8a8a"


@dataclass(frozen=True)
class Series:
    label: str | None
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "points", "bars"] = "line"
    colour: str = PALETTE[0]
    interval: tuple[Floats, Floats] | None = None
    width: float = 0.8
    """Of a bar, as a share of the distance to the next."""


@dataclass(frozen=True)
class Panel:
    title: str
    series: list[Series] = field(default_factory=list)
    surface: tuple[Floats, Floats, Floats] | None = None
    """For a heat map: x, y, and values with one row for each y."""


@dataclass(frozen=True)
class Chart:
    panels: list[Panel]
    x_label: str
    y_label: str
    words: Words
    log: bool = False
    percent: bool = False
    levels: tuple[float, ...] = ()
    """Horizontal guide lines."""
    categories: tuple[str, ...] = ()
    """Names for x = 0, 1, ..."""
    surface_label: str = ""
    legend_title: str = ""
