"""Extracts, exits, claims and records that change, through `expose`. All are born on 1 January 1970."""

import random
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest

from support import write
from support.portfolios import CLAIMS, EXITS, EXTRACT, PORTFOLIO, RECORDS, contract, year_ends
from support.reading import FILES, workbook
from tafelwerk.intake.discovery import InputFile
from tafelwerk.intake.portfolios import episodes
from tafelwerk.intake.portfolios.extract_days import day_by_name
from tafelwerk.recipe.errors import DataError

WINDOW = ("--from", "2021-01-01", "--to", "2022-12-31")
SNAPSHOTS = ("extracts", "--exits", "exits.csv")
WITH_CLAIMS = (*SNAPSHOTS, "--claims", "claims.csv")
INSIDE = "id,sex,birth_date,entry_date,exit_date,exit_reason\n"
VERSIONS = "id,sex,birth_date,entry_date,observed_from,exit_date,exit_reason,amount\n"


@pytest.fixture
def expose(cli, tmp_path):
    def exposed(files, *options, event="death", by="year", window=WINDOW):
        write(tmp_path, files)
        result = cli("expose", *options, *window, "--event", event, "--by", by, "--out", "out/cells.csv")
        listing = tmp_path / "workspace/rejected/expose/cells.csv"
        cells = pd.read_csv(tmp_path / "out/cells.csv").set_index(by.split(",")) if result.status == 0 else None
        return SimpleNamespace(**vars(result), cells=cells, rejected=pd.read_csv(listing) if listing.exists() else None)

    return exposed


def years(*days):
    return pytest.approx([each / 365 for each in days])


