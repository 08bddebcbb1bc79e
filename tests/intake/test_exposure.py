import random
from datetime import date, timedelta

import duckdb
import pandas as pd
import pytest

from support import OUTSIDE, brute_force, write

HEADER = "id,sex,birth_date,entry_date,exit_date,exit_reason\n"
WINDOW = ("--from", "2011-01-01", "--to", "2015-12-31")


@pytest.fixture
def expose(cli, tmp_path):
    def exposed(rows, *options, by="age", event="death"):
        write(tmp_path, {"records.csv": HEADER + rows})
        result = cli("expose", "records.csv", *WINDOW, "--event", event, "--by", by, "--out", "cells.csv", *options)
        assert result.status == 0, result.err
        return pd.read_csv(tmp_path / "cells.csv").set_index(by.split(","))

    return exposed


def awkward_records(draw, first, last):
    """Dates that favour month ends, leap days, anniversaries and the window's edges."""

    def awkward(year):
        month, day = draw.choice(
            [
                (2, 28),
                (2, 29),
                (3, 1),
                (1, 1),
                (12, 31),
                (8, 29),
                (8, 31),
                (7, 1),
                (6, 30),
                (draw.randint(1, 12), draw.randint(1, 28)),
            ]
        )
        return brute_force.plus_months(date(2000, month, day), 12 * (year - 2000))

    for _ in range(110):
        born = awkward(draw.choice([1960, 1961, 1964]))
        entered = draw.choice([first, last, *(awkward(draw.randint(2008, 2014)) for _ in range(8))])
        exits = [
            *(entered, first, last, last + timedelta(1), awkward(draw.randint(2010, 2014))),
            brute_force.plus_months(entered, 12 * draw.randint(1, 3)),
            brute_force.plus_months(born, 6 * draw.randint(98, 106)),
            entered + timedelta(draw.randint(0, 900)),
        ]
        left = draw.choice([None, None, *(day for day in exits if day >= entered)])
        yield (
            born,
            entered,
            left,
            left and draw.choice(["death", "death", "lapse", "expiry"]),
            draw.randint(1, 99999) / 100,
        )


@pytest.mark.parametrize("definition", ["last_birthday", "nearest", "calendar", "anniversary"])
@pytest.mark.parametrize("method", ["annual", "central", "dav"])
@pytest.mark.parametrize(
    ("by", "day_before"),
    [
        ("age,duration,year", "lapse"),
        pytest.param("age,duration,year", None, marks=pytest.mark.slow),
        pytest.param("age,duration", "lapse", marks=pytest.mark.slow),
        pytest.param("age", "lapse", marks=pytest.mark.slow),
    ],
)
def test_equals_a_day_by_day_count(cli, tmp_path, method, definition, by, day_before):
    draw = random.Random(f"{method} {definition} {by}")
    first, last = draw.choice(
        [
            (date(2011, 1, 1), date(2013, 12, 31)),
            (date(2011, 3, 1), date(2013, 2, 28)),
            (date(2012, 2, 29), date(2014, 8, 30)),
        ]
    )
    records = list(awkward_records(draw, first, last))
    frame = pd.DataFrame(records, columns=["birth_date", "entry_date", "exit_date", "exit_reason", "amount"]).assign(
        sex="f"
    )
    frame.to_csv(tmp_path / "records.csv", index=False)
    options = ["--method", method, "--age", definition, "--amount", "--by", by]
    options += ["--day-before", day_before] if day_before else []
    result = cli(
        "expose", "records.csv", "--from", first, "--to", last, "--event", "death,lapse", *options, "--out", "cells.csv"
    )
    assert result.status == 0, result.err
    found, keys = pd.read_csv(tmp_path / "cells.csv"), by.split(",")
    for event in ("death", "lapse"):
        for suffix, weighted in (("", [(*record[:4], 1) for record in records]), ("_amount", records)):
            rules = {"day_before": event == day_before, "by_policy_year": event == "lapse" and "duration" in keys}
            cells = brute_force.expose(weighted, first, last, event, method, definition, **rules)
            expected = pd.DataFrame(
                [(*cell, *sums) for cell, sums in cells.items()],
                columns=["age", "duration", "year", "exposure", "events"],
            )
            expected = expected.groupby(keys)[["exposure", "events"]].sum()
            own = found[found["event"] == event].set_index(keys)[[f"exposure{suffix}", f"events{suffix}"]]
            assert list(own.index) == list(expected.index)
            assert own.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-8)


