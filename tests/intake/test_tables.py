"""Tables of rates and cells as they are found."""

import pandas as pd
import pytest

from support import OUTSIDE
from support.reading import FILES
from support.studies import derive_text
from tafelwerk.intake.vocabulary import span
from tafelwerk.recipe.errors import DataError

FOUND = OUTSIDE / "as_found"


def study(folder, file, source, table):
    text = f"sources: {{given: {{path: '{file}', {source}}}}}\ntables: {{q: {{{table}}}}}"
    return derive_text(folder, text)


@pytest.mark.parametrize("trimmed", ["", "trim: {ages: [20, 100]}, "])
def test_five_year_probabilities_become_yearly(tmp_path, trimmed):
    derived = study(
        tmp_path, FILES / "rates_hmd_5x1.txt", "kind: rates", f"start_from: given, second_order: [{trimmed}interpolate]"
    )
    assert derived.curve("q")[62] == pytest.approx(0.0108, abs=1e-4)


def test_an_abridged_table_must_say_what_its_probabilities_are_for(read):
    text = "sex,age,qx\nm,0,0.004\nm,1-4,0.001\nm,5-9,0.05\nm,10-14,0.001\n"
    with pytest.raises(DataError, match="rate_per"):
        read(text, kind="rates")
    for content, declared in ((text, {"rate_per": "band"}), (text.replace("qx", "nqx"), {})):
        assert read(content, kind="rates", **declared)["rate"][2] == pytest.approx(1 - 0.95**0.2)
    assert read(text, kind="rates", rate_per="year")["rate"][2] == 0.05


def test_an_open_band_is_no_knot(tmp_path):
    steps = "start_from: given, second_order: [interpolate, gompertz: {support: [75, 82], ages: [83, 90]}]"
    assert study(tmp_path, FILES / "rates_open_band.csv", "kind: rates", steps).curve("q")[84] == pytest.approx(
        0.084, abs=5e-4
    )


@pytest.mark.parametrize(
    ("file", "declared", "expected"),
    [
        ("symbols_above", {}, [0.005, 0.006, 0.007, 0.010, 0.011, 0.012]),
        ("two_row_header", {"sex": "male", "select": "Raucher"}, [0.002, 0.0022, 0.0024]),
        ("two_row_header", {"sex": "male", "columns": {"rate": "Nichtraucher"}}, [0.001, 0.0011, 0.0012]),
        ("lx_and_Lx", {"sex": "male"}, [0.010, 0.011, 0.012]),
        ("stacked", {}, [0.003, 0.0002, 0.004, 0.0003]),
    ],
)
def test_headers_of_several_rows_and_symbols(read, file, declared, expected):
    rates = read(FILES / f"rates_{file}.csv", kind="rates", **declared)
    assert (rates["rate"].tolist(), "duration" in rates, rates.attrs["rows"]["rejected"]) == (expected, False, 0)


@pytest.mark.parametrize(
    ("content", "declared", "message"),
    [
        (FILES / "rates_two_row_header.csv", {"sex": "male"}, "2 columns could be 'rate'"),
        ("age,male,Frauen geschätzt\n60,0.1,0.2\n", {}, "'Frauen geschätzt', names a sex"),
        ("age,male,femle\n60,0.1,0.2\n", {}, "'femle', holds rates too"),
        ("sex,age,1,2,later\nm,60,0.1,0.2,0.3\n", {}, "'later', holds rates too"),
        ("age,male 1,male 2,male\n60,0.1,0.2,0.3\n", {}, "'male', has no duration"),
        (",2,3,4,5\nage,male,male,female,female\n60,0.1,0.2,0.3,0.4\n", {}, "may or may not be durations"),
        ("Männer\nage,rate\n60,0.1\n", {"sex": "female"}, "the headings say male"),
    ],
)
def test_no_guess_drops_a_column_or_invents_an_axis(read, content, declared, message):
    with pytest.raises(DataError, match=message):
        read(content, kind="rates", **declared)