class TestRecords:
    FIVE_YEARS = ("--from", "2011-01-01", "--to", "2015-12-31")
    THREE_YEARS = ("--from", "2011-01-01", "--to", "2013-12-31")

    def test_extracts_taken_for_records_stop_the_run_and_the_remedy_reads_them(self, expose):
        stopped = expose({}, FILES / "yearly_files", window=self.THREE_YEARS)
        assert stopped.status == 1
        assert "portfolio_2011-12-31.csv, row 2 and" in stopped.err
        assert "--kind snapshots" in stopped.err
        window = ("--from", "2012-01-01", "--to", "2013-12-31")
        cells = expose({}, FILES / "yearly_files", "--kind", "snapshots", "--amount", window=window).cells
        assert cells[["exposure", "exposure_amount"]].to_numpy().tolist() == [[1, 10000], [1, 10500]]

    def test_companies_that_number_alike_and_successive_spells_stay_apart(self, expose):
        files = {
            "in/a.csv": RECORDS + "1,m,1970-01-01,2010-01-01,,,1\n2,m,1970-01-01,2010-01-01,2022-01-01,,1\n",
            "in/b.csv": RECORDS + "1,f,1970-01-01,2012-01-01,,,1\n",
            "in/c.csv": VERSIONS + "2,m,1970-01-01,2010-01-01,2022-01-01,,,1\n",
        }
        assert expose(files, "in").cells["exposure"].tolist() == [3, 3]

    def test_exposure_ends_at_as_of_and_without_it_the_last_date_is_named(self, expose):
        exits = [f"{n},m,1970-01-01,2010-01-01,{date(2021, 1, 1) + timedelta(n)},lapse,1\n" for n in range(1, 180)]
        files = {"in.csv": RECORDS + "".join(exits) + "0,m,1970-01-01,2010-01-01,,,1\n"}
        assert "no entry or exit after 2021-06-29" in expose(files, "in.csv").err
        files["in.csv"] += "x,m,1970-01-01,2010-01-01,2022-04-01,death,1\n"
        cut = expose(files, "in.csv", "--as-of", "2022-03-31")
        assert cut.cells.loc[2022].tolist() == pytest.approx([2 * 90 / 365, 0])
        assert "no entry or exit" not in cut.err

    def test_a_small_portfolio_is_not_warned_of_by_chance(self, expose):
        assert "Warning" not in expose({}, FILES / "records_clean.csv", window=self.FIVE_YEARS).err

    def test_rows_after_a_death_are_rejected(self, expose):
        found = expose({}, FILES / "records_after_death.csv", "--allow-rejected", 0.5, window=self.FIVE_YEARS)
        assert found.rejected["row"].tolist() == [3, 5]
        assert found.rejected["reason"][1].startswith("id 2 goes on after its death in row 4")
        assert found.cells["events"].sum() == 2
        assert found.cells["exposure"].tolist() == [3, 3, 1, 1, 1]

    def test_a_second_spell_keeps_its_policy_years(self, expose):
        cells = expose({}, FILES / "records_second_spell.csv", by="age,duration", window=self.FIVE_YEARS).cells
        assert cells.index[cells["events"] == 1].tolist() == [(54, 10)]

    @pytest.mark.parametrize(("first_exit", "event"), [("reactivation", "death"), ("", "death,reactivation")])
    def test_a_further_claim_starts_at_duration_1(self, expose, first_exit, event):
        rows = f"1,m,1970-01-01,2015-01-01,2021-06-01,{first_exit},1\n1,m,1970-01-01,2021-06-01,2021-09-01,death,1\n"
        cells = expose({"in.csv": RECORDS + rows}, "in.csv", event=event, by="duration").cells
        assert cells.index[cells["events"] == 1].tolist() == [1]

    @pytest.mark.parametrize(("first_exit", "amount"), [(",", 100), ("2022-01-01,Änderung", 200)])
    def test_an_event_on_the_day_of_a_change(self, expose, first_exit, amount):
        rows = (
            f"1,m,1970-01-01,2010-01-01,,{first_exit},100\n1,m,1970-01-01,2010-01-01,2022-01-01,2022-01-01,death,200\n"
        )
        cells = expose({"in.csv": VERSIONS + rows}, "in.csv", "--amount").cells
        assert cells["events_amount"].tolist() == [0, amount]

    def test_the_dav_method_fills_up_the_contract_and_not_its_last_row(self, expose):
        rows = "1,m,1970-01-01,2010-01-01,,,,1\n1,m,1970-01-01,2010-01-01,2022-05-01,2022-09-01,death,2\n"
        assert expose({"in.csv": VERSIONS + rows}, "in.csv", "--method", "dav").cells["exposure"].tolist() == [1, 1]

    def test_claims_are_observed_from_the_end_of_their_waiting_period(self, expose):
        header = "sex,birth_date,entry_date,exit_date,exit_reason,Karenzzeit\n"
        rows = "m,1970-01-01,2021-01-01,,,6\nm,1970-01-01,2021-01-01,2021-03-01,death,6\n"
        cells = expose({"in.csv": header + rows}, "in.csv", by="duration").cells
        assert (cells["exposure"].tolist(), cells["events"].sum()) == (years(184, 365), 0)

    @pytest.mark.parametrize("by", ["duration", "age,duration"])
    def test_lapses_on_the_anniversary_give_the_true_rate_by_policy_year(self, expose, by):
        exits = ["2022-07-01,lapse"] * 10 + ["2023-07-01,lapse"] * 6 + [","] * 9
        rows = "".join(f"{n},m,1970-01-01,2021-07-01,{each},1\n" for n, each in enumerate(exits))
        window = ("--from", "2021-01-01", "--to", "2023-12-31")
        found = expose(
            {"in.csv": RECORDS + rows}, "in.csv", "--day-before", "lapse", event="lapse", by=by, window=window
        )
        totals = found.cells.groupby("duration").sum()
        assert (totals["events"] / totals["exposure"])[:2].tolist() == pytest.approx([0.4, 0.4])


