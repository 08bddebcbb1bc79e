"""Extracts, exits and claims in a study: the lineage, the cache, and what stays out of a release."""

import re

import duckdb
import pandas as pd
import pytest

from support import write
from support.portfolios import CLAIMS, EXITS, EXTRACT, PORTFOLIO, RECORDS, SNAPSHOTS, WINDOW, contract, study, year_ends
from support.studies import csv, derive, derive_text, rates
from tafelwerk.intake.portfolios.movement import END, START, for_publication
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.release.amounts import is_thin

DISABILITY = f"{SNAPSHOTS}, claims: claims.csv, events: [death, disability]"
DISABLED = f"  disabled: {{kind: records, claims_of: pool, events: reactivation, {WINDOW}}}"


def movement(derived, year):
    lines = derived.stored("pool__staged__movement").query("year == @year")
    return {line.item: (line.count, line.amount) for line in lines.itertuples()}


def test_the_lineage_has_every_file_the_movement_and_the_open_claims(tmp_path):
    derived = derive_text(tmp_path, study(DISABILITY, DISABLED), PORTFOLIO)
    source = derived.lineage["sources"]["pool"]
    rows = {each["file"]: (each["role"], each["rows"]["read"], each["rows"]["used"]) for each in source["inputs"]}
    assert (len(rows), rows["exits.csv"], rows["claims.csv"]) == (5, ("exits", 2, 2), ("claims", 3, 3))
    assert [tuple(line.values())[1:3] for line in source["movement"][:3]] == [(START, 4), ("death", -1), (END, 3)]
    counts = {"open": 1, "accepted": 1, "declined": 1}
    assert source["open_claims"] == counts | {"share": 0.5, "found_by": "estimated", "part_of_events": 0.333333333}
    assert derived.stored("disabled__cells")["events"].sum() == 1
    assert len(derived.read) == 5, "the disabled lives come from the same reading"
    assert all(each["passed"] for each in derived.checks.values())


def test_the_movement_explains_every_contract(tmp_path):
    before = contract(1, 100) + contract(2, 20) + contract(3, 3) + contract(4, 4000)
    after = contract(1, 150) + contract(2, 20) + contract(5, 500, "2021-05-01") + contract(6, 60)
    exits = "id,exit_date,exit_reason,report_date\n2,2021-12-01,death,2022-02-01\n3,2021-02-01,Storno X,\n"
    files = year_ends(before, after, after.replace(contract(2, 20), "")) | {"exits.csv": exits}
    assert movement(derive_text(tmp_path, study(f"{SNAPSHOTS}, allow_rejected: 0.2"), files), 2021) == {
        START: (4, 4123),
        "entries": (1, 500),
        "late entries": (1, 60),
        "changes of amount": (0, 50),
        "death": (-1, -20),
        "other exits": (-1, -3),
        "rejected rows": (-1, -4000),
        "timing of the extracts": (1, 20),
        END: (4, 730),
    }


def test_records_have_a_movement_too(tmp_path):
    rows = "1,m,1970-01-01,2010-01-01,2021-03-01,,10\n1,m,1970-01-01,2021-03-01,2021-09-01,death,12\n"
    files = {"in.csv": RECORDS + rows + "2,m,1970-01-01,2021-01-01,,,5\n"}
    derived = derive_text(tmp_path, study(f"kind: records, path: in.csv, keep: [amount], {WINDOW}"), files)
    expected = {START: (1, 10), "entries": (1, 5), "changes of amount": (0, 2), "death": (-1, -12), END: (1, 5)}
    assert movement(derived, 2021) == expected


@pytest.mark.parametrize(
    ("flows", "secret", "withheld"),
    [
        ({"entries": 9, "death": 3, "lapse": 5}, (), set()),
        ({"entries": 9, "death": 1, "lapse": 5}, (), {"death", "lapse"}),
        ({"entries": 9, "death": 1, "lapse": 1}, (), {"death", "lapse", "entries"}),
        ({"entries": 9, "death": 7, "lapse": 5}, ("death",), {"death", "lapse"}),
        ({"death": 1}, (), {"death", START, END}),
    ],
)
def test_no_subtraction_gives_a_thin_amount_back(flows, secret, withheld):
    lines = [
        {"company": "a", "pool": "", "year": 2021, "item": item, "count": count, "amount": 7.0, "contracts": count}
        for item, count in ({START: 50, END: 50} | flows).items()
    ]
    assert {each["item"] for each in for_publication(lines, 3, secret) if each["amount"] is None} == withheld


def test_an_amount_without_a_person_behind_it_is_withheld():
    cells = pd.DataFrame({"lives": 50, "exposure": 9e5, "event_count": [0, 0, 3], "events": [0, 700, 900]})
    assert is_thin(cells, 3).tolist() == [False, True, False]