@pytest.mark.parametrize(
    ("heading", "declared", "ages"),
    [
        ("age", {}, [40, 40, 40]),
        ("age", {"select_age": "entry"}, [40, 41, 42]),
        ("issue age", {"columns": {"age": "issue age"}}, [40, 41, 42]),
    ],
)
def test_select_table_with_its_ultimate_column(read, heading, declared, ages):
    rates = read(f"sex,{heading},1,2,ultimate\nm,40,0.1,0.2,0.3\n", kind="rates", **declared).sort_values("rate")
    assert (rates["age"].tolist(), rates["duration"].tolist()) == (ages, [1, 2, 3])


def test_age_labels(read):
    assert read(FILES / "cells_age_labels.csv")[["age", "age_to"]].iloc[[0, -1]].to_numpy().tolist() == [
        [0, 0],
        [85, 130],
    ]
    assert {span(text) for text in ("20 bis unter 25 Jahre", "[20,25)", "20 to 24")} == {(20, 24)}
    assert {span(text) for text in ("85 Jahre und mehr", "85 and above", "85 u. älter")} == {(85, 130)}


def test_events_from_a_raw_rate(read):
    assert read(FILES / "cells_raw_rate.csv")["events"].tolist() == pytest.approx([10, 12, 11])
    assert read(FILES / "cells_raw_rate.csv", exposure_kind="central")["events"][0] == pytest.approx(10 / 0.995)
    with pytest.raises(DataError, match="no column for events"):
        read("sex,age,exposure,qx\nm,60,1000,0.01\n")


class TestSubtotals:
    TEXT = (FILES / "cells_subtotals.csv").read_text()

    @pytest.mark.parametrize(
        ("source", "experience", "deaths"),
        [
            ("", "", 66),
            ("filters: [{column: tariff, exclude: (all)}]", "", 66),
            ("filters: [{column: tariff, values: (all)}]", "", 66),
            ("", "filters: [{column: tariff, values: (all)}]", 66),
            ("", "filters: [{column: tariff, exclude: A}]", 33),
        ],
    )
    @pytest.mark.slow
    def test_count_once_whatever_is_filtered(self, tmp_path, source, experience, deaths):
        derived = study(
            tmp_path,
            FILES / "cells_subtotals.csv",
            f"kind: cells, {source}",
            f"experience: {{source: given, {experience}}}",
        )
        assert derived.step("q", "events")["total"] == deaths

    def test_are_listed_as_passed_over(self, read):
        assert read(self.TEXT).attrs["passed_over"] == [{"what": "rows 4, 7, 10", "header": "", "reason": "a total"}]

    def test_must_equal_their_parts(self, tmp_path):
        (tmp_path / "a.csv").write_text(self.TEXT.replace("2000,22", "2000,23"))
        with pytest.raises(
            DataError,
            match="row 7: a subtotal of exposure 2,000, events 23, but its parts come to exposure 2,000, events 22",
        ):
            study(tmp_path, "a.csv", "kind: cells", "experience: given")

    def test_under_an_unknown_label_are_refused_until_declared(self, read):
        text = self.TEXT.replace("(all)", "ZZ")
        with pytest.raises(DataError, match="tariff 'ZZ' add up to exactly as much as all others"):
            read(text)
        assert [read(text, codes={"tariff": {"ZZ": meant}})["events"].sum() for meant in ("total", "ZZ")] == [66, 132]

    def test_a_wrong_total_over_all_ages_gives_a_warning(self, read):
        text = "sex,age,exposure,events\nm,60,10,1\nm,61,10,1\nSumme,,20,2\nf,60,10,1\nSumme,,10,1\nTotal,,30,3\n"
        assert read(text).attrs["warnings"] == []
        (warning,) = read(text.replace("30,3", "30,4")).attrs["warnings"]
        assert str(warning).startswith("row 7: a total of exposure 30, events 4")


