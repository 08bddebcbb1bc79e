import pytest

from support.studies import cells, csv, derive_text

KEY_CASES = """
- model: Uncertainty
  study: &uncertain
    sources: {pool: *pool, given: *rates}
    tables: {q: {experience: {source: pool, durations: pooled}, start_from: given, second_order: [calibrate: {}],
        loading: *loading}}
    bases: {b: {mortality: q}}
    analyses: {a: {kind: uncertainty, table: q, draws: 20}}
  at: analyses.a
  keys: {draws: 21, confidence: 0.5, seed: 2}
  refused: {premium: {basis: c, products: term, sexes: male, entry_ages: 40, end_ages: 50, interest: 0}}
- {model: OfTable, study: *uncertain, at: analyses.a, refused: {table: given}}
- {model: Fluctuation, study: {<<: *uncertain, analyses: {}}, at: tables.q.loading.fluctuation,
    keys: {estimation: true}}
"""


@pytest.mark.slow
@pytest.mark.usefixtures("in_memory")
def test_the_band_of_raw_rates_is_that_of_poisson_counts(tmp_path):
    text = """
sources: {pool: {kind: cells, path: pool.csv}}
tables: {q: {experience: pool}}
analyses: {band: {kind: uncertainty, table: q, draws: 200, confidence: 0.9}}
"""
    pool = cells(range(40, 60)).assign(events=2500)
    band = derive_text(tmp_path, text, {"pool.csv": csv(pool)}).release.frame("analysis_band")
    # 2,500 events have a relative error of 2 %. The mean of 40 widths from 200 draws is good to about 1 %.
    assert ((band["upper"] - band["lower"]) / band["rate"]).mean() == pytest.approx(2 * 1.645 * 0.02, rel=0.05)
