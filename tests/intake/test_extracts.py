"""One portfolio as companies extract it. Each file is read right, or refused with what would settle it."""

import io
import re
import zipfile
from datetime import date

import duckdb
import pandas as pd
import pytest
import xlwt

from support.reading import FILES, workbook
from tafelwerk.recipe.errors import DataError

RECORDS = {"kind": "records", "events": "death", "window": {"from": "2011-01-01", "to": "2015-12-31"}}
DATES = ["birth_date", "entry_date", "exit_date"]
CLEAN = pd.read_csv(FILES / "records_clean.csv", parse_dates=DATES)
HEADER = "sex,birth_date,entry_date,exit_date,exit_reason"
BERLIN, SAS = {"dialect": {"timezone": "Europe/Berlin"}}, {"dialect": {"day_zero": "1960-01-01"}}


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def old_workbook(stream):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Policies"), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    for row, values in enumerate([list(CLEAN), *CLEAN.astype(object).to_numpy()]):
        for column, value in enumerate(values):
            if pd.notna(value) and (row, column) not in ((2, 5), (3, 5)):
                sheet.write(row, column, value, as_date if row and 2 <= column <= 4 else xlwt.Style.default_style)
    sheet.write_merge(2, 3, 5, 5, "death")
    book.save(stream)


def with_dates(spell):
    return CLEAN.assign(**{name: spell(CLEAN[name]) for name in DATES}).to_csv(index=False)


def in_utc(days):
    return days.dt.tz_localize("Europe/Berlin").dt.tz_convert("UTC")


def days_from(origin):
    return with_dates(lambda days: (days - pd.Timestamp(origin)).dt.days)


SAME = {
    "clean": (FILES / "records_clean.csv", {}),
    "merged": (FILES / "records_merged.xlsx", {}),
    "zoned": (FILES / "records_zoned.parquet", {}),
    "floats": (FILES / "records_float_dates.csv", {}),
    "excel days": (days_from("1899-12-30"), {}),
    "with offsets": (with_dates(lambda days: days.dt.tz_localize("Europe/Berlin")), {}),
    "xls": (saved(old_workbook), {}),
    "stata": (saved(lambda stream: CLEAN.to_stata(stream, convert_dates=dict.fromkeys(DATES, "td"))), {}),
}
ONCE_DECLARED = {
    "days from 1960": (FILES / "records_days_from_1960.csv", SAS, "day_zero"),
    "days from 1970": (days_from("1970-01-01"), {"dialect": {"day_zero": "1970-01-01"}}, "day_zero"),
    "sas transport": (FILES / "records_sas.xpt", SAS, "day_zero"),
    "utc": (FILES / "records_utc.csv", BERLIN, "timezone"),
    "utc, unmarked": (with_dates(lambda days: in_utc(days).dt.tz_localize(None)), BERLIN, "timezone"),
}


def is_the_clean_portfolio(cells):
    totals = round(float(cells["central_exposure"].sum()), 6), cells.query("events > 0")["age"].tolist()
    return totals == (13.803286, [37, 35]) and not cells.attrs["rows"]["rejected"]


@pytest.mark.parametrize("form", SAME)
def test_read_like_the_clean_file(read, form):
    content, declared = SAME[form]
    assert is_the_clean_portfolio(read(content, **RECORDS, **declared))


@pytest.mark.parametrize("form", ONCE_DECLARED)
@pytest.mark.slow
def test_refused_until_declared(read, form):
    content, declared, key = ONCE_DECLARED[form]
    with pytest.raises(DataError, match=rf"row \d: \w+ '.*' is ambiguous.*{key}"):
        read(content, **RECORDS)
    assert is_the_clean_portfolio(read(content, **RECORDS, **declared))


@pytest.mark.parametrize("kind", ["TIMESTAMPTZ", "TIMESTAMP"])
def test_parquet_that_names_no_zone_needs_one(read, tmp_path, kind):
    types = dict.fromkeys(DATES, kind)
    duckdb.sql(f"COPY (FROM read_csv('{FILES / 'records_utc.csv'}', types = {types})) TO '{tmp_path / 'a.parquet'}'")
    with pytest.raises(DataError, match="timezone"):
        read(tmp_path / "a.parquet", **RECORDS)
    assert is_the_clean_portfolio(read(tmp_path / "a.parquet", **RECORDS, **BERLIN))


def test_sexes_as_numbers_are_never_guessed(read, cli):
    assert read(FILES / "records_sex_1_2.csv", **RECORDS).attrs["rows"]["rejected"] == 4
    assert is_the_clean_portfolio(
        read(FILES / "records_sex_1_2.csv", **RECORDS, codes={"sex": {1: "male", 2: "female"}})
    )
    expose = ["expose", FILES / "records_sex_1_2.csv", "--event", "death", "--from", "2011-01-01", "--to", "2015-12-31"]
    assert "declare what it stands for with --codes" in cli(*expose, "--out", "a.csv").err
    assert "2 events" in cli(*expose, "--out", "a.csv", "--codes", "sex:1=male,2=female").out