class TestExtracts:
    def test_values_hold_until_the_next_extract_and_an_exit_on_its_day_has_the_old_ones(self, expose):
        files = year_ends(contract(1, 100) + contract(2, 100), contract(1, 300) + contract(2, 300), contract(1, 900))
        cells = expose(files | {"exits.csv": EXITS + "2,2021-12-31,death\n"}, *SNAPSHOTS, "--amount").cells
        assert cells[["exposure_amount", "events_amount"]].to_numpy().tolist() == [[200, 100], [300, 0]]

    def test_a_vanished_contract_leaves_halfway(self, expose):
        cells = expose(year_ends([1, 2], [1], [1]), "extracts", "--vanished", "lapse").cells
        assert cells["exposure"].tolist() == years(365 + 182, 365)

    def test_a_planned_expiry_is_used_only_if_nothing_else_explains_the_exit(self, expose):
        rows = [f"{n},m,1970-01-01,2010-01-01,2021-10-01,expiry\n" for n in (1, 2, 3)]
        files = year_ends(
            "".join(rows), "3,m,1970-01-01,2010-01-01,,\n", "3,m,1970-01-01,2010-01-01,,\n", header=INSIDE
        )
        cells = expose(files | {"exits.csv": EXITS + "2,2021-02-01,lapse\n"}, *SNAPSHOTS).cells
        assert cells["exposure"].tolist() == years(273 + 31 + 365, 365)

    def test_an_exit_that_is_reported_late_holds(self, expose):
        exits = "id,exit_date,exit_reason,report_date\n2,2021-12-01,death,2022-01-20\n"
        found = expose(year_ends([1, 2], [1, 2], [1]) | {"exits.csv": exits}, *SNAPSHOTS)
        assert found.cells.to_numpy().tolist() == [[2, 1], [1, 0]]

    def test_a_backdated_contract_is_observed_once_it_is_listed(self, expose):
        found = expose(year_ends([1], [1, 2], [1, 2]), "extracts", "--kind", "snapshots")
        assert found.cells["exposure"].tolist() == [1, 2]
        assert "2021-12-31.csv, row 3: an earlier extract lacks" in found.err

    def test_an_extract_may_have_parts_and_a_folder_for_its_year(self, expose):
        files = {f"in/{year}/{part}.csv": EXTRACT + contract(part) for year in (2020, 2021, 2022) for part in "ab"}
        assert expose(files, "in", "--kind", "snapshots").cells["exposure"].tolist() == [2, 2]

    def test_ids_are_text_and_a_typed_number_is_its_digits(self, expose, tmp_path):
        files = year_ends(["7.0", "007"]) | {"exits.csv": EXITS + "007,2021-07-01,death\n"}
        files["extracts/2021.xlsx"] = workbook([EXTRACT.strip().split(","), [7, "m", "1970-01-01", "2010-01-01", 1]])
        write(tmp_path, files)
        typed = "SELECT 7::DOUBLE AS id, 'm' AS sex, DATE '1970-01-01' AS birth_date, DATE '2010-01-01' AS entry_date"
        duckdb.sql(typed).write_parquet(str(tmp_path / "extracts/2022.parquet"))
        assert expose({}, *SNAPSHOTS).cells.to_numpy().tolist() == [[2, 1], [1, 0]]

    @pytest.mark.parametrize(
        "exits",
        [
            {"exits/alpina/2021.csv": EXITS + "1,2021-07-01,death\n", "exits/borea/2021.csv": EXITS},
            {"exits/Abgänge_Alpina_2021.csv": EXITS + "1,2021-07-01,death\n"},
            {"exits/all.csv": "company," + EXITS + "ALPINA,1,2021-07-01,death\n"},
        ],
    )
    def test_exits_find_their_company(self, expose, exits):
        files = year_ends([1, 2], [2], [2], folder="in/alpina") | year_ends([1], [1], [1], folder="in/borea")
        cells = expose(files | exits, "in", "--exits", "exits", by="company").cells
        assert cells.to_dict("index") == {"alpina": {"exposure": 3, "events": 1}, "borea": {"exposure": 2, "events": 0}}

    def test_one_file_may_hold_all_days_and_companies(self, expose):
        listed = {"a": (2020, 2021, 2022), "b": (2021, 2022)}
        rows = [f"{company},31.12.{year},{contract(1)}" for company, own in listed.items() for year in own]
        found = expose(
            {"all.csv": "VU,Stichtag," + EXTRACT + "".join(rows)}, "all.csv", "--kind", "snapshots", by="company"
        )
        assert found.cells["exposure"].to_dict() == {"a": 2, "b": 1}
        assert "the extracts of b run from 2021-12-31 to 2022-12-31" in found.err

    @pytest.mark.parametrize(
        ("name", "day"),
        [
            *(
                (name, "2019-12-31")
                for name in ("b_2019", "2019/b", "b31.12.2019", "31122019", "b_2019_12_31", "201912")
            ),
            *((name, "2019-06-30") for name in ("2019Q2", "q2_2019", "Juni 2019", "2019-06", "06-30-2019", "2019_H1")),
            *((name, None) for name in ("b", "01-02-2019", "2019_1", "2011-12", "2019_vom_2020-02-03", "31.12.19")),
        ],
    )
    def test_the_day_in_a_name(self, name, day):
        file = InputFile(Path(f"{name}.csv"), f"{name}.csv")
        if day:
            assert str(day_by_name(file)) == day
        else:
            with pytest.raises(DataError, match="as_of: 2019-12-31"):
                day_by_name(file)


