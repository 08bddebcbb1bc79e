import pandas as pd
import pytest

from tafelwerk.recipe.analysis.ratios import Ratios, raw_ratios
from tafelwerk.recipe.tables.experience import at_middle_ages

KEY_CASES = """
- {model: Ratios, at: analyses.a, keys: {over: {source: pool, ages: [40, 50]}, age_groups: 10, min_events: 99999,
    confidence: 0.9},
   study: {<<: *cells, analyses: {a: {kind: ratios, experience: pool, over: pool}}}}
"""
BY_TEN = Ratios.model_validate({"kind": "ratios", "experience": "a", "over": "b", "age_groups": 10})


def in_bands(*bands):
    """All of one mortality, which rises by a tenth with each age."""
    cells = pd.DataFrame(bands, columns=["age_from", "age_to"])
    events = [sum(100 * 1.1 ** (age - 40) for age in range(first, last + 1)) for first, last in bands]
    return at_middle_ages(cells.assign(sex="male", events=events).eval("exposure = 1e5 * (age_to - age_from + 1)"))


def single(first, last):
    return [(age, age) for age in range(first, last + 1)]


@pytest.mark.parametrize(
    "other",
    [single(40, 59), single(42, 59), single(40, 57), [*single(40, 42), (43, 46), *single(47, 48), (50, 59)]],
)
@pytest.mark.parametrize("is_swapped", [False, True])
def test_one_mortality_has_the_ratio_1_however_its_ages_are_banded(other, is_swapped):
    sides = [in_bands((40, 44), (45, 49), (50, 54), (55, 59)), in_bands(*other)]
    ratios = raw_ratios(*(sides[::-1] if is_swapped else sides), BY_TEN)["ratio"]
    assert len(ratios) and ratios.to_numpy() == pytest.approx(1)
