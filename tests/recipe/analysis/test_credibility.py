import pandas as pd
import pytest

from tafelwerk.recipe.analysis.credibility import group_credibility

KEY_CASES = """
- {model: GroupCredibility, at: analyses.a, keys: {by: duration, against: given},
   study: {<<: *loaded, analyses: {a: {kind: credibility, experience: pool, by: tariff, against: q}}}}
"""


def test_a_year_counts_by_its_expected_events():
    rows = [("A", 2011, 10, 10), ("A", 2012, 60, 30), ("B", 2011, 100, 20), ("B", 2012, 100, 20)]
    table, found = group_credibility(
        pd.DataFrame(rows, columns=["by tariff", "by year", "events", "expected"]), "tariff"
    )
    assert table["actual_to_expected"].tolist() == [1.75, 5]
    assert found["within_variance"] == pytest.approx((10 * 0.75**2 + 30 * 0.25**2) / 2)