class TestClaims:
    def test_a_claim_suspends_the_active_exposure_and_an_open_one_counts_at_its_share(self, expose):
        for options, share in (((), 0.5), (("--open", 0.7), 0.7)):
            found = expose(PORTFOLIO, *WITH_CLAIMS, *options, "--method", "central", event="disability")
            assert found.cells["events"].tolist() == [1, share]
            assert found.cells["exposure"].tolist() == years(59 + 365 + 181 + 365, 306 + 90 + 365 - share * 92)

    def test_the_disabled_are_observed_after_their_waiting_period(self, expose):
        found = expose(PORTFOLIO, *WITH_CLAIMS, "--disabled", "--method", "central", event="reactivation")
        assert (found.cells["exposure"].tolist(), found.cells["events"].tolist()) == (years(214, 59), [0, 1])

    def test_a_disabled_contract_may_leave_the_extracts_and_return(self, expose):
        claims = CLAIMS + "1,2021-03-01,,accepted,2022-03-01,reactivation,\n2,2021-03-01,,accepted,2022-05-01,Tod,\n"
        files = year_ends([1, 2, 3], [3], [1, 3]) | {"exits.csv": EXITS, "claims.csv": claims}
        assert expose(files, *WITH_CLAIMS).cells["exposure"].tolist() == years(365 + 2 * 59, 365 + 306)
        assert expose(files, *WITH_CLAIMS, "--disabled").cells["events"].tolist() == [0, 1]

    def test_a_status_under_an_unknown_header_is_not_passed_over(self, expose):
        files = PORTFOLIO | {"claims.csv": PORTFOLIO["claims.csv"].replace("status", "Urteil")}
        assert "'Urteil' holds 'declined'" in expose(files, *WITH_CLAIMS).err
        assert expose(files, *WITH_CLAIMS, "--column", "claims.status=Urteil").status == 0

    def test_an_exit_for_disability_and_its_claim_count_once(self, expose):
        files = {
            "in.csv": RECORDS + "1,m,1970-01-01,2010-01-01,2021-03-01,BU,1\n",
            "claims.csv": "id,event_date\n1,2021-03-01\n",
        }
        assert expose(files, "in.csv", "--claims", "claims.csv", event="disability").cells["events"].tolist() == [1]
        disabled = expose(files, "in.csv", "--claims", "claims.csv", "--disabled")
        assert disabled.cells["exposure"].tolist() == years(306, 365)


