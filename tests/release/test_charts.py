"""A reader who goes by a chart's axis labels finds each value where it belongs. The tests look at the pixels."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageColor

from tafelwerk.report import plots, svg
from tafelwerk.report.chart_data import PALETTE, Chart, Panel, Series
from tafelwerk.report.words import Words

AGES = np.array([20.0, 30, 40, 50, 60])
VALUES = np.array([1.0, 2, 4, 9, 7])
"""They look different when turned over or mirrored."""
DARK, BRIGHT = (68, 1, 84), (253, 231, 37)
BASELINE = 4
"""A label's baseline lies this many pixels below its tick."""


class Reader:
    """It knows the picture and its labels, and nothing of how they were made."""

    def __init__(self, chart):
        self.scale = np.log10 if chart.log else float
        self.pixels = np.asarray(Image.open(io.BytesIO(plots.draw(chart))).convert("RGB"), dtype=int)
        self.labels = {"middle": {}, "end": {}, "start": {}}
        for text in ElementTree.fromstring(svg.draw(chart)).findall(".//{*}text"):
            x, y = map(float, re.match(r"translate\((\S+) (\S+)\)", text.get("transform")).groups())
            anchor, name = text.get("text-anchor"), (text.text or "").replace("−", "-")
            if name in chart.categories:
                self.labels[anchor][chart.categories.index(name)] = x
            elif re.fullmatch(r"-?[\d.]+", name):
                self.labels[anchor][float(name)] = x if anchor == "middle" else y - BASELINE
        self.x_labels, self.y_labels, self.colour_labels = self.labels.values()

    def place(self, labels, value, scale=float):
        return round(np.polyval(np.polyfit(list(map(scale, labels)), list(labels.values()), 1), scale(value)))

    def colour_at(self, x, y):
        return self.pixels[self.place(self.y_labels, y, self.scale), self.place(self.x_labels, x)]

    def is_inked(self, x, y):
        row, column = self.place(self.y_labels, y, self.scale), self.place(self.x_labels, x)
        around = self.pixels[row - 2 : row + 3, column - 2 : column + 3]
        return bool((np.abs(around - ImageColor.getrgb(PALETTE[0])).max(axis=2) < 60).any())

    def assert_upright(self):
        assert len(self.x_labels) > 2 and len(self.y_labels) > 2
        assert (np.diff([self.x_labels[value] for value in sorted(self.x_labels)]) > 0).all(), "x rises to the right"
        assert (np.diff([self.y_labels[value] for value in sorted(self.y_labels)]) < 0).all(), "y rises upwards"


def read(panel, **options):
    reader = Reader(Chart([panel], "Age", "Rate", Words(), **options))
    reader.assert_upright()
    return reader


@pytest.mark.parametrize("style", ["line", "points"])
@pytest.mark.parametrize("log", [False, True], ids=["linear", "log"])
def test_lines_and_points_lie_where_the_labels_say(style, log):
    values = 10 ** (VALUES / 3 - 4) if log else VALUES
    reader = read(Panel("", [Series(None, AGES, values, style)]), log=log)
    assert [[reader.is_inked(age, value) for value in values] for age in AGES] == np.eye(5, dtype=bool).tolist()


def test_an_interval_runs_from_its_lower_to_its_upper_limit():
    reader = read(Panel("", [Series(None, AGES, VALUES, "line", interval=(VALUES - 0.5, VALUES + 2))]))
    is_shaded = [reader.colour_at(40, value)[0] < 225 for value in (3.2, 3.7, 5.7, 6.4)]
    assert is_shaded == [False, True, True, False]


def test_bars_reach_from_0_to_their_value_above_their_name():
    values = np.array([3.0, -2, 9, 5])
    reader = read(Panel("", [Series(None, np.arange(4.0), values, "bars")]), categories=("a", "b", "c", "d"))
    for place, value in enumerate(values):
        step = 0.3 * np.sign(value)
        inked = [reader.is_inked(place, y) for y in (-step, step, value - step, value + step)]
        assert inked == [False, True, True, False], value


def test_a_heat_map_has_each_cell_at_its_labels_in_the_colour_of_its_value():
    years, rates = np.array([1.0, 2, 3, 4]), np.full((4, 5), 0.01)
    rates[0, 1], rates[2, 4] = 0.001, 0.1
    reader = read(Panel("", surface=(AGES, years, rates)), surface_label="Rate")
    assert tuple(reader.colour_at(30, 1)) == DARK
    assert tuple(reader.colour_at(60, 3)) == BRIGHT
    assert reader.colour_labels[0.05] < reader.colour_labels[0.002], "the colour bar rises upwards"

    def on_the_bar(rate):
        row = reader.place(reader.colour_labels, rate, np.log10)
        return reader.pixels[row, 828]

    for age, year, rate in ((30, 1, 0.00105), (40, 2, 0.01), (60, 3, 0.095)):
        assert np.abs(reader.colour_at(age, year) - on_the_bar(rate)).max() < 15


def test_a_png_has_the_size_of_the_svg():
    image = Image.open(io.BytesIO(plots.draw(Chart([Panel("<&>")], "Age", "Rate", Words("de")))))
    assert (image.format, image.size) == ("PNG", (960, 350))