def test_a_new_year_reads_its_own_files_and_counts_its_own_company(tmp_path):
    pool = "kind: snapshots, path: in, vanished: death, window: {years: 1, lag: 4}"
    files = year_ends([1, 2], [1], folder="in/alpina") | year_ends([3], [3], folder="in/borea")
    derive_text(tmp_path, study(pool), files)
    said = derive_text(tmp_path, study(pool), {"in/alpina/2022-12-31.csv": EXTRACT + contract(1, 5)}).said
    assert [line.split()[:2] for line in said if re.match(" +(reading|counting)", line)] == [
        ["reading", "in/alpina/2022-12-31.csv"],
        ["counting", "alpina"],
    ]
    write(tmp_path, {"study.yaml": (tmp_path / "study.yaml").read_text().replace("years: 1", "years: 2")})
    assert derive(tmp_path, tmp_path / "workspace", year=2027).read == []


def test_neither_ids_nor_companies_leave_the_cache(tmp_path):
    files = year_ends(["ID4711", "ID4712"], ["ID4711"], ["ID4711"], folder="in/alpina")
    files |= year_ends(["ID4711"], ["ID4711", "ID4713"], ["ID4711", "ID4713"], folder="in/borea")
    files |= {"out/alpina.csv": EXITS + "ID4712,2021-05-01,1\n", "claims/borea.csv": "id,event_date\nID4711,2021-02-01"}
    exits = "{path: out, deliveries: {alpina: {codes: {exit_reason: {1: death}}}}}"
    derived = derive_text(
        tmp_path, study(f"kind: snapshots, path: in, exits: {exits}, claims: claims, {WINDOW}"), files
    )
    assert not derived.checks["pool/staged/observed_throughout"]["passed"]
    assert derived.release.private["sources"]["pool"]["companies"] == ["alpina", "borea"]
    assert derived.checks["pool/cells/deliveries_add_exposure"]["rows_examined"] == 2
    for path in derived.folder.iterdir():
        assert not re.search(rb"(?i)ID471|alpina|borea", path.read_bytes()), path.name
    with duckdb.connect(tmp_path / "workspace/tables/test.duckdb", read_only=True) as copy:
        tables = [copy.table(name).fetchall() for (name,) in copy.sql("SHOW TABLES").fetchall()]
    kept = [duckdb.read_parquet(str(path)).fetchall() for path in (tmp_path / "workspace/records/test/kept").iterdir()]
    assert kept
    assert "ID471" not in repr([tables, kept, derived.release.private])


def test_a_release_is_rebuilt_from_its_files_and_from_its_cells(tmp_path, cli):
    files = PORTFOLIO | year_ends([1, 2, 3, 4], [1, 2, 4], [1, 4], [1, 4])
    derive_text(tmp_path, study(DISABILITY, DISABLED), files)
    assert "source pool: snapshots, 6 files" in cli("check", ".").out
    (tmp_path / "claims.csv").rename(tmp_path / "moved.csv")
    rebuilt = cli("rebuild", ".")
    assert (rebuilt.status, "pool: claims.csv from" in rebuilt.out + rebuilt.err) == (0, True), rebuilt.err
    (tmp_path / "exits.csv").unlink()
    rebuilt = cli("rebuild", ".")
    assert (rebuilt.status, "disabled: from the cells kept" in rebuilt.out + rebuilt.err) == (0, True), rebuilt.err


def test_a_filter_excuses_the_contracts_that_it_removes(tmp_path):
    listed = [f"A,{contract(1)}A,{contract(2)}B,{contract(3)}", f"A,{contract(1)}", f"A,{contract(1)}"]
    files = year_ends(*listed, header="tariff," + EXTRACT) | {"exits.csv": EXITS + "2,2021-05-01,death"}
    derived = derive_text(tmp_path, study(f"{SNAPSHOTS}, filters: [{{column: tariff, values: A}}]"), files)
    rows = derived.lineage["sources"]["pool"]["inputs"][0]["rows"]
    assert rows == {"read": 3, "used": 2, "filtered": 1, "rejected": 0, "skipped": {}}


@pytest.mark.parametrize(
    ("second", "settled"), [("a", "prefer_pools: [one]"), ("b", "filters: [{column: pool, values: one}]")]
)
def test_the_same_contracts_in_two_pools_count_once_if_the_study_says_which(tmp_path, second, settled):
    rows = RECORDS + "1,m,1970-01-01,2010-01-01,2021-05-01,death,1\n2,m,1970-01-01,2010-01-01,,,1\n"
    files = {"in/one/a.csv": rows, f"in/two/{second}.csv": rows + "\n"}
    derived = derive_text(tmp_path, study(f"kind: records, path: in, {WINDOW}, {settled}"), files)
    assert derived.lineage["sources"]["pool"]["totals"]["events"] == 1
    assert not settled.startswith("prefer") or derived.lineage["sources"]["pool"]["movement"][0]["count"] == 2