def test_a_row_that_a_filter_removes_need_not_be_readable(tmp_path):
    men, ages = "{column: sex, values: male}", "{column: age, range: [60, 62]}"
    for source, experience in ((f"{men}, {ages}", ""), (men, ages)):
        derived = study(
            tmp_path,
            FILES / "cells_other_rows.csv",
            f"kind: cells, filters: [{source}]",
            f"experience: {{source: given, filters: [{experience}]}}",
        )
        assert derived.step("q", "events")["total"] == 33
    with pytest.raises(DataError, match="row 5: exposure 'NA' is not a number"):
        study(tmp_path, FILES / "cells_other_rows.csv", f"kind: cells, filters: [{men}]", "experience: given")


def test_chance_is_allowed_for_on_a_thin_last_age(tmp_path):
    file = f"path: '{FILES / 'rates_thin_last_age.csv'}'"
    text = f"sources: {{given: {{kind: rates, {file}}}, lives: {{kind: weights, {file}}}}}\n"
    text += "tables: {q: {start_from: given, second_order: [whittaker_henderson: {smoothing: 1, weights: lives}]}}"
    assert derive_text(tmp_path, text).curve("q")[90] == pytest.approx(0.2, abs=0.002)


def test_an_open_band_of_one_year_is_named(tmp_path):
    file, graduated = FILES / "cells_varying_open_age.csv", "second_order: [whittaker_henderson: {smoothing: 1}]"
    with pytest.raises(DataError, match=r"in 2017, the ages from 80 come as the open band 80\+"):
        study(tmp_path, file, "kind: cells", "experience: {source: given, ages: [60, 90]}")
    assert (
        len(study(tmp_path, file, "kind: cells", f"experience: {{source: given, ages: [60, 79]}}, {graduated}").rates)
        == 20
    )


@pytest.mark.outside
class TestDownloads:
    def test_austrian_pool(self, tmp_path, read):
        source = "kind: cells, exposure_kind: central, filters: [{column: probability, values: qx}]"
        derived = study(
            tmp_path,
            FOUND / "VU_Gesamtbestand_Austria_Detail_2012-16.csv",
            source,
            "experience: {source: given, ages: [1, 90]}",
        )
        assert derived.lineage["sources"]["given"]["totals"]["events"] == pytest.approx(158_581)
        rates = read(
            FOUND / "VU_Gesamtbestand_Austria_qx_2012-16.csv",
            kind="rates",
            columns={"rate": "smooth"},
            codes={"sex": {"u": "unisex"}},
        )
        assert rates.groupby("sex").size().tolist() == [121] * 3

    def test_destatis(self, tmp_path, read):
        tidy = pd.read_csv(OUTSIDE / "destatis_period_tables.csv").set_index(["period", "sex", "age"])["value"]
        stacked = read(FOUND / "destatis_stacked_export.csv", kind="rates").set_index(["period", "sex", "age"])["rate"]
        assert stacked.to_dict() == tidy.to_dict()
        sheets = "kind: rates, dialect: {sheet: [Deutschland männlich, Deutschland weiblich]}"
        rates = study(tmp_path, FOUND / "destatis_2018_20.xlsx", sheets, "start_from: given").rates
        assert rates.set_index(["sex", "age"])["second_order"].to_dict() == pytest.approx(
            tidy["2018/20"].to_dict(), abs=1e-8
        )

    def test_trends_of_dav_2004_r(self, read):
        trends = read(FOUND / "Germany_Annuities_DAV2004R_Trends.csv", kind="trend", select=["Zieltrend", "2. Ordnung"])
        tidy = pd.read_csv(OUTSIDE / "dav2004r_trends.csv").query("order == 'second' and trend == 'target'")
        assert trends["trend"].tolist() == tidy.sort_values(["sex", "age"])["value"].tolist()
