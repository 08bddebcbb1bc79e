import json

import pandas as pd
import pytest

from support import snapshot, write
from support.studies import cells, csv, derive, derive_text
from tafelwerk.assets.sources import side_by_side
from tafelwerk.recipe.errors import DataError

pytestmark = pytest.mark.slow

POLICIES = "sex,birth_date,entry_date,exit_date,exit_reason,tariff,job,amount\n"


def study(source, experience=""):
    return f"sources: {{pool: {{{source}}}}}\ntables: {{q: {{experience: {{source: pool, {experience}}}}}}}"


def test_filters_show_exposure_and_events_before_and_after(tmp_path):
    pool = pd.concat(
        [
            cells(range(40, 42), 1000).assign(tariff=tariff, year=year, events=5)
            for tariff in "AB"
            for year in (2020, 2021)
        ]
    )
    filters = "filters: [{column: tariff, exclude: b, reason: closed}, {column: year, range: [2021, null]}]"
    source = derive_text(tmp_path, study(f"kind: cells, path: pool.csv, {filters}"), {"pool.csv": csv(pool)}).lineage[
        "sources"
    ]["pool"]
    assert [
        (each["before"]["exposure"], each["after"]["exposure"], each["after"]["events"]) for each in source["filters"]
    ] == [(16000, 8000, 40), (8000, 4000, 20)]
    assert source["inputs"][0]["rows"] == {"read": 16, "used": 4, "filtered": 12, "rejected": 0, "skipped": {}}


def test_company_in_two_pools_counts_through_the_preferred_one(tmp_path):
    def delivery(events, *years):
        return csv(pd.concat(cells([40], 1000).assign(events=events, year=year) for year in years))

    files = {
        "in/north/acme.csv": delivery(10, 2020, 2021),
        "in/south/acme.csv": delivery(20, 2021),
        "in/north/other.csv": delivery(30, 2021),
    }
    assert (
        derive_text(tmp_path, study("kind: cells, path: in, prefer_pools: [south]"), files).curve("q")[40] == 60 / 3000
    )


def test_records_are_mapped_banded_and_filtered(tmp_path):
    rows = [
        "m,1970-01-01,2000-01-01,,,A,01,999",
        "m,1970-01-01,2000-01-01,2011-07-01,Tod,A,1,1000",
        "m,1970-01-01,2000-01-01,,,A,2,1000",
        "m,1970-01-01,2000-01-01,,,A,1,1000.01",
    ]
    source = """kind: records, path: p.csv, events: death, window: {from: 2011-01-01, to: 2011-12-31},
        maps: {group: {from: job, path: map.csv}}, bands: {size: {from: amount, edges: [1000]}},
        filters: [{column: group, values: desk}, {column: amount, range: [0, 1000]}]"""
    files = {"p.csv": POLICIES + "\n".join(rows), "map.csv": "Job;Group\n1;desk\n2;roof\n"}
    derived = derive_text(tmp_path, study(source, "weighting: amount"), files)
    assert derived.curve("q")[41] == pytest.approx(1000 / 1999)
    assert derived.stored("pool__cells").groupby("size")["exposure"].sum().to_dict() == {"1,000+": 1, "under 1,000": 1}
    assert derived.lineage["sources"]["pool"]["inputs"][0]["rows"]["filtered"] == 2


def test_durations_and_ages_are_grouped(tmp_path):
    pool = pd.concat(cells(range(40, 45), 100).assign(duration=duration, events=duration) for duration in (1, 2, 3, 4))
    derived = derive_text(
        tmp_path, study("kind: cells, path: pool.csv", "durations: 2, age_bands: 5"), {"pool.csv": csv(pool)}
    )
    assert derived.table("q").query("sex == 'male'")[["age", "duration", "second_order"]].to_numpy().tolist() == [
        [42, 1, 0.01],
        [42, 2, 0.03],
    ]


def test_open_duration_cannot_be_split(tmp_path):
    files = {"pool.csv": "sex,age,duration,exposure,events\nm,40,1,100,1\nm,40,2+,100,1\n"}
    with pytest.raises(DataError, match=r"2\+, which cannot be split"):
        derive_text(tmp_path, study("kind: cells, path: pool.csv", "durations: 3"), files)


@pytest.mark.parametrize(
    ("source", "experience", "divided"),
    [
        ("", "filters: [{column: duration, range: [1, 2]}]", "duration 2+"),
        (", filters: [{column: duration, range: [1, 4]}]", "", "duration 2+"),
        (", bands: {late: {from: duration, edges: [3]}}", "", "duration 2+"),
        ("", "filters: [{column: age, range: [30, 42]}]", "age 40-44"),
        ("", "filters: [{column: duration, range: [2, 99]}, {column: age, range: [40, 44]}]", None),
    ],
)
def test_a_filter_that_cuts_through_a_band_warns(tmp_path, source, experience, divided):
    files = {"pool.csv": "sex,age,duration,exposure,events\nm,40-44,1,100,1\nm,40-44,2+,100,1\n"}
    text = study(f"kind: cells, path: pool.csv{source}", f"durations: pooled, {experience}")
    result = derive_text(tmp_path, text, files).checks["pool/cells/bands_kept_whole"]
    assert result["passed"] if divided is None else f"'{divided}'" in result["message"]