def with_stored_result(result):
    stream = io.BytesIO()
    with zipfile.ZipFile(FILES / "records_formula.xlsx") as given, zipfile.ZipFile(stream, "w") as changed:
        for name in given.namelist():
            changed.writestr(name, re.sub(rb'(<c r="F3")(><f>.*?</f>)<v ?/?>(</v>)?', result, given.read(name)))
    return stream.getvalue()


def test_a_formula_counts_only_with_its_result(read):
    for content in (FILES / "records_formula.xlsx", with_stored_result(rb"\1\2<v>0</v>")):
        with pytest.raises(DataError, match="the formula in F3 has no stored result"):
            read(content, **RECORDS)
    assert is_the_clean_portfolio(read(with_stored_result(rb'\1 t="str"\2<v>death</v>'), **RECORDS))


@pytest.mark.parametrize("error", ["#N/A", "#NV", "#REF!", "#DIV/0!"])
def test_an_error_value_is_not_empty(read, error):
    rows = [HEADER.split(","), ["m", date(1970, 1, 1), date(2000, 1, 1), date(2012, 1, 1), error]]
    rows.append(["m", date(1970, 1, 1), date(2000, 1, 1), error, None])
    assert read(workbook(rows), **RECORDS).attrs["rows"]["rejected"] == 2


def test_a_merged_count_is_refused(read):
    rows = [["sex", "age", "exposure", "events"], ["m", 60, 1000, 7], [None, 61, 1000]]
    with pytest.raises(DataError, match="the number in D2 is merged"):
        read(workbook(rows, ["A2:A3", "D2:D3"]))


def test_entry_age_in_place_of_the_birth_date(read):
    assert read(FILES / "records_issue_age.csv", **RECORDS).query("events > 0")["age"].tolist() == [58]


@pytest.mark.parametrize(
    ("header", "birth", "meant"),
    [("dob", "1954", "1954-07-01"), ("Geburtsjahr", "1954", "1954-07-01")]
    + [("dob", month, "1954-03-15") for month in ("1954-03", "03/1954", "3.1954", "195403")],
)
def test_births_by_month_or_year(read, header, birth, meant):
    own, exact = (
        read(f"{HEADER.replace('birth_date', name)}\nf,{day},2009-05-01,2013-02-02,death\n", **RECORDS)
        for name, day in ((header, birth), ("birth_date", meant))
    )
    assert own.sort_values(list(own), ignore_index=True).equals(exact.sort_values(list(own), ignore_index=True))
    assert "a month as its 15th" in own.attrs["dialect"]["columns"][1]["dates"]


def test_stand_ins_and_rows_without_exposure_give_warnings(read):
    assert read(FILES / "records_clean.csv", **RECORDS).attrs["warnings"] == []
    assert list(map(str, read(FILES / "records_placeholder_birth.csv", **RECORDS).attrs["warnings"])) == [
        "1 of 5 rows share the date of birth 1900-01-01, which may stand for an unknown one (first in rows 6)",
        "1 of 5 rows reach an age of about 110 or more (first in rows 6)",
    ]
    assert list(
        map(str, read(FILES / "records_zero_length.csv", kind="records", events="death").attrs["warnings"])
    ) == ["8 of 10 rows exit as they enter, and so have no exposure (first in rows 2, 3, 4, 5, 6)"]


def test_profile(read):
    days = [*pd.date_range("1950-01-02", periods=300, freq="31D").date, *[date(1970, 1, 1)] * 40]
    rows = [f"m,{day},2000-01-01,," for day in days] + [
        "m,1960-01-01,2016-01-01,,",
        "m,1960-01-01,2012-01-01,2012-01-01,7",
    ]
    summary = read("\n".join([HEADER, *rows]), **RECORDS).attrs
    profile = summary["profile"]
    assert profile["dates"]["birth_date"] == {
        "first": "1950-01-02",
        "last": "1975-05-20",
        "days": 302,
        "heaped": {"1970-01-01": 40},
    }
    assert (profile["ages"], profile["outside_window"], profile["without_exposure"]) == ([35, 65], 1, 1)
    assert [tuple(each.values()) for each in profile["exit_reasons"]] == [
        ("7", "other exit, not declared", 1),
        ("", "no event", 341),
    ]
    assert str(summary["warnings"][0]).startswith("40 of 342 rows share the date of birth 1970-01-01")
