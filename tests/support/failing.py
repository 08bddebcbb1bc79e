"""For every check, a study that fails it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from support import portfolios
from support.studies import SMALL, cells, csv, derive, rates
from tafelwerk.assets.suites import fit
from tafelwerk.release.withdrawing import withdraw

POOL = csv(cells())
HELD = "id,product,sex,entry_age,end_age,elapsed,benefit\n7,term,m,40,60,0,1000\n"
GOOD = {"pool.csv": POOL, "rates.csv": csv(rates()), "held.csv": HELD}
GIVEN = "sources: {given: {kind: rates, path: rates.csv}}\ntables:\n  q:\n    start_from: given\n"
VALUED = """
sources: {given: {kind: rates, path: rates.csv}, held: {kind: contracts, path: held.csv}}
tables: {q: {start_from: given}}
bases: {by_sex: {mortality: given}, mixed: {mortality: given, male_share: 0.5}}
valuations:
  top: {kind: top_up, contracts: held, old: by_sex, new: mixed, interest: 0.01, zillmer_limit: 0.04}
  control: {kind: unisex_control, contracts: held, unisex: mixed, by_sex: by_sex, interest: 0.01}
"""
OVERSMOOTHED = SMALL.replace("order: 3, smoothing: 0.5", "order: 1, smoothing: 50")
RISING_DURATIONS = csv(pd.concat([rates().assign(duration=1), rates(factor=2).assign(duration=2)]))


@dataclass
class Case:
    stage: str
    check: str
    message: str
    study: str = SMALL
    files: dict = field(default_factory=dict)
    blocking: bool = True
    damage: str = ""
    fault: Callable | None = None
    prepare: Callable | None = None


def with_cell(column, value, age=40, frame=None):
    frame = cells() if frame is None else frame
    return csv(frame.assign(**{column: frame[column].mask((frame["sex"] == "male") & (frame["age"] == age), value)}))


def source(keys):
    return SMALL.replace("path: pool.csv", keys if "path: " in keys.split("{")[0] else f"path: pool.csv, {keys}")


def changing(**attributes):
    def fault(built):
        for name, change in attributes.items():
            setattr(built.subject, name, change(getattr(built.subject, name)))
        return built

    return fault


def withdrawn(folder, plan):
    withdraw(plan.workspace, derive(folder, plan.workspace.root).plan.study.name, "2026.1", "Falsch")


def one_contract_lost(built):
    built.subject.store.connection.execute("UPDATE pool__staged__movement SET count = 0 WHERE item = 'lapse'")
    return built


TWICE = dict.fromkeys(("in/a.csv", "in/b.csv"), portfolios.RECORDS + "1,m,1970-01-01,2010-01-01,,,1\n")
CASES = [
    Case(
        "pool/staged",
        "movement_balances",
        "'extracts' in 2022: the count is off by -1",
        portfolios.study(),
        portfolios.PORTFOLIO,
        fault=one_contract_lost,
    ),
    Case(
        "pool/staged",
        "observed_throughout",
        r"extracts/2021-12-31.csv, row 3: an earlier extract lacks this contract",
        portfolios.study(),
        portfolios.year_ends([1], [1, 2], [1, 2]) | {"exits.csv": portfolios.EXITS},
        blocking=False,
    ),
    Case(
        "pool/cells",
        "contracts_once",
        "in/a.csv, row 2 and in/b.csv, row 2 are the same contract.*kind: snapshots, path: in,",
        portfolios.study(f"kind: records, path: in, {portfolios.WINDOW}"),
        TWICE | {"in/b.csv": TWICE["in/b.csv"].replace(",1\n", ",2\n")},
    ),
    Case("pool/cells", "schema", "no row is left", source("filters: [{column: age, range: [90, 99]}]")),
    Case(
        "pool/staged",
        "rejected_rows",
        r"pool.csv, row 12: events 'x' is not a number",
        files={"pool.csv": with_cell("events", "x")},
    ),
    Case("pool/staged", "signs", "pool.csv, row 12: exposure is -5", files={"pool.csv": with_cell("exposure", -5)}),
    Case(
        "pool/staged",
        "keys",
        "sex male, age 40 stands in pool.csv, row 12 and in pool.csv, row 84",
        files={"pool.csv": POOL + "m,40,9,1\n"},
    ),
    Case(
        "given/rates",
        "rates_within_bounds",
        "row 12: the rate is 2.1.*per_mille",
        GIVEN,
        {"rates.csv": with_cell("rate", 2.1, frame=rates())},
    ),
    Case(
        "pool/cells", "rows_reconciled", "82 rows were read, but 80", damage="DELETE FROM pool__staged WHERE age = 40"
    ),
    Case(
        "pool/cells",
        "totals_reconciled",
        "exposure is 8,200,000",
        fault=changing(totals_before=lambda totals: totals | {"exposure": 8_200_001}),
    ),
    Case(
        "pool/cells",
        "filters_match",
        r"no sex is 'femal' \(there are: female, male\)",
        source("filters: [{column: sex, exclude: femal}]"),
    ),
    Case(
        "pool/cells",
        "one_pool_per_company",
        "'acme' comes through a and b",
        source("path: in"),
        {"in/a/acme.csv": POOL, "in/b/Acme.csv": POOL + "\n"},
    ),
    Case(
        "pool/cells",
        "preferred_pools_occur",
        r"^no pool is called 'esat' \(there are: east, west\)\. Correct",
        source("path: in, prefer_pools: [esat, West]"),
        {"in/east/acme.csv": POOL, "in/west/acme.csv": POOL + "\n"},
        blocking=False,
    ),
    Case(
        "pool/cells",
        "codes_mapped",
        "map.csv has no meanings for '7'",
        source("maps: {group: {from: job, path: map.csv}}"),
        {"pool.csv": csv(cells().assign(job=7)), "map.csv": "job,group\n8,desk\n"},
    ),
    Case(
        "pool/cells",
        "bands_kept_whole",
        "cuts through '[^']* 71-79'",
        source("filters: [{column: age, range: [30, 75]}]"),
        {"pool.csv": POOL + "male,71-79,100,5\n"},
        blocking=False,
    ),
    Case(
        "pool/cells",
        "window_covered",
        "no exposure in 2025",
        source("window: {years: 2}"),
        {"pool.csv": csv(cells().assign(year=2024))},
    ),
    Case(
        "q/raw", "totals_reconciled", "events is", fault=changing(totals_before=lambda totals: totals | {"events": 1})
    ),
    Case(
        "pool/cells",
        "deliveries_add_exposure",
        "in/b.csv adds no exposure",
        source("path: in, window: {from: 2024-01-01, to: 2024-12-31}") + "checks: {empty_deliveries: 0}",
        {"in/a.csv": csv(cells().assign(year=2024)), "in/b.csv": csv(cells().assign(year=1964))},
    ),
    Case(
        "pool/cells",
        "deliveries_alike",
        "in/b.csv has 4,869 events where the other deliveries lead one to expect 49,049",
        source("path: in"),
        {"in/a.csv": POOL, "in/b.csv": csv(cells().eval("events = events // 10"))},
        blocking=False,
    ),
    Case(
        "pool/staged",
        "rows_plausible",
        "pool.csv: row 84: a total of exposure 5",
        files={"pool.csv": POOL + "Total,,5,1\n"},
        blocking=False,
    ),
    Case(
        "given/rates",
        "mappings_fit",
        "maps 'corrected' to rate, but none",
        GIVEN.replace("path: rates.csv", "path: in, columns: {rate: corrected}"),
        {f"in/{sex}.csv": csv(rates(sexes=[sex])) for sex in ("male", "female")},
        blocking=False,
    ),
    Case("q/raw", "has_events", "no event", files={"pool.csv": csv(cells().assign(events=0))}),
    Case(
        "q/raw",
        "events_within_exposure",
        "male, age 40: 183 events on an exposure of 100",
        files={"pool.csv": with_cell("exposure", 100)},
    ),
    Case(
        "q/raw", "no_gaps", "male, ages 40-41: no cell", files={"pool.csv": csv(cells().query("age not in (40, 41)"))}
    ),
    Case(
        "q/raw",
        "filters_match",
        "no sex is 'x'",
        SMALL.replace("[30, 70]}", "[30, 70], filters: [{column: sex, exclude: x}]}"),
    ),
    Case(
        "q/raw",
        "no_silent_delivery",
        "company 'b' has no event",
        source("path: in"),
        {"in/a.csv": POOL, "in/b.csv": csv(cells().assign(events=0))},
    ),
    Case(
        "q/graduated",
        "schema",
        "male, age 30 occurs twice",
        fault=changing(frame=lambda frame: pd.concat([frame, frame[:1]])),
    ),
    Case(
        "q/graduated",
        "rates_within_bounds",
        r"male, ages 30-3\d: the rate goes to -",
        SMALL.replace("order: 3, smoothing: 0.5", "order: 2, smoothing: 9000"),
    ),
    Case(
        "q/graduated",
        "actual_to_expected",
        "male, ages 30-39: A/E is",
        OVERSMOOTHED,
    ),
    Case("q/second_order", "no_gaps", "male, ages 71-72: no rate", SMALL.replace("[71, 90]", "[73, 90]")),
    Case(
        "q/second_order",
        "joins",
        "male, age 71: the rate jumps",
        SMALL.replace("support: [60, 70]", "coefficients: [-9, 0.09]"),
    ),
    Case(
        "q/second_order",
        "tail_shape",
        "the tail of male turns at age 81.*crosses the other sex",
        SMALL.replace("support: [60, 70]", "coefficients: {male: [-22.5, 0.48, -0.003], female: [-10.414, 0.09]}"),
        blocking=False,
    ),
    Case(
        "q/second_order",
        "tail_determined",
        "equally good fits give",
        SMALL.replace("gompertz", "logistic").replace("90]", "120]"),
        blocking=False,
    ),
    Case(
        "q/second_order",
        "reference",
        "male, age 40: 0.00183 where 'printed' has 0.001828",
        GIVEN.replace("csv}}", "csv}, printed: {kind: rates, path: printed.csv}}")
        + "    reference: {source: printed, tolerance: 0.000001}",
        {
            "rates.csv": with_cell("rate", 0.00183, frame=rates()),
            "printed.csv": with_cell("rate", 0.000743, 30, rates()),
        },
    ),
    Case(
        "q/loading",
        "factor_effective",
        "1.02 is rounded to 1",
        GIVEN + "    loading: {direction: up, fluctuation: {rate: 0.02}, total_decimals: 1}",
    ),
    Case(
        "q/first_order",
        "safe_side",
        "male, ages 40-45: first order",
        SMALL + "    first_order: [scale: {factor: 0.5, ages: [40, 45]}]",
    ),
    Case(
        "release",
        "rates_follow_from_steps",
        "q, male, age 40",
        damage="UPDATE q__first_order SET rate = 0.5 WHERE age = 40",
    ),
    Case(
        "simulation/files",
        "has_records",
        "there are no claims",
        GIVEN + "simulation: {seed: 1, policies: 1, companies: 1, window: {from: 2011-01-01, to: 2011-12-31}, "
        "entry_ages: [35, 40], "
        "truth: {mortality: given, incidence: given, reactivation: given, disabled_mortality: given}}",
    ),
    Case(
        "q/second_order",
        "durations_possible",
        "male, duration 2, age 30: that means entry before age 30",
        GIVEN + "    checks: {earliest_entry_age: 30}",
        {"rates.csv": RISING_DURATIONS},
    ),
    Case(
        "q/second_order",
        "duration_order",
        "male, duration 2, ages 30-70: above a duration",
        GIVEN + "    duration_order: {descending: [1, 2]}",
        {"rates.csv": RISING_DURATIONS},
    ),
    Case(
        "q/second_order",
        "competing_rates",
        "male, age 40: together with given the rates add up to 1.2",
        GIVEN + "    competes_with: given",
        {"rates.csv": with_cell("rate", 0.6, frame=rates())},
    ),
    Case(
        "given/rates",
        "has_table",
        "the release has no table of that name",
        GIVEN.replace("kind: rates, path: rates.csv", "kind: study, study: other, version: '2026.1', table: lapse"),
        {"other.yaml": f"format: 1\nname: other\n{GIVEN}"},
        prepare=lambda session, plan: derive(plan.file.folder / "other.yaml", plan.workspace.root),
    ),
    *(Case("q/graduated", each.name, r"male: [-\d.e+]+, p = ", OVERSMOOTHED, blocking=False) for each in fit.ON_COUNTS),
    Case(
        "q/graduated",
        "third_differences",
        "male: third differences average",
        SMALL.replace("smoothing: 0.5", "smoothing: 0.000001"),
        {"pool.csv": with_cell("events", 900)},
        blocking=False,
    ),
    Case(
        "f/trend",
        "trend_plausible",
        "f.csv, row 2: the trend is 2.5.*percent",
        GIVEN.replace("csv}}", "csv}, f: {kind: trend, path: f.csv}}"),
        {"f.csv": "sex,age,trend\nm,40,2.5\n"},
    ),
    Case(
        "held/contracts",
        "ids",
        "id 7, product term stands in held.csv, row 2 and",
        VALUED,
        {"held.csv": HELD + HELD[-22:]},
    ),
    Case(
        "bases/rates",
        "whole_curves",
        r"b, mortality \(male\) lacks 1 ages",
        "sources: {given: {kind: rates, path: rates.csv}, holed: {kind: rates, path: holed.csv}}\n"
        "tables: {q: {start_from: given}}\nbases: {b: {mortality: holed}}",
        {"holed.csv": csv(rates().query("age != 40"))},
    ),
    Case(
        "control/unisex_control",
        "figures_finite",
        "row 1 has an infinite",
        VALUED,
        fault=changing(benefit=lambda old: old * float("inf")),
    ),
    Case(
        "top/top_up",
        "valued_as_meant",
        "mortality closes with a rate of 1 at 59",
        VALUED,
        {"rates.csv": csv(rates().query("age < 60").eval("rate = rate.where(age < 59, 1)"))},
        blocking=False,
    ),
    Case(
        "q/second_order",
        "late_claims_years",
        "the factor is that of 2020-2021",
        GIVEN.replace("csv}}", "csv}, t: {kind: triangle, path: t.csv}}")
        + "    second_order: [late_claims: {triangle: t}]",
        {"t.csv": "year,report_lag,events\n2020,0,5\n2020,1,1\n2021,0,5\n"},
        blocking=False,
    ),
    Case(
        "release",
        "keys_effective",
        "bases.b.zillmer_years has no effect; it goes with `zillmer`",
        GIVEN + "bases: {b: {mortality: given, zillmer_years: 5}}",
        blocking=False,
    ),
    Case("control/unisex_control", "unisex_reserve_sufficient", "total: the unisex reserve falls short", VALUED),
    Case("top/top_up", "zillmer_limit", "as declared: 1 contracts, up to", VALUED, blocking=False),
    Case(
        "release",
        "drift",
        r"q, second order, male, age 40 goes from 0.00183 to 0.001828",
        GIVEN + "drift: {rates: 0.0001}",
        {
            "other/study.yaml": f"format: 1\nname: test\n{GIVEN}",
            "other/rates.csv": with_cell("rate", 0.00183, frame=rates()),
        },
        prepare=lambda session, plan: derive(plan.file.folder / "other", plan.workspace.root),
    ),
    Case(
        "q/second_order",
        "tail_supported",
        "male, age 90: chance alone can move the tail by a factor of",
        SMALL + "checks: {tail_error: 0.01}",
    ),
    Case(
        "a/uncertainty",
        "draws_derived",
        "of 20 redraws fail or give impossible rates",
        "sources: {pool: {kind: cells, path: pool.csv}}\nanalyses: {a: {kind: uncertainty, table: q, draws: 20}}\n"
        "tables: {q: {experience: pool, second_order: [whittaker_henderson: {order: 3, smoothing: 0.02}]}}",
        {"pool.csv": csv(cells(exposure=1000).assign(events=2))},
        blocking=False,
    ),
    Case(
        "given/trend",
        "trend_sign",
        "the rates would rise from year to year at 41 of 41 ages",
        "sources: {given: {kind: trend, path: trend.csv}, base: {kind: rates, path: rates.csv}}\n"
        "tables: {q: {start_from: base, second_order: "
        "[generation: {base_year: 2000, birth_years: [1970, 1970], trend: given}]}}",
        {"trend.csv": csv(rates(sexes=["male"]).assign(trend=-0.01).drop(columns="rate"))},
        blocking=False,
    ),
    Case(
        "q/extrapolated",
        "meanings_agree",
        "is of lapse, but the table of death",
        "sources: {a: {kind: rates, path: rates.csv, event: death}, b: {kind: rates, path: rates.csv, event: lapse}}\n"
        "tables: {q: {start_from: a, second_order: [splice: {with: b, above: 60}]}}",
        blocking=False,
    ),
    *(
        Case(
            stage,
            check,
            message,
            GIVEN.replace("csv}}", "csv}, t: {kind: triangle, path: t.csv}}")
            + "    second_order: [late_claims: {triangle: t}]",
            {"t.csv": f"year,report_lag,events\n{rows}"},
            blocking=False,
        )
        for stage, check, message, rows in [
            ("q/second_order", "run_off_seen", "still coming in", "2020,0,5\n2020,1,1\n2021,0,5\n"),
            ("t/triangle", "triangle_as_meant", "cumulated", "2020,0,5\n2020,1,6\n2020,2,6\n"),
            ("t/triangle", "triangle_as_meant", "as if they were months", "2020,12,5\n2020,24,1\n"),
            ("t/triangle", "triangle_as_meant", "first lags of 2019", "2019,1,4\n2020,0,50\n2020,1,4\n"),
        ]
    ),
    Case(
        "release",
        "near_later_release",
        "Look at this backfill",
        GIVEN + "\ndrift: {}",
        {"other/study.yaml": f"format: 1\nname: test\n{GIVEN}", "other/rates.csv": csv(rates(factor=2))},
        prepare=lambda session, plan: derive(plan.file.folder / "other", plan.workspace.root, year=plan.year + 1),
        blocking=False,
    ),
    Case(
        "release",
        "tables_kept",
        "release 2026.1 came from another study file, and its table 'p' would be gone",
        GIVEN,
        {"other/study.yaml": f"format: 1\nname: test\n{GIVEN.replace('q:', 'p:')}", "other/rates.csv": csv(rates())},
        prepare=lambda session, plan: derive(plan.file.folder / "other", plan.workspace.root),
    ),
    Case(
        "release",
        "not_withdrawn",
        "these are the rates of release 2026.1, which was withdrawn",
        GIVEN,
        prepare=lambda session, plan: withdrawn(plan.file.folder, plan),
    ),
    Case(
        "theirs/rates",
        "release_in_use",
        "other 2026.1 was withdrawn on .*: Falsch",
        "sources: {theirs: {kind: study, study: other, table: q, version: '2026.1'}}\n"
        "tables: {q: {start_from: theirs}}",
        {"other/study.yaml": f"format: 1\nname: other\n{GIVEN}", "other/rates.csv": csv(rates())},
        blocking=False,
        prepare=lambda session, plan: withdrawn(plan.file.folder / "other", plan),
    ),
]
