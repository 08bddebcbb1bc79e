"""One known table, written in many layouts. It comes back as it is, or is refused; never as another table."""

import csv
import io
import random
from itertools import product

import pytest

from support.reading import read_file, workbook
from tafelwerk.recipe.errors import DataError

pytestmark = pytest.mark.slow

AGES, SEXES = (1, 2, 3, 4), ("male", "female")
WORDS = {
    "age": ["age", "Alter", "x"],
    "male": ["male", "Männer", "M", "männlich"],
    "female": ["female", "Frauen", "F", "weiblich", "Frauen*", "Frauen (geschätzt)"],
    "rate": ["rate", "qx", "Sterblichkeit"],
    "exposure": ["exposure", "Bestand"],
    "events": ["deaths", "Tote"],
}


def known(measures, durations):
    cells = {}
    for number, (sex, duration, age) in enumerate(product(SEXES, durations, AGES), 1):
        values = {"rate": number / 1000, "exposure": 100 * number**2, "events": 2 * number + 4}
        cells[sex, duration, age] = [values[name] for name in measures]
    return cells


def long_rows(draw, word, cells, measures, durations):
    axes = ["sex", word["age"], *(["duration"] if len(durations) > 1 else [])]
    rows = [
        [word[sex], age, *([duration] if duration else []), *values] for (sex, duration, age), values in cells.items()
    ]
    header, merged = [*axes, *(word[name] for name in measures)], []
    if "events" in measures and draw.random() < 0.6:
        label, header = draw.choice(["(all)", "Total", "Gesamt", "alle", "ZZ", ""]), ["tariff", *header]
        parts = [
            [name, *row[:-2], row[-2] * share, row[-1] // 2]
            for row in rows
            for name, share in (("A", 0.25), ("B", 0.75))
        ]
        rows = parts + [[label, *row] for row in rows]
        draw.shuffle(rows)
    elif draw.random() < 0.4:
        merged = [(start, 0, start + len(rows) // 2 - 1, 0) for start in (1, 1 + len(rows) // 2)]
    return [header], rows, merged


def wide_rows(draw, word, cells, measures, durations):
    columns = list(product(SEXES, durations, range(len(measures))))
    spelt = draw.choice(["{}", "duration {}", "Jahr {}"])
    levels = [[word[sex] for sex, _, _ in columns]]
    if len(durations) > 1:
        levels.append([spelt.format(duration) for _, duration, _ in columns])
    if len(measures) > 1 or draw.random() < 0.5:
        levels.append([word[measures[index]] for _, _, index in columns])
    draw.shuffle(levels)
    if draw.random() < 0.4:
        levels = [[" ".join(parts) for parts in zip(*levels, strict=True)]]
    elif levels[1:] and draw.random() < 0.6:
        levels[0] = [text if index == 0 or text != levels[0][index - 1] else "" for index, text in enumerate(levels[0])]
    if draw.random() < 0.4:
        symbol = draw.choice(["q1({})", "q_2({})", "F({})", "Tab. 1{}"])
        levels.insert(0, [symbol.format("x" if sex == "male" else "y") for sex, _, _ in columns])
    age_row = draw.choice([0, len(levels) - 1])
    header = [[word["age"] if number == age_row else "", *level] for number, level in enumerate(levels)]
    return header, [[age, *(cells[sex, duration, age][index] for sex, duration, index in columns)] for age in AGES], []


def written(draw, cells, measures, durations):
    word = {name: draw.choice(spellings) for name, spellings in WORDS.items()}
    header, rows, merged = draw.choice([long_rows, wide_rows, wide_rows])(draw, word, cells, measures, durations)
    width = len(rows[0])
    if draw.random() < 0.4:
        numbers = [draw.choice(["{}", "({})"])] * width
        header.insert(draw.choice([0, len(header)]), [each.format(number) for number, each in enumerate(numbers, 1)])
    header = draw.choice([[], [["Tabelle 3"], []], [["Pool", 2015]], [[1]]]) + header
    rows += draw.choice([[], [[], ["Quelle: eigene Erhebung"]]])
    if draw.random() < 0.4:
        ranges = [f"A{top + len(header)}:A{bottom + len(header)}" for top, _, bottom, _ in merged]
        return workbook(header + rows, ranges)
    csv.writer(stream := io.StringIO(), delimiter=draw.choice(",;\t")).writerows(header + rows)
    return stream.getvalue()


def is_read(seed, folder):
    draw = random.Random(seed)
    measures, durations = draw.choice([["rate"], ["exposure", "events"]]), draw.choice([[None], [None], [1, 2]])
    cells = known(measures, durations)
    content = written(draw, cells, measures, durations)
    try:
        rows = read_file(folder, content, kind="rates" if "rate" in measures else "cells")
    except DataError:
        return False
    if rows.attrs["rows"]["rejected"]:
        return False
    found = rows.assign(duration=rows.get("duration", 0)).groupby(["sex", "duration", "age"])[measures].sum()
    assert {
        (sex, duration or None, age): values.tolist() for (sex, duration, age), values in found.iterrows()
    } == cells, (seed, content)
    return True


@pytest.mark.parametrize("batch", range(2))
def test_a_table_comes_back_or_is_refused(batch, tmp_path_factory):
    read = [is_read(seed, tmp_path_factory.mktemp("layout")) for seed in range(40 * batch, 40 * batch + 40)]
    assert sum(read) > len(read) / 2, "refusing everything would pass too"
