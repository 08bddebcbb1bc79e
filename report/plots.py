"""A chart is plain data until it is drawn: here as PNG, through matplotlib. Reports and assets use `svg`."""

import io
from dataclasses import dataclass, field
from textwrap import fill
from typing import TYPE_CHECKING, Literal

import numpy as np

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.report.words import Words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PALETTE = ("#1f5fa8", "#d1651b", "#2a8a5b", "#a23b72", "#7a6a1f", "#17899c", "#6a4fb3", "#b3261e", "#5f9e1a", "#444444")
GREY = "#8a8a8a"
_STYLE = {"font.size": 9, "text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}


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


def data_uri(image: str) -> str:
    """From a drawn chart in base 64."""
    return f"data:image/{'png' if image.startswith('iVBOR') else 'svg+xml'};base64,{image}"


def draw(chart: Chart) -> bytes:
    """As PNG. Margins are fixed and log ticks set by hand, because automatic layout takes most of the time."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(9.6, 3.5), dpi=100)
        slanted = sum(map(len, chart.categories)) * len(chart.panels) > 100
        figure.subplots_adjust(left=0.11, right=0.84, top=0.92, bottom=0.3 if slanted else 0.14, wspace=0.06)
        axes = figure.subplots(1, len(chart.panels), sharey=True, squeeze=False)[0]
        for each, panel in zip(axes, chart.panels, strict=True):
            for series in panel.series:
                _draw_series(each, series, chart.log)
            each.set_title(panel.title, fontsize=10, y=1.0)
            _label_x(each, chart, slanted)
        if chart.surface_label:
            _draw_surfaces(list(axes), chart)
        else:
            _label_y(list(axes), chart)
            handles = {
                label: handle for each in axes for handle, label in zip(*each.get_legend_handles_labels(), strict=True)
            }
            if handles:
                labels = [
                    _shortened(label, 20) if " " not in label else fill(label, 20, max_lines=2, placeholder="…")
                    for label in handles
                ]
                figure.legend(
                    handles.values(),
                    labels,
                    loc="upper left",
                    bbox_to_anchor=(0.84, 0.94),
                    frameon=False,
                    handlelength=1.4,
                    fontsize=8,
                    title=chart.legend_title or None,
                    title_fontsize=8,
                    alignment="left",
                )
        axes[0].set_ylabel(chart.y_label)
        axes[0].yaxis.set_label_coords(-0.085 / axes[0].get_position().width, 0.5)
        stream = io.BytesIO()
        FigureCanvasAgg(figure).print_png(stream, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return stream.getvalue()


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def logarithm(values: Floats) -> Floats:
    return np.log10(np.where(values > 0, values, np.nan))


def _draw_series(axes: "Axes", series: Series, log: bool) -> None:
    scale = logarithm if log else np.asarray
    x, y = series.x, scale(np.asarray(series.y, dtype=float))
    common = {"color": series.colour, "label": series.label}
    if series.style == "bars":
        axes.bar(x, y, width=series.width * min(np.diff(x), default=1), **common)  # type: ignore[arg-type]
    elif series.style == "points" or len(x) == 1:
        axes.plot(x, y, "o", markersize=4 if series.interval else 2.2, **common)  # type: ignore[arg-type]
    else:
        axes.plot(x, y, "--" if series.style == "dashed" else "-", linewidth=1.2, **common)  # type: ignore[arg-type]
    if series.interval:
        lower, upper = (np.asarray(scale(bound)) for bound in series.interval)
        if series.style == "points":
            axes.vlines(x, lower, upper, color=series.colour, linewidth=1)
        else:
            axes.fill_between(x, lower, upper, color=series.colour, alpha=0.18, linewidth=0)


def _label_x(axes: "Axes", chart: Chart, slanted: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set_xlabel(chart.x_label)
    axes.xaxis.set_label_coords(0.5, -0.41 if slanted else -0.115)
    if chart.categories:
        step = -(-len(chart.categories) * len(chart.panels) // 50)
        names = [fill(name, 18 if slanted else 40, max_lines=2, placeholder="…") for name in chart.categories[::step]]
        axes.set_xticks(
            range(0, len(chart.categories), step),
            names,
            rotation=40 * slanted,
            ha="right" if slanted else "center",
            fontsize=8,
        )
        axes.set_xlim(-0.7, len(chart.categories) - 0.3)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:.0f}")


def log_ticks(low: float, high: float) -> Floats:
    leading = [1] if high - low > 2.5 else [1, 2, 5] if high - low > 0.7 else np.arange(1, 10)
    decades = np.arange(np.floor(low), np.ceil(high) + 1, max(1, (high - low) // 7 + 1))
    ticks = (decades[:, None] + np.log10(leading)).ravel()
    inside = ticks[(ticks >= low) & (ticks <= high)]
    return inside if len(inside) > 1 else np.log10([float(f"{10**end:.3g}") for end in np.linspace(low, high, 5)[1:-1]])


def _label_y(axes: list["Axes"], chart: Chart) -> None:
    spell = (lambda value: chart.words.percent(value, None)) if chart.percent else chart.words.number
    for each in axes:
        for level in chart.levels:
            each.axhline(level, color=GREY, linewidth=0.8, zorder=0)
        each.grid(axis="y", color="#e8e8e8", linewidth=0.6)
        each.set_axisbelow(True)
    if chart.log:
        low, high = axes[0].get_ylim()
        # Rates that fall towards 0 would squeeze everything else into a corner.
        axes[0].set_ylim(low := max(low, min(high - 2, -6.2)), high)
        ticks = log_ticks(low, high)
        axes[0].set_yticks(ticks, [spell(10**tick) for tick in ticks])
    else:
        axes[0].locator_params(axis="y", nbins=6)
        axes[0].yaxis.set_major_formatter(lambda value, position: spell(round(value, 10)))


def _draw_surfaces(axes: list["Axes"], chart: Chart) -> None:
    surfaces = [
        (x, y, logarithm(values)) for x, y, values in (panel.surface for panel in chart.panels if panel.surface)
    ]
    shown = np.concatenate([values[np.isfinite(values)] for _, _, values in surfaces])
    high = shown.max(initial=-6)
    low = min(max(shown.min(initial=0), high - 4), high - 0.1)
    for each, (x, y, values) in zip(axes, surfaces, strict=True):
        mesh = each.pcolormesh(x, y, values, vmin=low, vmax=high, shading="nearest")
    axes[0].locator_params(axis="y", integer=True)
    figure = axes[0].figure
    bar = figure.colorbar(mesh, cax=figure.add_axes((0.86, 0.14, 0.018, 0.78)), label=chart.surface_label)
    ticks = log_ticks(low, high)
    bar.set_ticks(list(ticks), labels=[chart.words.number(10**tick) for tick in ticks])
