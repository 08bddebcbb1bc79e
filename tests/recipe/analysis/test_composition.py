import pandas as pd

from tafelwerk.recipe.analysis.composition import composition
from tafelwerk.recipe.analysis.levels import spelt_levels

KEY_CASES = """
- {model: Composition, at: analyses.a, keys: {by: year}, study: {<<: *cells, analyses: {a: {kind: composition,
    experience: pool, by: tariff}}}}
"""


def test_long_numbers_stay_levels_of_their_own():
    levels = spelt_levels(pd.Series([12345678.0, 12345679.0, 0.1]), "tariff", 10, {})
    assert list(levels) == ["12345678", "12345679", "0.1"]


def test_shares_go_by_time_at_risk_and_the_male_share_leaves_out_unisex_cells():
    rows = [("A", "male", 40, 10), ("A", "female", 50, 30), ("A", "unisex", 60, 40), ("B", "female", 30, 20)]
    pool = pd.DataFrame(rows, columns=["by tariff", "sex", "age_from", "central_exposure"]).eval("age_to = age_from")
    table = composition(pool, "tariff", {}, None)
    assert table.to_numpy().tolist() == [["A", 0.8, 0.25, 53.75], ["B", 0.2, 0, 30]]