@pytest.mark.parametrize("definition", ["last_birthday", "nearest", "anniversary"])
def test_the_longest_life_at_either_end_of_the_longest_window(cli, tmp_path, definition):
    first, last = date(1900, 1, 1), date(2049, 12, 31)
    records = [
        (date(1771, 1, 5), date(1771, 2, 1), date(1900, 11, 30), "death"),
        (date(1920, 2, 29), date(2046, 12, 31), None, None),
        (date(2049, 1, 1), date(2049, 12, 30), last, "death"),
        (date(2049, 12, 31), last, None, None),
    ]
    frame = pd.DataFrame(records, columns=["birth_date", "entry_date", "exit_date", "exit_reason"])
    frame.assign(sex="f").to_csv(tmp_path / "records.csv", index=False)
    options = ["--event", "death", "--age", definition, "--by", "age,duration,year", "--out", "cells.csv"]
    result = cli("expose", "records.csv", "--from", first, "--to", last, *options)
    assert result.status == 0, result.err
    found = pd.read_csv(tmp_path / "cells.csv", index_col=["age", "duration", "year"])
    expected = brute_force.expose([(*record, 1) for record in records], first, last, "death", definition=definition)
    assert list(found.index) == sorted(expected)
    for cell, sums in expected.items():
        assert found.loc[cell].tolist() == pytest.approx(sums, abs=1e-8)


@pytest.mark.parametrize("file", ["records.csv", "records.parquet"])
def test_every_spelling_of_a_code_finds_its_meaning(cli, tmp_path, file):
    spelt = [("m", "Tod"), ("W", "lapse"), ("male", "death"), ("f", "Tod"), ("w", "death"), ("M", "Storno")]
    spelt += [("x", "death"), ("", "death"), ("m", "deaht"), ("f", "")]
    rows = [f"{row},{sex},1970-01-01,2011-01-01,2011-07-01,{reason}\n" for row, (sex, reason) in enumerate(spelt)]
    write(tmp_path, {"records.csv": HEADER + "".join(rows)})
    duckdb.read_csv(str(tmp_path / "records.csv")).write_parquet(str(tmp_path / "records.parquet"))
    result = cli("expose", file, *WINDOW, "--event", "death", "--by", "sex", "--allow-rejected", 0.5, "--out", "a.csv")
    assert "3 of 10 rows are rejected" in result.err
    cells = pd.read_csv(tmp_path / "a.csv", index_col="sex")
    assert cells["events"].to_dict() == {"female": 2, "male": 2}
    assert cells["exposure"].to_dict() == pytest.approx({"female": 2 + 2 * 181 / 365, "male": 2 + 181 / 365})


def test_leap_day_birthdays_give_whole_years(expose):
    cells = expose("1,m,1972-02-29,2000-01-01,,\n")["exposure"]
    assert list(cells.loc[39:42]) == [1, 1, 1, 1]
    assert cells[38] == pytest.approx(58 / 365)


def test_anniversaries_come_from_the_origin(expose):
    cells = expose(
        "1,m,1970-01-01,2008-02-29,2012-02-28,death\n2,m,1970-01-01,2008-02-29,2012-02-29,death\n", by="duration"
    )
    assert cells["events"].to_dict() == {3: 0, 4: 1, 5: 1}


@pytest.mark.parametrize(("method", "exposure"), [("central", 0), ("annual", 1)])
def test_death_on_birthday_counts_at_new_age(expose, method, exposure):
    assert expose("1,m,1960-06-15,2000-01-01,2013-06-15,death\n", "--method", method).loc[53].tolist() == [exposure, 1]


@pytest.mark.parametrize(("options", "duration"), [((), 4), (("--day-before", "lapse"), 3)])
def test_lapse_on_an_anniversary(expose, options, duration):
    assert (
        expose("1,m,1970-01-01,2010-04-01,2013-04-01,lapse\n", *options, by="duration", event="lapse")[
            "events"
        ].idxmax()
        == duration
    )


def test_entry_after_the_window_gives_no_cell_and_no_rejection(expose):
    assert expose("1,m,1970-01-01,2016-01-01,,\n").empty


