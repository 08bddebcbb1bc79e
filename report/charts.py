"""What to plot for curves and counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Literal

import numpy as np
import pandas as pd

from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.recipe.curves import Curve, Curves
from tafelwerk.recipe.model import SEXES
from tafelwerk.report.chart_data import GREY, PALETTE, Chart, Panel, Series
from tafelwerk.report.words import Words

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
        duration = f"{curve.duration}+" if curve.duration == last else curve.duration
        parts.append(words("duration {duration}", duration=duration))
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
                label = (
                    (name if layer is layers[-1] else None)
                    if name
                    else layer.label
                    if layers[1:] or levels == (1,)
                    else None
                )
                interval = (
                    (frame[layer.interval[0]].to_numpy(), frame[layer.interval[1]].to_numpy())
                    if layer.interval
                    else None
                )
                values = frame[layer.column].to_numpy(float, copy=True)
                if log and len(values) > 1 and values[-1] == 1:
                    values[-1] = np.nan  # a closing rate is no part of the curve
                series.append(Series(label, frame.index.to_numpy(), values, layer.style, colour, interval))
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
    groups: Mapping[str, Iterable[float]],
    x_label: str,
    y_label: str,
    words: Words,
    percent: bool = False,
) -> Chart:
    """Each name's bars stand side by side."""
    width, series = 0.8 / len(groups), []
    for number, (label, values) in enumerate(groups.items()):
        positions = np.arange(len(names), dtype=float) + width * (number - (len(groups) - 1) / 2)
        named = label if len(groups) > 1 else None
        series.append(Series(named, positions, np.fromiter(values, float), "bars", PALETTE[number], width=width))
    return Chart([Panel("", series)], words(x_label), words(y_label), words, percent=percent, categories=tuple(names))


def last_curves(curves: Curves) -> Curves:
    """One curve for each sex: that of the last duration and birth year."""
    return {Curve(curve.sex): frame for curve, frame in curves.items()}


def ratio_chart(pairs: dict[str, tuple[Curves, Curves]], y_label: str, words: Words) -> Chart:
    """One table over another, each on its last curves. A unisex table is set against both sexes."""
    layers = []
    for name, (own, other) in pairs.items():
        theirs, ratios = last_curves(other), {}
        for curve, frame in last_curves(own).items():
            for match in (
                [curve]
                if curve in theirs
                else theirs
                if "unisex" in (curve.sex, *(each.sex for each in theirs))
                else []
            ):
                base = theirs[match]["rate"]
                ratio = (frame["rate"][frame["rate"] < 1] / base[(base > 0) & (base < 1)]).dropna()
                ratios[match if curve.sex == "unisex" else curve] = ratio.to_frame("rate")
        layers.append(Layer(name, ratios))
    return replace(curves_chart(layers, words, y_label, log=False, levels=(1,)), percent=True)


def lines_chart(frame: pd.DataFrame, x: str, y: str, by: Sequence[str], words: Words) -> Chart:
    """A result's column over another: a panel for each sex, a line for each value of `by`."""
    varying = [name for name in by if frame[name].nunique(dropna=False) > 1]
    labels = (
        frame[varying].apply(
            lambda row: ", ".join(filter(None, (words.cell(name, row[name]) for name in varying))), axis=1
        )
        if varying
        else pd.Series("", frame.index)
    )
    colours = dict(zip(labels.unique(), PALETTE, strict=False))
    panels = [
        Panel(
            words(sex),
            [
                Series(label or None, rows[x].to_numpy(float), rows[y].to_numpy(float), colour=colours[label])
                for label, unsorted in own.groupby(labels, sort=False)
                for rows in [unsorted.sort_values(x)]
                if label in colours
            ],
        )
        for sex, own in frame.groupby("sex", sort=False)
    ]
    is_share = HEADINGS[y].style == "percent"
    legend = ",\n".join(map(words.heading, varying))
    return Chart(panels, words.heading(x), words.heading(y), words, percent=is_share, legend_title=legend)


def interval_chart(frame: pd.DataFrame, by: Sequence[str], words: Words) -> Chart:
    """A/E with its intervals over the first characteristic; colour shows the second, or else the weighting."""
    names = list(frame[by[0]].unique())
    groups = (
        [(words.cell(by[1], value), rows, "") for value, rows in frame.groupby(by[1], sort=False)]
        if by[1:]
        else [
            (words(label), frame, suffix)
            for label, suffix in (("by count", ""), ("by amount", "_amount"))
            if f"lower{suffix}" in frame
        ]
    )
    series = []
    for number, (colour, (label, rows, suffix)) in enumerate(zip(PALETTE, groups, strict=False)):
        x = rows[by[0]].map(names.index).to_numpy(float) + 0.4 * ((number + 0.5) / min(len(groups), len(PALETTE)) - 0.5)
        ratio, lower, upper = (rows[name + suffix].to_numpy(float) for name in ("actual_to_expected", "lower", "upper"))
        series.append(Series(label if len(groups) > 1 else None, x, ratio, "points", colour, (lower, upper)))
    categories = tuple(words.cell(by[0], name) for name in names)
    return Chart(
        [Panel("", series)], words.heading(by[0]), "A/E", words, percent=True, levels=(1,), categories=categories
    )


def factors_chart(frame: pd.DataFrame, words: Words) -> Chart:
    """Relativities with their intervals; colour shows the characteristic."""
    series = [
        Series(
            words.heading(name),
            rows.index.to_numpy(float),
            rows["factor"].to_numpy(),
            "points",
            colour,
            (rows["lower"].to_numpy(), rows["upper"].to_numpy()),
        )
        for colour, (name, rows) in zip(cycle(PALETTE), frame.groupby("characteristic", sort=False))
    ]
    return Chart(
        [Panel("", series)],
        words("Level"),
        words("Factor"),
        words,
        percent=True,
        levels=(1,),
        categories=tuple(frame["level"]),
    )
