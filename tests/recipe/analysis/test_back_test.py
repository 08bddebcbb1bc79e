import pandas as pd
import pytest

from support.studies import cells
from tafelwerk.recipe.analysis.back_test import BackTest, back_test

KEY_CASES = """
- {model: BackTest, at: analyses.a, keys: {years: [2011, 2016], models: log_linear, confidence: 0.5, draws: 21,
    seed: 2},
   study: {<<: *cells, sources: {pool: {kind: cells, path: years.csv}},
           analyses: {a: {kind: back_test, experience: pool, years: [2011, 2017], models: cbd, draws: 20}}}}
"""


def test_a_line_through_logarithms_predicts_a_steady_improvement_exactly():
    pool = cells(range(60, 70), sexes=["male"]).merge(pd.DataFrame({"year": range(2011, 2019)}), "cross")
    pool = pool.eval("events = events * 0.98 ** (year - 2011)")
    pool = pool.assign(central_exposure=pool["exposure"], age_from=pool["age"], age_to=pool["age"])
    keys = {"kind": "back_test", "experience": "pool", "years": [2011, 2016], "models": "log_linear"}
    table = back_test(pool, BackTest.model_validate(keys))
    assert table["year"].dropna().tolist() == [2017, 2018]
    assert table["actual_to_expected"].to_numpy() == pytest.approx(1)
