import gzip
from datetime import date

import duckdb
import pytest
from pymort import MortXML

from support import OUTSIDE
from support.reading import workbook
from tafelwerk.intake.formats.xtbml import soa_file
from tafelwerk.recipe.errors import DataError

CLEAN = "sex,age,exposure,events\nmale,0,1234.5,3\nmale,1,2000,0\nfemale,0,1500000.25,1200\nfemale,1,10,1\n"
GERMAN = (
    "Geschlecht;Alter;Bestand;Todesfälle\nmännlich;0 Jahre;1.234,5;3\nm;1 Jahr;2.000;0\n"
    "weiblich;0;1.500.000,25;1.200\nW;1;10;1\n"
)
RECORDS = "sex,birth_date,entry_date,exit_date,exit_reason\nm,{},2000-01-01,,\n"
WINDOW = {"kind": "records", "events": "death", "window": {"from": "2011-01-01", "to": "2011-12-31"}}


SAVED_AS = {
    "german": GERMAN,
    "windows-1252": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "utf-16 with tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "old mac": CLEAN.replace("\n", "\r"),
    "whitespace": CLEAN.replace(",", "   "),
    "quoted thousands": CLEAN.upper().replace("1500000.25", '"1,500,000.25"'),
    "title, total, footer": f"Pool 2015\n\n{GERMAN}\n;;;\nSumme;;1.503.244,75;1.204\nQuelle: eigene Erhebung\n",
    "wide": "age,exposure male,events male,exposure female,events female\n0,1234.5,3,1500000.25,1200\n1,2000,0,10,1\n",
    "xlsx": workbook(
        [
            ["Pool"],
            ["Sex", "Age", "Exposure", "Deaths"],
            ["M", 0, 1234.5, 3],
            ["M", 1, 2000, 0],
            ["F", 0, 1500000.25, 1200],
            ["F", 1, 10, 1],
        ]
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_any_ordinary_file_reads_like_a_clean_one(read, form):
    cells = read(SAVED_AS[form])
    expected = [["female", 0, 1500000.25, 1200], ["female", 1, 10, 1], ["male", 0, 1234.5, 3], ["male", 1, 2000, 0]]
    assert cells[["sex", "age", "exposure", "events"]].to_numpy().tolist() == expected
    assert (cells.attrs["rows"]["read"], cells.attrs["rows"]["rejected"]) == (4, 0)


def test_detected_dialect_is_recorded(read):
    dialect = read(SAVED_AS["windows-1252"]).attrs["dialect"]
    assert (dialect["encoding"], dialect["delimiter"]) == ("cp1252", ";")
    assert {"column": "exposure", "header": "Bestand", "decimal": ","} in dialect["columns"]


def test_ambiguous_number_is_refused_with_the_key_that_settles_it(read):
    content = "sex;age;exposure;events\nm;40;1.234;2\n"
    with pytest.raises(DataError, match=r"row 2: exposure '1.234' is ambiguous.*decimal"):
        read(content)
    assert read(content, dialect={"decimal": ","})["exposure"][0] == 1234


def test_ambiguous_date_is_refused_with_the_key_that_settles_it(read):
    with pytest.raises(DataError, match=r"'03/04/1970' is ambiguous.*date_order"):
        read(RECORDS.format("03/04/1970"), **WINDOW)
    assert read(RECORDS.format("03/04/1970"), **WINDOW, dialect={"date_order": "mdy"})["exposure"][0] == pytest.approx(
        62 / 365
    )


@pytest.mark.parametrize(
    "spelling", ["1970-03-14", "14.03.1970", "14.3.1970", "3/14/1970", "19700314", "25641", "1970-03-14 00:00:00"]
)
def test_dates_in_any_spelling(read, spelling):
    assert read(RECORDS.format(spelling), **WINDOW)["exposure"][0] == pytest.approx(72 / 365)


def test_dates_in_a_workbook(read):
    rows = [
        ["Geschlecht", "Geburtsdatum", "Beginn", "Abgang", "Abgangsgrund"],
        ["m", date(1970, 3, 14), date(2000, 1, 1)],
    ]
    assert read(workbook(rows), **WINDOW)["exposure"][0] == pytest.approx(72 / 365)


def test_wide_table_by_duration(read):
    cells = read("sex,age,1,2,10+\nm,40,0.1,0.2,0.3\n", kind="rates").sort_values("duration")
    assert cells[["duration", "rate"]].to_numpy().tolist() == [[1, 0.1], [2, 0.2], [10, 0.3]]


@pytest.mark.parametrize(
    ("header", "value", "unit"),
    [("rate", "2.1", "per_mille"), ("rate", "0.21", "percent"), ("q in ‰", "2.1", None), ("rate", "0.21%", None)],
)
def test_units_are_honoured(read, header, value, unit):
    assert read(f"sex,age,{header}\nm,40,{value}\n", kind="rates", unit=unit)["rate"][0] == 0.0021


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("sex,age,exposure,events\n", "no data"),
        ("sex,age,exposure\nm,1,2\n", "no column for events"),
        (b"PAR1 cut off", "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
        (CLEAN + "x" * 300_000, "limited"),
        (CLEAN.replace("male,1,2000", 'male,1,"2000'), "row 3: a quotation mark"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_unusable_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_xtbml_with_trailing_blanks(read):
    padded = soa_file(33003).read_text("utf-8").replace("</AxisName>", "  </AxisName>").replace("</Y>", " </Y>")
    assert list(read(padded, kind="rates", sex="male")["rate"]) == list(MortXML.from_id(33003).Tables[0].Values["vals"])


def test_select_table_is_turned_to_attained_age(read):
    select, ultimate = (table.Values["vals"] for table in MortXML.from_id(1002).Tables)
    rates = read(soa_file(1002), kind="rates", sex="male").set_index(["age", "duration"])["rate"]
    assert rates[42, 3] == select[40, 3]
    assert rates[70, 26] == ultimate[70]


def test_xtbml_with_three_tables_or_five_year_ages_is_refused_by_name(read):
    text = soa_file(33003).read_text("utf-8")
    table = text[text.index("<Table>") : text.index("</XTbML>")]
    with pytest.raises(DataError, match="3 tables; choose one"):
        read(text.replace(table, table * 3), kind="rates", sex="male")
    assert len(read(text.replace(table, table * 3), kind="rates", sex="male", table=2)) == 101
    with pytest.raises(DataError, match="Age in steps of 5"):
        read(text.replace("<Increment>1<", "<Increment>5<"), kind="rates", sex="male")


@pytest.mark.outside
def test_downloads_as_found(read):
    found = OUTSIDE / "as_found"
    genesis = read(found / "destatis_Sterbetafel2022-2024.csv", kind="rates").set_index(["sex", "age"])["rate"]
    tidy = duckdb.read_csv(str(OUTSIDE / "destatis_period_tables.csv")).df().query("period == '2022/24'")
    assert genesis.to_dict() == tidy.set_index(["sex", "age"])["value"].to_dict()
    for name, column in (("Deaths", "events"), ("Exposures", "exposure")):
        lines = [line.split() for line in (found / f"hmd_uk_{name}_1x1.txt").read_text().splitlines()[3:]]
        cells = read(found / f"hmd_uk_{name}_1x1.txt", exposure_kind="central")
        assert cells.query("sex == 'female'")[column].sum() == pytest.approx(sum(float(line[2]) for line in lines))
    annuitants = read(found / "Germany_Annuities_DAV2004R.csv", kind="rates", select=["2. Ordnung", "Selektionstafel"])
    assert annuitants.set_index(["sex", "age"])["rate"]["male", 0] == 0.003018
