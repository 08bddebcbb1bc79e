import pytest

from support.studies import derive_text
from tafelwerk.recipe.study_file import BUNDLED

KEY_CASES = """
- {model: SafetyLevel, study: *safety, at: analyses.a, keys: {portfolios: [{name: small, lives: 900, ages: [40, 50]}],
    loading: 0.5}}
- {model: OfTable, study: *safety, at: analyses.a, refused: {table: given}}
- {model: Portfolio, study: *safety, at: analyses.a.portfolios.0, labels: [name], keys: {lives: 900, source: pool,
    ages: [40, 60], male_share: 0.9}}
"""
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_memory")]


def test_safety_levels_of_dav_2008_t(tmp_path):
    text = """
sources: {pool: {kind: cells, path: experience.csv}, official: {kind: rates, path: printed_rates.csv}}
tables: {q: {start_from: official}}
analyses:
  safety:
    kind: safety_level
    table: q
    loading: 0.074
    portfolios:
      - {name: twenties, lives: 200000, ages: [20, 29]}
      - {name: thirties, lives: 200000, ages: [30, 39]}
      - {name: forties, lives: 200000, ages: [40, 49]}
      - {name: fifties, lives: 200000, ages: [50, 59]}
      - {name: pool, lives: 200000, source: pool}
"""
    files = {name: (BUNDLED / "dav2008t" / name).read_bytes() for name in ("experience.csv", "printed_rates.csv")}
    levels = derive_text(tmp_path, text, files).release.frame("analysis_safety")["safety_level"]
    assert (100 * levels).round(1).tolist() == [75.7, 77.6, 89.5, 98.0, 99.3]
