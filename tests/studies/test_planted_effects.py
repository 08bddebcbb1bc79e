"""Each analysis finds an effect that was put into a simulated pool, and none where there is none."""

import numpy as np
import pandas as pd
import pytest

from support.studies import cells, csv, derive_text, rates, true_rate
from support.valuing import valued

STUDY = """
simulation:
  seed: 3
  policies: 60000
  companies: 1
  formats: parquet
  window: &window {from: 2011-01-01, to: 2015-12-31}
  entry_ages: [30, 55]
  end_ages: [55, 60, 65]
  male_share: 0.7
  truth: {mortality: truth}
  before_expiry: [0.4, 0.7]
  characteristics:
    job: {desk: {share: 0.7}, site: {share: 0.3, level: 2}}
    colour: {red: {share: 0.5}, blue: {share: 0.5}}
sources:
  truth: {kind: rates, path: rates.csv}
  pool: {kind: records, data: simulated, path: $simulation/policies, window: *window, events: death}
tables:
  q:
    experience: &early {source: pool, ages: [30, 52]}
    start_from: truth
    second_order: [calibrate: {sex: male}, derive_sex: {sex: female, from: male, factor: estimated}]
analyses:
  expiry:
    {kind: actual_to_expected, experience: pool, against: q, by: years_to_expiry, last_duration: 4,
     confidence: 0.999, min_events: 10}
  together: {kind: relativities, experience: *early, by: [job, colour], base: {colour: red}, confidence: 0.999}
  jobs: &ratios
    kind: ratios
    age_groups: 20
    confidence: 0.999
    experience: {<<: *early, filters: [{column: job, values: site}]}
    over: {<<: *early, filters: [{column: job, values: desk}]}
  colours:
    <<: *ratios
    experience: {<<: *early, filters: [{column: colour, values: red}]}
    over: {<<: *early, filters: [{column: colour, values: blue}]}
  shares: {kind: composition, experience: *early, by: colour}
"""
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory"), pytest.mark.xdist_group("planted")]


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    return derive_text(tmp_path_factory.mktemp("planted"), STUDY, {"rates.csv": csv(rates(range(20, 71), factor=2))})


def holds(rows, truth):
    return len(rows) and ((rows["lower"] <= truth) & (truth <= rows["upper"])).all()


def test_the_fall_before_expiry(pool):
    rows = pool.release.frame("analysis_expiry").set_index("years_to_expiry").loc[["1", "2", "3", "4+"]]
    assert holds(rows, np.array([0.4, 0.7, 1, 1]) * rows["actual_to_expected"]["4+"]) and rows["upper"]["1"] < 1


def test_relativities(pool):
    rows = pool.release.frame("analysis_together").set_index("level").loc[["desk", "site", "red", "blue"]]
    assert holds(rows, [1, 2, 1, 1]) and rows["lower"]["site"] > 1


def test_ratios_of_raw_rates(pool):
    jobs, colours = pool.release.frame("analysis_jobs"), pool.release.frame("analysis_colours")
    jobs, colours = jobs.query("remark.isna()"), colours.query("remark.isna()")
    assert holds(jobs, 2) and holds(colours, 1) and (jobs["lower"] > 1).sum() >= 2


def test_composition(pool):
    rows, lives = (
        pool.release.frame("analysis_shares"),
        pool.stored("pool__cells").query("30 <= age <= 52 and colour == 'red'"),
    )
    assert list(rows["exposure_share"]) == pytest.approx([0.5, 0.5], abs=0.01)
    assert list(rows["observed_male_share"]) == pytest.approx([0.7, 0.7], abs=0.015)
    age = np.average(lives["age"], weights=lives["central_exposure"])
    assert rows.set_index("level")["mean_age"]["red"] == pytest.approx(age)


def test_one_sex_as_a_factor_of_the_other(pool):
    found = pool.step("q", "derive_sex")["curves"][0]["fitted"]
    assert found["factor"] == pytest.approx(0.6, rel=3.5 / np.sqrt(found["actual"]))