def test_late_claims_take_the_report_dates_of_claims(tmp_path):
    reported = ["2021-06-01"] * 2 + ["2022-06-01"]
    rows = [f"{n},2021-03-01,{day},accepted,,,\n" for n, day in enumerate(reported)]
    rows += ["3,2022-03-01,2022-04-01,accepted,,,\n", "4,2022-03-01,2022-04-01,open,,,\n"]
    files = year_ends(*[range(40)] * 3) | {"exits.csv": EXITS, "claims.csv": CLAIMS + "".join(rows)}
    text = f"""
sources: {{pool: {{{SNAPSHOTS}, claims: {{path: claims.csv, open: 0.5}}, events: disability}}}}
tables: {{q: {{experience: {{source: pool, ages: [51, 52]}}, second_order: [late_claims: {{}}]}}}}"""
    # A third of 2021's claims came a year late, so the 1.5 of 2022 will grow to 2.25.
    by_years = derive_text(tmp_path, text.replace("late_claims: {}", "late_claims: {ages: [51, 52]}"), files)
    assert by_years.curve("q")[51] == pytest.approx(3 / 40 * 5.25 / 4.5, rel=1e-3)
    # To the day, a third is reported after 31 days, two thirds after 92, and all after 457.
    ultimate = 3 * 365 / (92 * 2 / 3 + 273) + 1.5 * 365 / (61 / 3 + 273 * 2 / 3)
    assert derive_text(tmp_path, text).curve("q")[51] == pytest.approx(3 / 40 * ultimate / 4.5, rel=1e-3)
    with pytest.raises(DataError, match="row 2: a claim with no report date"):
        derive_text(tmp_path, text, {"claims.csv": files["claims.csv"].replace("2021-06-01", "", 1)})


@pytest.mark.parametrize(
    ("source", "further", "message"),
    [
        (SNAPSHOTS, DISABLED, "'pool' is no source with `claims`"),
        (DISABILITY, DISABLED.replace("events", "path: x, events"), "read as 'pool' says"),
        ("kind: snapshots, path: extracts", "", "needs an observation window"),
        (f"{SNAPSHOTS}, as_of: 2022-12-31", "", "each extract has its own day"),
        (f"{SNAPSHOTS}, vanished: active", "", "is no exit reason"),
    ],
)
def test_a_study_that_cannot_mean_anything_is_refused(tmp_path, source, further, message):
    with pytest.raises(StudyError, match=message):
        derive_text(tmp_path, study(source, further), PORTFOLIO)


def test_inspect_shows_the_movement_and_what_only_the_files_together_reveal(tmp_path, cli):
    write(tmp_path, PORTFOLIO)
    shown = cli("inspect", "extracts", "--exits", "exits.csv", "--claims", "claims.csv", "--out", "pages")
    assert shown.status == 0, shown.err
    assert re.search(
        r"Movement of extracts by count\s+2021 +2022\s+in force at the start +4 +3\s+death +-1 +0", shown.out
    )
    assert "1 open; those count at 50.0% (estimated)" in shown.out
    assert "Movement of extracts by amount" in (tmp_path / "pages/extracts.html").read_text("utf-8")
    alone = cli("inspect", "extracts")
    assert (alone.status, "id 3 is in force in" in alone.out) == (1, True)
    assert cli("inspect", "extracts/2021-12-31.csv").status == 0
    write(tmp_path, {"study.yaml": f"format: 1\nname: test\n{study(DISABILITY, DISABLED)}"})
    assert cli("inspect", ".").out.count("rows read as") == 5
    assert shown.out.count("rows read as snapshots") == 3


def test_fractional_events_pass_through_steps_checks_and_analyses(tmp_path):
    text = """
simulation:
  {kind: snapshots, seed: 1, policies: 6000, companies: 2, formats: parquet, declined: 0.3, months_to_decide: 9,
   window: &window {from: 2021-01-01, to: 2022-12-31}, entry_ages: [30, 45], end_ages: [60],
   truth: {mortality: low, incidence: high, reactivation: high, disabled_mortality: high}}
sources:
  low: {kind: rates, path: low.csv}
  high: {kind: rates, path: high.csv}
  pool: {kind: snapshots, path: $simulation/year_ends, exits: $simulation/exits, claims: $simulation/claims,
         data: simulated, events: disability, window: *window}
  disabled: {kind: records, claims_of: pool, events: death, window: *window}
tables:
  q:
    experience: {source: pool, ages: [35, 55]}
    second_order: [whittaker_henderson: {order: 2, smoothing: auto}]
    loading: {direction: up, fluctuation: {portfolio: 20000}}
analyses:
  against: {kind: actual_to_expected, experience: pool, against: high, by: [sex], amounts: true}
  band: {kind: uncertainty, table: q, draws: 20}
"""
    truth = rates(range(80))
    files = {"low.csv": csv(truth.assign(rate=0.001)), "high.csv": csv(truth.assign(rate=0.05))}
    derived = derive_text(tmp_path, text, files)
    sources, against = derived.lineage["sources"], derived.stored("against__actual_to_expected")
    assert sources["pool"]["totals"]["events"] % 1 > 0
    assert against["actual"].sum() == pytest.approx(sources["pool"]["totals"]["events"])
    assert against["actual"].sum() / against["expected"].sum() == pytest.approx(1, abs=0.2)
    assert sources["disabled"]["data"] == ["simulated"]
