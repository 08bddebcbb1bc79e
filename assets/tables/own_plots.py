"""The charts of the plots that steps and results describe."""

from dataclasses import replace

from tafelwerk.recipe import plots
from tafelwerk.recipe.catalogue import HEADINGS
from tafelwerk.report import charts, model_charts
from tafelwerk.report.plots import Chart
from tafelwerk.report.words import Words


def charts_of(name: str, plot: plots.Plot, words: Words) -> dict[str, Chart]:
    """One chart under this name; or for a projection, several under names of their own."""
    match plot:
        case plots.Projection(records):
            return model_charts.projection_charts(records, words)
        case plots.AgainstReference(fits, reference):
            chart = model_charts.against_reference(fits, reference, words)
        case plots.Bars():
            chart = _bars(plot, words)
        case plots.Lines(frame, x, y, by):
            chart = charts.lines_chart(frame, x, y, by, words)
        case plots.Intervals(frame, by, y):
            chart = charts.interval_chart(frame.assign(actual_to_expected=frame[y]), by, words)
            chart = replace(chart, y_label=words.heading(y))
        case plots.Factors(frame):
            chart = charts.factors_chart(frame, words)
        case plots.Band(curves):
            layer = charts.Layer("", charts.last_curves(curves), interval=("lower", "upper"))
            chart = charts.curves_chart([layer], words)
    return {name: chart}


def _bars(plot: plots.Bars, words: Words) -> Chart:
    names = [words.cell(plot.x, value) for value in plot.frame[plot.x]]
    bars = {words.heading(column): plot.frame[column] for column in plot.y}
    is_share = plot.y[0] in HEADINGS and HEADINGS[plot.y[0]].style == "percent"
    x_label, y_label = (HEADINGS[name].label if name in HEADINGS else name for name in (plot.x, plot.y[0]))
    return charts.bar_chart(names, bars, x_label, plot.y_label or y_label, words, is_share)
