import numpy as np
import pytest

from support.steps import FEMALE, MALE, curve
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.valuation.life_tables import life_tables


@pytest.mark.parametrize(("first_age", "years"), [(98, [1.25, 1, 0.5]), (68, [np.nan] * 3)])
def test_a_table_that_closes_with_its_cover_has_no_life_expectancy(first_age, years):
    table = life_tables({MALE: curve(first_age, [0.5, 0.5, 1])}, 0)
    assert list(table["life_expectancy"]) == pytest.approx(years, nan_ok=True)
    assert list(table["Nx"]) == [175_000, 75_000, 25_000]


def test_each_sex_has_its_own_last_expectancy():
    table = life_tables(dict.fromkeys((MALE, FEMALE), curve(99, [0.5, 0.5])), 0, {"male": 1, "female": 2})
    assert list(table["life_expectancy"]) == [1.25, 1, 1.75, 2]


def test_each_sex_has_its_own_last_duration():
    rates = {Curve("male", 2): 0.2, Curve("male", 1): 0.1, Curve("female", 1): 0.3}
    table = life_tables({each: curve(40, [rate]) for each, rate in rates.items()}, 0)
    assert table.set_index("sex")["rate"].to_dict() == {"male": 0.2, "female": 0.3}
