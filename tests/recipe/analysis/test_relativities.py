import pandas as pd
import pytest

from tafelwerk.recipe.analysis.relativities import Relativities, relativities

KEY_CASES = """
- {model: Relativities, at: analyses.a, keys: {by: tariff, base: {tariff: 2, duration: 2}, last_duration: 2,
    min_events: 99999, confidence: 0.9},
   study: {<<: *cells, analyses: {a: {kind: relativities, experience: pool, by: [tariff, duration],
       base: {tariff: 1}}}}}
"""


def test_factors_that_multiply_are_told_apart_although_their_levels_go_together():
    rows = [("A", "no", 9000, 1), ("A", "yes", 1000, 3), ("B", "no", 1000, 2), ("B", "yes", 5000, 6)]
    pool = pd.DataFrame(rows, columns=["by tariff", "by smoker", "central_exposure", "risk"])
    pool = pool.assign(sex="male", age=40).eval("events = central_exposure * risk / 100")
    declared = Relativities.model_validate({"kind": "relativities", "experience": "pool", "by": ["tariff", "smoker"]})
    table, _ = relativities(pool, declared, {})
    assert table.set_index("level")["factor"].to_dict() == pytest.approx({"A": 1, "B": 2, "no": 1, "yes": 3})