def test_pooling_the_later_durations_of_records_changes_no_figure(tmp_path):
    exits = [f"{year}-11-04,death" for year in range(2011, 2016)] + [","] * 18
    rows = [f"m,{1950 + n % 11}-0{1 + n % 9}-11,{1995 + n % 20}-0{1 + n % 7}-17," for n in range(3000)]
    rows = [row + (exits[n % 23] if n % 20 < 17 else ",") for n, row in enumerate(rows)]
    files = {"p.csv": "\n".join(["sex,birth_date,entry_date,exit_date,exit_reason", *rows])}

    def derived(name, option):
        text = f"""
sources: {{pool: {{kind: records, path: p.csv, window: {{from: 2011-03-01, to: 2015-12-31}}, events: death{option}}}}}
tables: {{q: {{experience: {{source: pool, durations: 4, ages: [55, 60]}}}}}}
analyses:
  late: {{kind: actual_to_expected, experience: pool, by: duration, min_events: 0, last_duration: {9 if option else 4}}}
"""
        return derive_text(tmp_path / name, text, files)

    whole, pooled = derived("whole", ""), derived("pooled", ", last_duration: 4")
    assert (whole.stored("pool__cells")["duration"].max(), pooled.stored("pool__cells")["duration"].max()) == (21, 4)
    for name in ("rates", "analysis_late"):
        pd.testing.assert_frame_equal(pooled.release.frame(name), whole.release.frame(name))
    assert pooled.release.frame("analysis_late")["duration"].tolist() == ["1", "2", "3", "4+"]
    with pytest.raises(DataError, match=r"cuts through 'duration 4\+'"):
        derived("cut", ", last_duration: 4, filters: [{column: duration, range: [1, 5]}]")


def test_central_exposure_gets_half_the_events(tmp_path):
    files = {"pool.csv": "sex,age,exposure,events\nm,90,95,10\n"}
    assert (
        derive_text(tmp_path, study("kind: cells, path: pool.csv, exposure_kind: central"), files).curve("q")[90] == 0.1
    )


def test_allowed_rejected_rows_are_kept_in_a_table_and_a_file(tmp_path):
    files = {"pool.csv": csv(cells()) + "=1+1,71,5,1\nm,71,5,1\n"}
    derived = derive_text(tmp_path, study("kind: cells, path: pool.csv, allow_rejected: 0.05"), files)
    assert derived.stored("pool__staged__rejected")[["file", "row"]].to_numpy().tolist() == [["pool.csv", 84]]
    assert pd.read_csv(tmp_path / "workspace/rejected/test/pool.csv")["content"][0].startswith("'=1+1")


def test_copy_of_a_delivery_is_refused(tmp_path):
    with pytest.raises(DataError, match=r"b\.csv is a copy of in/a\.csv"):
        derive_text(tmp_path, study("kind: cells, path: in"), {"in/a.csv": csv(cells()), "in/b.csv": csv(cells())})


def test_release_names_no_company(tmp_path):
    names = ("Nordstern", "Alte_Donau", "Zeta")
    files = {f"in/{name}.csv": csv(cells(exposure=10_000 * number)) for number, name in enumerate(names, 1)}
    source = (
        "kind: cells, path: in, deliveries: {'nord*': {dialect: {decimal: '.'}}}, filters: [{column: company, "
        "exclude: Zeta, reason: Zeta is late}]"
    )
    derived = derive_text(tmp_path, "# ask Alte Donau\n" + study(source), files)
    published = b" ".join(snapshot(derived.folder).values()).lower()
    assert not [name for name in (b"nord", b"donau", b"zeta") if name in published]
    assert "in/Zeta.csv" in json.loads((tmp_path / "workspace/records/test/2026.1.json").read_text())["inputs"]["pool"]


def test_only_the_changed_delivery_is_read_again(tmp_path):
    text = study("kind: cells, path: in").replace(
        "}}}", "}, second_order: [whittaker_henderson: {order: 3, smoothing: 1}]}}"
    )
    derive_text(tmp_path, text, {f"in/{number:02}.csv": csv(cells(exposure=1000 * number)) for number in range(1, 48)})
    write(tmp_path, {"in/07.csv": csv(cells(exposure=7001))})
    assert derive(tmp_path, tmp_path / "workspace").read == ["reading in/07.csv (1 of 1, 46 unchanged)"]
    warm = derive_text(tmp_path, text.replace("smoothing: 1", "smoothing: 2"))
    assert warm.read == []
    cold = derive(tmp_path, tmp_path / "cold")
    for name in ("rates.parquet", "rates.csv", "steps.parquet"):
        assert (warm.folder / name).read_bytes() == (cold.folder / name).read_bytes()


def test_deliveries_read_side_by_side_give_the_same_release_and_the_same_errors(tmp_path, monkeypatch):
    def policies(company):
        exits = [f"2011-{1 + each % 12:02}-15,death" if each % 4 == 0 else "," for each in range(40)]
        return POLICIES + "".join(f"m,1970-0{company}-01,2000-01-01,{each},A,1,100\n" for each in exits)

    def watched(*arguments, **options):
        read_in_threads.append(arguments[0].file.name)
        read_into(*arguments, **options)

    text = study("kind: records, path: in, events: death, window: {from: 2011-01-01, to: 2011-12-31}")
    alone = derive_text(tmp_path, text, {f"in/{company}.csv": policies(company) for company in (1, 2, 3)})
    read_in_threads, read_into = [], side_by_side.read_into
    monkeypatch.setenv("TAFELWERK_THREADS", "2")
    monkeypatch.setattr(side_by_side, "_FEWEST_BYTES", 0)
    monkeypatch.setattr(side_by_side, "read_into", watched)
    together = derive(tmp_path, tmp_path / "together")
    assert len(read_in_threads) == len(together.read) == 3
    for name in ("rates.parquet", "steps.parquet"):
        assert (alone.folder / name).read_bytes() == (together.folder / name).read_bytes()
    write(tmp_path, {"in/1.csv": "nonsense\n1", "in/3.csv": "nonsense\n3"})
    with pytest.raises(DataError, match=r"(?s)in/1\.csv.*in/3\.csv"):
        derive(tmp_path, tmp_path / "together")
