"""What to plot for curves and counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curve, Curves
from tafelwerk.recipe.model import SEXES
from tafelwerk.release.plots import GREY, PALETTE, Chart, Panel, Series
from tafelwerk.release.words import Words

MOST_CURVES = 10


@dataclass(frozen=True)
class Layer:
    label: str
    curves: Curves
    style: Literal["line", "dashed", "points"] = "line"
    column: str = "rate"
    colour: str | None = None
    interval: tuple[str, str] | None = None


def curve_name(curve: Curve, table: Curves, words: Words) -> str | None:
    """What tells a curve from the others of its sex."""
    last = max(each.duration or 0 for each in table)
    parts = [words("born {year}", year=curve.birth_year)] if curve.birth_year else []
    if curve.duration:
        parts.append(words("duration {duration}", duration=f"{curve.duration}{'+' * (curve.duration == last)}"))
    return ", ".join(parts) or None


def curves_chart(
    layers: Sequence[Layer],
    words: Words,
    y_label: str = "Rate (log scale)",
    log: bool = True,
    levels: tuple[float, ...] = (),
) -> Chart:
    """A panel for each sex. Colour tells the layers apart, or else the durations or birth years."""
    kinds = sorted({curve.rank()[1:] for layer in layers for curve in layer.curves} - {(0, 0)})
    shown = (
        [kinds[index] for index in np.unique(np.linspace(0, len(kinds) - 1, MOST_CURVES).astype(int))] if kinds else []
    )
    panels = []
    for sex in SEXES:
        series = []
        for layer, own_colour in zip(layers, cycle(PALETTE), strict=False):
            for curve, frame in layer.curves.items():
                kind = curve.rank()[1:]
                if curve.sex != sex or (kind != (0, 0) and kind not in shown):
                    continue
                name = curve_name(curve, layer.curves, words)
                colour = PALETTE[shown.index(kind)] if name else layer.colour or (GREY if kinds else own_colour)
                label = (name if layer is layers[-1] else None) if name else layer.label
                interval = (
                    (frame[layer.interval[0]].to_numpy(), frame[layer.interval[1]].to_numpy())
                    if layer.interval
                    else None
                )
                series.append(
                    Series(label, frame.index.to_numpy(), frame[layer.column].to_numpy(), layer.style, colour, interval)
                )
        if series:
            keys = [
                Series(layer.label, np.array([]), np.array([]), layer.style, GREY)
                for layer in layers
                if kinds and len(layers) > 1
            ]
            panels.append(Panel(words(sex), series + keys))
    return Chart(panels or [Panel("")], words("Age"), words(y_label), words, log=log, levels=levels)


def heat_map(table: Curves, words: Words) -> Chart:
    axis = "birth_year" if any(curve.birth_year for curve in table) else "duration"
    last = max(curve.duration or 0 for curve in table) or None
    panels = []
    for sex in SEXES:
        rows = {
            getattr(curve, axis): frame["rate"].mask(frame["rate"] == 1)
            for curve, frame in table.items()
            if curve.sex == sex and (axis == "duration" or curve.duration == last)
        }
        if rows:
            grid = pd.DataFrame(rows).sort_index()
            panels.append(
                Panel(words(sex), surface=(grid.index.to_numpy(), grid.columns.to_numpy(), grid.to_numpy().T))
            )
    y_label = words("Birth year" if axis == "birth_year" else "Duration")
    return Chart(panels, words("Age"), y_label, words, surface_label=words("Rate (log scale)"))


def bar_chart(
    names: Sequence[str],
    groups: dict[str, Sequence[float]],
    x_label: str,
    y_label: str,
    words: Words,
    percent: bool = False,
) -> Chart:
    """Later groups are drawn over earlier ones, so a part should follow its whole."""
    positions = np.arange(len(names), dtype=float)
    series = [
        Series(label if len(groups) > 1 else None, positions, np.array(values, dtype=float), "bars", colour)
        for (label, values), colour in zip(groups.items(), PALETTE, strict=False)
    ]
    return Chart([Panel("", series)], words(x_label), words(y_label), words, percent=percent, categories=tuple(names))
