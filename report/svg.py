"""Draw a chart as SVG. Reports, the preview and Dagster's UI all show these drawings."""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape
from textwrap import wrap

import numpy as np

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.report.chart_data import GREY, Chart, Panel, Series

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _GAP = 960, 350, 92, 800, 28, 18
_VIRIDIS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])


@dataclass(frozen=True)
class _Axis:
    """From values to pixels."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: Floats | float) -> Floats:
        return self.start + (np.asarray(values, float) - self.low) / (self.high - self.low) * (self.end - self.start)


def draw(chart: Chart) -> bytes:
    is_slanted = sum(map(len, chart.categories)) * len(chart.panels) > 100
    bottom = _HEIGHT - (105 if is_slanted else 48)
    y = _Axis(*_y_range(chart), bottom, _TOP)
    width = (_RIGHT - _LEFT + _GAP) / len(chart.panels) - _GAP
    parts = [_text(14, (bottom + _TOP) / 2, chart.y_label, turn=-90)]
    for number, panel in enumerate(chart.panels):
        left = _LEFT + number * (width + _GAP)
        x = _Axis(*_x_range(chart, panel), left, left + width)
        parts += [*_y_marks(chart, x, y, number == 0), *_x_marks(chart, x, y, is_slanted)]
        parts.append(f'<clipPath id="p{number}"><path d="M{left} {_TOP - 4}h{width}V{bottom}H{left}z"/></clipPath>')
        parts.append(f'<g clip-path="url(#p{number})" fill="none" stroke-linejoin="round">')
        parts += [_surface(chart, panel, x, y), *(_series(each, chart.log, x, y) for each in panel.series), "</g>"]
        parts.append(f'<path d="M{left} {_TOP}V{bottom}h{width}" fill="none" stroke="#333"/>')
        parts += [
            _text(left + width / 2, 17, panel.title, size=14),
            _text(left + width / 2, _HEIGHT - 8, chart.x_label),
        ]
    parts += _colour_bar(chart, y) if chart.surface_label else _legend(chart)
    size = f'width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}"'
    font = 'font-family="system-ui, Segoe UI, Helvetica, Arial, sans-serif" font-size="12" fill="#1c1c1c"'
    ground = '<rect width="100%" height="100%" fill="white"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>{ground}{"".join(parts)}</svg>'.encode()


def drawn(charts: dict[str, Chart], draw: Callable[[Chart], bytes] = draw) -> dict[str, str]:
    """Images in base 64, by name."""
    return {name: base64.b64encode(draw(chart)).decode() for name, chart in charts.items()}


def _text(x: float, y: float, text: str, anchor: str = "middle", turn: int = 0, size: int = 12) -> str:
    printable = "".join(letter if letter.isprintable() or letter == "\u00a0" else " " for letter in text)
    place = f'transform="translate({x:.1f} {y:.1f}) rotate({turn})"'
    return f'<text {place} text-anchor="{anchor}" font-size="{size}">{escape(printable)}</text>'


def logarithm(values: Floats) -> Floats:
    return np.log10(np.where(values > 0, values, np.nan))


def _scaled(values: Floats, log: bool) -> Floats:
    return logarithm(np.asarray(values, float)) if log else np.asarray(values, float)


def _padded(values: list[Floats], share: float) -> tuple[float, float]:
    joined = np.concatenate([[], *map(np.ravel, values)])
    finite = joined[np.isfinite(joined)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    margin = share * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
    return low - margin, high + margin


def _edges(centres: Floats) -> tuple[float, float]:
    half = min(np.diff(centres), default=1) / 2
    return centres[0] - half, centres[-1] + half


def _y_range(chart: Chart) -> tuple[float, float]:
    if chart.surface_label:
        return _padded([np.array(_edges(panel.surface[1])) for panel in chart.panels if panel.surface], 0)
    every = [each for panel in chart.panels for each in panel.series]
    values = [_scaled(part, chart.log) for each in every for part in (each.y, *(each.interval or ()))]
    has_bars = any(each.style == "bars" for each in every)
    levels = [*chart.levels, 0.0] if has_bars else chart.levels
    low, high = _padded([*values, np.array(levels)], 0.05)
    if has_bars and not any((each < 0).any() for each in values):
        low = 0.0
    # Rates that fall towards 0 would squeeze everything else into a corner.
    return max(low, min(high - 2, -6.2)) if chart.log else low, high


def _x_range(chart: Chart, panel: Panel) -> tuple[float, float]:
    if chart.categories:
        return -0.7, len(chart.categories) - 0.3
    return _edges(panel.surface[0]) if panel.surface else _padded([each.x for each in panel.series], 0.04)


def _round_ticks(axis: _Axis, most: int, smallest: float = 0.0) -> Floats:
    least = max((axis.high - axis.low) / most, smallest)
    step = next(step for step in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least)) if step >= least)
    return step * np.arange(np.ceil(axis.low / step), np.floor(axis.high / step) + 1)


def log_ticks(low: float, high: float) -> Floats:
    leading = [1] if high - low > 2.5 else [1, 2, 5] if high - low > 0.7 else np.arange(1, 10)
    decades = np.arange(np.floor(low), np.ceil(high) + 1, max(1, (high - low) // 7 + 1))
    ticks = (decades[:, None] + np.log10(leading)).ravel()
    inside = ticks[(ticks >= low) & (ticks <= high)]
    return inside if len(inside) > 1 else np.log10([float(f"{10**end:.3g}") for end in np.linspace(low, high, 5)[1:-1]])


def _y_marks(chart: Chart, x: _Axis, y: _Axis, is_labelled: bool) -> Iterator[str]:
    ticks = log_ticks(y.low, y.high) if chart.log else _round_ticks(y, 7, 1.0 if chart.surface_label else 0.0)
    spell: Callable[[float], str] = (
        (lambda value: chart.words.percent(value, None)) if chart.percent else chart.words.number
    )
    for tick in ticks:
        yield f'<path d="M{x.start - 4} {y(tick):.1f}H{x.end}" stroke="#e4e4e4"/>'
        label = f"{tick:.0f}" if chart.surface_label else spell(10**tick if chart.log else round(tick, 10) + 0.0)
        yield _text(x.start - 7, float(y(tick)) + 4, label, "end") if is_labelled else ""
    yield from (f'<path d="M{x.start} {y(level):.1f}H{x.end}" stroke="{GREY}"/>' for level in chart.levels)


def _x_marks(chart: Chart, x: _Axis, y: _Axis, is_slanted: bool) -> Iterator[str]:
    step = max(-(-len(chart.categories) * len(chart.panels) // 40), 1)
    named = dict(list(enumerate(chart.categories))[::step]) or {
        tick: f"{tick + 0.0:.0f}" for tick in _round_ticks(x, 8, 1)
    }
    for tick, label in named.items():
        yield f'<path d="M{x(tick):.1f} {y.start}v4" stroke="#333"/>'
        for number, line in enumerate(wrap(label, 18 if is_slanted else 40, max_lines=2, placeholder="…")):
            if is_slanted:
                yield _text(float(x(tick)) + 9 * number, y.start + 13 + 9 * number, line, "end", -40, 11)
            else:
                yield _text(float(x(tick)), y.start + 18 + 12 * number, line)


def _path(x: Floats, y: Floats) -> str:
    """Broken where a value is missing."""
    is_known = np.isfinite(y)
    moves = np.where(np.append(False, is_known[:-1]), "L", "M")[is_known]
    return "".join(
        f"{move}{a:.1f} {b:.1f}" for move, a, b in zip(moves, x[is_known].tolist(), y[is_known].tolist(), strict=True)
    )


def _dashes(series: Series) -> str:
    return ' stroke-dasharray="5 3"' if series.style == "dashed" else ""


def _series(series: Series, log: bool, x_axis: _Axis, y_axis: _Axis) -> str:
    if not len(series.x):
        return ""
    x, y, drawn = x_axis(series.x), y_axis(_scaled(series.y, log)), ""
    if series.interval:
        lower, upper = (y_axis(_scaled(bound, log)) for bound in series.interval)
        # On a log scale, an interval that reaches 0 runs off the bottom.
        lower, is_known = (
            np.where(np.asarray(series.interval[0]) <= 0 if log else False, y_axis.start, lower),
            np.isfinite(upper),
        )
        if series.style == "points":
            lines = "".join(
                f"M{a:.1f} {b:.1f}V{c:.1f}"
                for a, b, c in zip(x[is_known], lower[is_known], upper[is_known], strict=True)
            )
            drawn = f'<path d="{lines}" stroke="{series.colour}"/>'
        else:
            outline = _path(
                np.append(x[is_known], x[is_known][::-1]), np.append(lower[is_known], upper[is_known][::-1])
            )
            drawn = f'<path d="{outline}" fill="{series.colour}" opacity="0.18"/>'
    if series.style == "bars":
        width = series.width * min(np.diff(x), default=float(x_axis(1) - x_axis(0)))
        bars = (
            f"M{a - width / 2:.1f} {y_axis(0):.1f}V{b:.1f}h{width:.1f}V{y_axis(0):.1f}z"
            for a, b in zip(x, y, strict=True)
            if np.isfinite(b)
        )
        return f'<path d="{"".join(bars)}" fill="{series.colour}"/>'
    if series.style == "points" or len(x) == 1:
        dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(x.tolist(), y.tolist(), strict=True) if np.isfinite(b))
        size = 7 if series.interval else 4
        return f'{drawn}<path d="{dots}" stroke="{series.colour}" stroke-width="{size}" stroke-linecap="round"/>'
    dashes = _dashes(series)
    return f'{drawn}<path d="{_path(x, y)}" stroke="{series.colour}" stroke-width="1.6"{dashes}/>'


def _legend(chart: Chart) -> Iterator[str]:
    labelled = {each.label: each for panel in chart.panels for each in panel.series if each.label}
    left, top = _RIGHT + 14, _TOP + 8
    for line in chart.legend_title.splitlines():
        yield _text(left, top, line, "start", size=11)
        top += 14
    for label, series in labelled.items():
        mark = {"points": 'h0" stroke-width="5" stroke-linecap="round"', "bars": 'm-9 0h18" stroke-width="8"'}
        shape = mark.get(series.style, 'm-9 0h18" stroke-width="1.6"' + _dashes(series))
        yield f'<path stroke="{series.colour}" d="M{left + 9} {top - 4}{shape}/>'
        for line in wrap(label, 20, max_lines=2, placeholder="…"):
            yield _text(left + 24, top, line, "start", size=11)
            top += 13
        top += 4


def _colour_range(chart: Chart) -> tuple[float, float]:
    logs = np.concatenate([logarithm(panel.surface[2]).ravel() for panel in chart.panels if panel.surface])
    high = logs[np.isfinite(logs)].max(initial=-6)
    return min(max(logs[np.isfinite(logs)].min(initial=0), high - 4), high - 0.1), high


def _image(shares: Floats, left: float, top: float, width: float, height: float) -> str:
    """One pixel for each cell, the first row at the bottom."""
    from PIL import Image

    anchors = np.linspace(0, 1, len(_VIRIDIS))
    channels = [np.interp(np.nan_to_num(shares), anchors, channel) for channel in _VIRIDIS.T]
    pixels = np.dstack([*channels, np.where(np.isfinite(shares), 255, 0)])[::-1].astype(np.uint8)
    Image.fromarray(pixels).save(stream := io.BytesIO(), "png")
    place = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}" preserveAspectRatio="none"'
    encoded = base64.b64encode(stream.getvalue()).decode()
    return f'<image {place} style="image-rendering:pixelated" href="data:image/png;base64,{encoded}"/>'


def _surface(chart: Chart, panel: Panel, x: _Axis, y: _Axis) -> str:
    if panel.surface is None:
        return ""
    (low, high), (bottom, top) = _colour_range(chart), y(np.array(_edges(panel.surface[1])))
    return _image((logarithm(panel.surface[2]) - low) / (high - low), x.start, top, x.end - x.start, bottom - top)


def _colour_bar(chart: Chart, y: _Axis) -> Iterator[str]:
    scale = _Axis(*_colour_range(chart), y.start, y.end)
    yield _image(np.linspace(0, 1, 64)[:, None], _RIGHT + 20, y.end, 16, y.start - y.end)
    for tick in log_ticks(scale.low, scale.high):
        yield _text(_RIGHT + 42, float(scale(tick)) + 4, chart.words.number(10**tick), "start")
    yield _text(_RIGHT + 120, (y.start + y.end) / 2, chart.surface_label, turn=-90)