PERSONS = "person," + RECORDS


def test_a_person_is_one_life_by_count_and_its_contracts_add_up_by_amount(expose):
    rows = "P,1,m,1970-01-01,2010-01-01,2022-07-01,death,100\nP,2,m,1970-01-01,2020-01-01,2022-07-01,death,50\n"
    cells = expose({"in.csv": PERSONS + rows}, "in.csv", "--count", "persons", "--amount", by="duration").cells
    assert cells[["events", "events_amount"]].to_dict("split")["data"] == [[0, 0], [0, 50], [0, 0], [1, 100]]
    assert (cells["exposure"].tolist(), cells["exposure_amount"].tolist()) == ([0, 0, 1, 1], [50, 50, 100, 100])


def test_buckets_do_not_change_the_result(expose, monkeypatch):
    draw = random.Random(1)
    exits = {n: date(2021, 1, 1) + timedelta(draw.randrange(900)) for n in range(60)}
    listed = [[n for n in exits if exits[n] > date(year, 12, 31)] for year in (2020, 2021, 2022)]
    files = year_ends(
        *("".join(f"{n // 3},{contract(n, n)}" for n in ids) for ids in listed), header="person," + EXTRACT
    )
    files["exits.csv"] = EXITS + "".join(f"{n},{day},lapse\n" for n, day in exits.items())
    files["claims.csv"] = CLAIMS + "".join(f"{n},{exits[n] - timedelta(9)},,open,,,\n" for n in range(0, 60, 7))
    options = (*WITH_CLAIMS, "--open", 0.5, "--count", "persons", "--amount")
    whole = expose(files, *options, event="lapse").cells
    monkeypatch.setattr(episodes, "BYTES_PER_ROW", 10**7)
    assert whole["events"].sum() > 5
    assert expose(files, *options, event="lapse").cells.equals(whole)


def claims(*rows):
    return PORTFOLIO | {"claims.csv": CLAIMS + "".join(f"{row}\n" for row in rows)}


def extracts(*listed, exits=""):
    return year_ends(*listed) | {"exits.csv": EXITS + exits, "claims.csv": CLAIMS}


Y0, Y1, Y2 = (f"extracts/{year}-12-31.csv" for year in (2020, 2021, 2022))
REJECTIONS = [
    (extracts([1, 2], [1, 2], [1]), [(Y0, 3), (Y1, 3)], "lacks it and it has no exit; add its exit"),
    (extracts([1, 2], [1], [1, 2]), [(Y0, 3), (Y2, 3)], "a later one lists it again"),
    (
        extracts([1, 2], [1], [1], exits="2,2022-06-01,lapse"),
        [("exits.csv", 2), (Y0, 3)],
        "before its exit on 2022-06-01",
    ),
    (extracts([1], [1], contract(1).replace(",m,", ",f,")), [(Y0, 2), (Y1, 2), (Y2, 2)], "changes its sex or birth"),
    (extracts([1], [1], [1, 2, 2]), [(Y2, 3), (Y2, 4)], f"twice in one extract ({Y2}, row 3 and {Y2}, row 4)"),
    (extracts([1], [1], [1], exits="9,2021-06-01,death"), [("exits.csv", 2)], "no extract lists id 9"),
    (
        extracts([1, 2], [1, 2], [1], exits="2,2021-06-01,death"),
        [(Y1, 3)],
        "after its exit on 2021-06-01 (exits.csv, row 2)",
    ),
    (
        extracts([1, 2], [1], [1], exits="2,2021-06-01,death\n2,2021-06-01,lapse"),
        [("exits.csv", 2), ("exits.csv", 3), (Y0, 3)],
        "two different exits",
    ),
    (
        extracts([1, 2], [1], [1], exits="2,2021-13-01,death"),
        [("exits.csv", 2), (Y0, 3)],
        "(exits.csv, row 2); correct",
    ),
    (
        claims("9,2021-03-01,,accepted,,,", "8,2015-03-01,,accepted,2016-01-01,death,"),
        [("claims.csv", 2)],
        "no contract has id 9",
    ),
    (claims("2,2022-04-01,,accepted,,,"), [("claims.csv", 2)], "outside the cover of id 2"),
    (claims("3,2021-08-01,,accepted,,,"), [("claims.csv", 2)], "after the death of id 3"),
    (
        claims("1,2021-03-01,,accepted,,,", "1,2021-09-01,,accepted,,,"),
        [("claims.csv", 3)],
        "overlaps the one in claims.csv, row 2",
    ),
    (claims("1,2021-03-01,,accepted,2021-02-01,death,"), [("claims.csv", 2)], "ends (2021-02-01) before it begins"),
    (claims("1,2021-03-01,,accepted,2021-09-01,R,"), [("claims.csv", 2)], "'R' is not an end reason"),
]