def test_death_after_the_window_is_exposure_without_an_event(expose):
    assert expose("1,m,1970-01-01,2000-01-01,2016-01-01,death\n").sum().tolist() == [5, 0]


def test_part_of_a_policy_year_inside_the_window_counts(expose):
    assert expose("1,m,1970-01-01,2009-07-01,,\n", by="duration")["exposure"][2] == pytest.approx(181 / 365)


def test_entry_and_death_on_one_day_is_an_event(expose):
    assert expose("1,m,1970-01-01,2012-05-05,2012-05-05,death\n")["events"].to_dict() == {42: 1}


def test_impossible_records_are_rejected_with_file_row_and_reason(cli, tmp_path):
    rows = """1,m,1970-01-01,2012-01-01,2011-01-01,lapse
2,m,2013-01-01,2012-01-01,,

3,m,1970-01-01,2012-01-01,,death
4,m,1970-01-01,2010-01-01,2013-01-01,lapse
4,m,1970-01-01,2012-01-01,,
5,m,1970-01-01,2010-01-01,2012-01-01,lapse
5,m,1970-01-01,2012-01-01,,
6,=cmd(),1970-01-01,2012-01-01,,
7,m,1970-02-30,2012-01-01,,
8,m,1970-01-01,2012-01-01,2013-01-01,deaht
"""
    write(tmp_path, {"records.csv": HEADER + rows})
    arguments = ("expose", "records.csv", *WINDOW, "--event", "death", "--out", "cells.csv")
    result = cli(*arguments)
    assert result.status == 1
    assert "records.csv, row 2: exit (2011-01-01) before entry" in result.err
    assert not (tmp_path / "cells.csv").exists()
    rejected = pd.read_csv(tmp_path / "workspace/rejected/expose/cells.csv").set_index("row")["reason"]
    causes = {
        2: "before entry",
        3: "after entry",
        5: "no exit date",
        6: "overlaps",
        7: "overlaps",
        10: "not a sex",
        11: "not a date",
        12: "'deaht'",
    }
    assert list(rejected.index) == list(causes)
    assert all(cause in rejected[row] for row, cause in causes.items())
    assert cli(*arguments, "--allow-rejected", 0.8).status == 0
    assert pd.read_csv(tmp_path / "cells.csv")["exposure"].sum() == 5


def test_any_column_is_a_characteristic_and_stays_text(cli, tmp_path):
    write(
        tmp_path,
        {"r.csv": "sex,birth_date,entry_date,exit_date,exit_reason,born,cents\nm,1970-01-01,2000-01-01,,,=1+1,x';--\n"},
    )
    options = ("--by", "cents,born", "--column", "birth_date=birth_date", "--out", "c.csv")
    assert cli("expose", "r.csv", *WINDOW, "--event", "death", *options).status == 0
    assert (tmp_path / "c.csv").read_text().splitlines()[1] == "x';--,'=1+1,5.0,0"


def test_records_by_age_are_split_at_whole_ages(cli, tmp_path):
    write(tmp_path, {"r.csv": "sex,entry_age,exit_age,exit_reason\nf,60.25,62.5,death\nf,61.5,61.75,\n"})
    assert cli("expose", "r.csv", "--event", "death", "--by", "age", "--out", "c.csv").status == 0
    assert pd.read_csv(tmp_path / "c.csv").to_numpy().tolist() == [[60, 0.75, 0], [61, 1.25, 0], [62, 1, 1]]


@pytest.mark.outside
def test_oldmort_gives_its_deaths_and_time_at_risk(cli, tmp_path):
    path = OUTSIDE / "records_oldmort.csv"
    assert cli("expose", path, "--event", "death", "--method", "central", "--out", "c.csv").status == 0
    cells, records = pd.read_csv(tmp_path / "c.csv"), pd.read_csv(path)
    assert cells["events"].sum() == 1971
    assert cells["exposure"].sum() == pytest.approx((records["exit_age"] - records["entry_age"]).sum(), abs=1e-8)


@pytest.mark.outside
def test_channing_has_its_one_bad_row_named(cli):
    columns = ("--column", "entry_age=entry_age_months", "--column", "exit_age=exit_age_months", "--age-unit", "months")
    result = cli("expose", OUTSIDE / "records_channing.csv", "--event", "death", *columns, "--out", "c.csv")
    assert result.status == 1
    assert "row 435: exit" in result.err
    assert "1 of 462 rows" in result.err