@pytest.mark.parametrize("spread", [0, 0.2])
def test_companies_get_credibility_only_if_they_differ(tmp_path, spread):
    random, levels = np.random.default_rng(1), 1 + spread * np.linspace(-1, 1, 12)
    rows = pd.concat(
        cells().assign(company=f"Firm {n}", year=year, level=level)
        for n, level in enumerate(levels)
        for year in range(2011, 2017)
    )
    rows = rows.assign(exposure=1000, events=random.poisson(1000 * rows["level"] * true_rate(rows["sex"], rows["age"])))
    text = "sources: {pool: {kind: cells, path: pool.csv}}\ntables: {q: {experience: pool}}\n"
    text += "analyses: {a: {kind: credibility, experience: pool}}"
    study = derive_text(tmp_path, text, {"pool.csv": csv(rows.drop(columns="level"))})
    found, own = study.lineage["results"]["a"]["found"], study.release.frame("analysis_a")
    assert found["between_variance"] == pytest.approx(np.var(levels, ddof=1), rel=0.25, abs=5e-4)
    assert list(own["credible_ratio"]) == pytest.approx(levels, abs=0.05) and list(own["company"]) == [
        str(n + 1) for n in range(12)
    ]


def select(last, factor=1.0):
    return pd.concat(
        rates(factor=5 / duration * (factor if duration == last else 1)).assign(duration=duration)
        for duration in range(1, last + 1)
    )


@pytest.mark.parametrize("planted", [1, 2])
def test_the_reduction_of_an_ultimate_table_and_the_lower_of_two_levels(tmp_path, planted):
    pool = select(2, 1 / planted).assign(exposure=1e5).eval("events = exposure * rate").drop(columns="rate")
    study = derive_text(
        tmp_path,
        """
sources:
  right: {kind: rates, path: right.csv}
  high: {kind: rates, path: high.csv}
  pool: {kind: cells, path: pool.csv}
tables:
  q:
    start_from: high
    second_order:
      - match_annuities:
          {like: right, mortality: right, knots: [40, 55], entry_ages: [30, 40, 50], end_age: 65, interest: 0.01}
  lower: {experience: pool, start_from: right, second_order: [calibrate: {per: table, or_lower_in: 2}]}
""",
        {"right.csv": csv(select(2)), "high.csv": csv(select(2, planted)), "pool.csv": csv(pool)},
    )
    assert study.table("q")["second_order"].sum() == pytest.approx(select(2)["rate"].sum(), rel=1e-3)
    assert study.step("lower", "calibrate")["curves"][0]["fitted"]["factor"] == pytest.approx(1 / planted, rel=1e-3)


def test_claims_in_payment_and_annuity_ratios_are_those_of_single_valuations(tmp_path):
    claims = pd.DataFrame(
        {"id": range(4), "product": "disability", "sex": ["male", "female"] * 2, "entry_age": 30, "end_age": 60}
    )
    claims = claims.assign(elapsed=[5, 10, 20, 27], claim_duration=[1, 2, 7, 3], benefit=[1, 2, 3, 4])
    study = derive_text(
        tmp_path,
        """
sources:
  low: {kind: rates, path: low.csv}
  high: {kind: rates, path: high.csv}
  held: {kind: contracts, path: held.csv}
tables: {q: {start_from: low}}
bases:
  old: &old {mortality: low, incidence: low, reactivation: high, disabled_mortality: low}
  new: {<<: *old, reactivation: low}
valuations:
  grid: &grid {kind: claims_top_up, contracts: held, old: old, new: new, interests: [0.01, 0.04], end_ages: [55, 65]}
  none: {<<: *grid, new: old}
  years: {kind: annuity_ratios, old: old, new: new, interest: 0.01,
          sexes: male, entry_ages: 40, end_ages: 60, claim_years: [1, 3]}
""",
        {"low.csv": csv(select(2)), "high.csv": csv(select(2, 3)), "held.csv": csv(claims)},
    )

    def ratio(rows, interest, **columns):
        old, new = (valued(study, rows, interest, basis, **columns)["reserve"].sum() for basis in ("old", "new"))
        return new / old

    grid = study.release.frame("valuation_grid").set_index(["sex", "interest", "end_age"])["top_up_factor"]
    assert len(grid) == 12 and (grid > 1).all() and (study.release.frame("valuation_none")["top_up_factor"] == 1).all()
    assert grid["total", 0.04, 55] == pytest.approx(ratio(claims[:3], 0.04, end_age=55))
    assert grid["female", 0.01, 65] == pytest.approx(ratio(claims[1::2], 0.01, end_age=65))
    third = ratio(claims[:1], 0.01, entry_age=40, elapsed=2, claim_duration=3)
    assert study.release.frame("valuation_years")["top_up_factor"][1] == pytest.approx(third)
