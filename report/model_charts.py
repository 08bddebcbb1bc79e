"""What to plot for positioning and for trend models."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from tafelwerk.recipe.curves import Curves, matching_curve
from tafelwerk.recipe.records import Figures, StepRecord
from tafelwerk.recipe.steps.projecting import projections_in
from tafelwerk.report.chart_data import GREY, PALETTE, Chart, Panel, Series
from tafelwerk.report.charts import Layer, curves_chart, last_curves
from tafelwerk.report.words import Words

_BAND = 5


def against_reference(fits: Curves, reference: Curves, words: Words) -> Chart:
    """The ratio with its interval, and A/E in bands, because single ages have too few events to show anything."""
    lines, points = {}, {}
    for curve, frame in fits.items():
        rate = (
            matching_curve(reference, curve, "the reference")["rate"].reindex(frame.index).where(lambda each: each > 0)
        )
        lines[curve] = frame[["graduated", "lower", "upper"]].div(rate, axis=0)
        sums = pd.DataFrame({"actual": frame["weight"] * frame["observed"], "expected": frame["weight"] * rate})
        sums = sums.groupby(frame.index // _BAND * _BAND + _BAND // 2).sum()
        points[curve] = (sums["actual"] / sums["expected"])[sums["expected"] >= 3].to_frame("rate")
    layers = [
        Layer(words("A/E in five-year bands"), last_curves(points), "points", colour=GREY),
        Layer(
            words("positioned"), last_curves(lines), column="graduated", colour=PALETTE[0], interval=("lower", "upper")
        ),
    ]
    return replace(curves_chart(layers, words, "Own / reference", log=False, levels=(1,)), percent=True)


def projection_charts(steps: Iterable[StepRecord], words: Words) -> dict[str, Chart]:
    """From the records of the step `project`, if it is among these."""
    uses = projections_in(steps)
    if not uses:
        return {}
    fans = []
    residuals: dict[str, list[Panel]] = {"Age": [], "Calendar year": [], "Birth year": []}
    for use in uses:
        details, sex = use["fitted"]["details"], words(use["sex"])
        fans.append(_fan(details["fan"], details["terms"]["first_year"], sex, words))
        grid = np.asarray(details["residuals"], dtype=float)
        rows, columns = np.nonzero(~np.isnan(grid))
        ages, years = rows + details["terms"]["first_age"], columns + details["terms"]["first_year"]
        for panels, axis in zip(residuals.values(), (ages, years, years - ages), strict=True):
            by_axis = pd.Series(grid[rows, columns]).groupby(axis)
            mean, low, high = (
                each.to_numpy() for each in (by_axis.mean(), by_axis.quantile(0.1), by_axis.quantile(0.9))
            )
            panels.append(Panel(sex, [Series(None, np.unique(axis), mean, interval=(low, high))]))
    charts = {"fan": Chart(fans, words("Calendar year"), words("Rate (log scale)"), words, log=True)}
    for name, (label, panels) in zip(("age", "year", "cohort"), residuals.items(), strict=True):
        charts[f"residuals_by_{name}"] = Chart(
            panels, words(label), words("Deviance residual"), words, levels=(-2, 0, 2)
        )
    return charts


def _fan(fan: Figures, first_year: int, sex: str, words: Words) -> Panel:
    lowest, low, median, high, highest = np.asarray(fan["quantiles"], dtype=float)
    years, observed = first_year + np.arange(len(median), dtype=float), np.asarray(fan["observed"], dtype=float)
    series = [
        Series(words("raw"), years[: len(observed)], observed, "points", GREY),
        Series(None, years, median, interval=(lowest, highest)),
        Series(words("projected"), years, median, interval=(low, high)),
    ]
    return Panel(f"{sex}, {words('Age')} {fan['age']}", series)