@pytest.mark.parametrize(("files", "rows", "cause"), REJECTIONS, ids=[cause for *_, cause in REJECTIONS])
def test_rejected_rows_are_listed_with_their_cause(expose, files, rows, cause):
    found = expose(files, *WITH_CLAIMS)
    assert found.status == 1
    assert sorted(zip(found.rejected["file"], found.rejected["row"], strict=True)) == rows
    assert found.rejected["reason"].str.contains(cause, regex=False).any(), found.rejected["reason"].tolist()


@pytest.mark.parametrize(
    ("second", "rows", "cause"),
    [("f,1970-01-01,2015-01-01,2021-07-01,death", [2, 3], "two sexes"), ("m,1970-01-01,2015-01-01,,", [3], "has died")],
)
def test_a_person_is_one_life(expose, second, rows, cause):
    files = {"in.csv": f"{PERSONS}P,1,m,1970-01-01,2010-01-01,2021-07-01,death,1\nP,2,{second},1\n"}
    rejected = expose(files, "in.csv", "--count", "persons").rejected
    assert rejected["row"].tolist() == rows
    assert rejected["reason"].str.contains(cause).all()


QUARTERS = ("2020-12-31", "2021-03-31", "2021-09-30", "2021-12-31", "2022-12-31")
POOL = year_ends([1], [1], [1], folder="extracts/a") | year_ends([2], [2], [2], folder="extracts/b")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({Y0: EXTRACT + contract(1), Y2: EXTRACT + contract(1)}, f"missing between 2020-12-31 ({Y0}) and 2022-12-31"),
        ({f"extracts/{day}.csv": EXTRACT + contract(1) for day in QUARTERS}, "missing between 2021-03-31"),
        (year_ends([1], [1], [1]) | {"extracts/neu_2021.csv": EXTRACT + contract(1, 5)}, "both extracts of 2021-12-31"),
        (year_ends([1], [1], []), f"{Y2}: the extract has no rows"),
        (year_ends([1], "1,m,,2010-01-01,5\n", [1]), f"{Y1}, row 2: birth_date is empty"),
        (year_ends([1], [1]), "observe only 2021-01-01 to 2021-12-31; add the extract of 2022-12-31"),
        (year_ends([1], [1]) | {"extracts/last.csv": EXTRACT + contract(1)}, '--as-of "last.csv"=2019-12-31'),
        (POOL | {"exits.csv": EXITS + "1,2023-01-05,lapse"}, "exits.csv: nothing says of which company"),
        (POOL | {"exits.csv": "company," + EXITS + "c,1,2021-05-05,lapse"}, "exits.csv, row 2: no company 'c'"),
    ],
)
def test_what_stops_the_run(expose, files, message):
    found = expose({"exits.csv": EXITS} | files, *SNAPSHOTS)
    assert (found.status, message in found.err) == (1, True), found.err
