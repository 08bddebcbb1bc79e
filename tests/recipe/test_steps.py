import pytest

from support.steps import FEMALE, MALE, applied, curve, rates_after
from tafelwerk.recipe.curves import Curve
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.steps import STEPS


def test_parameters_are_keyed_by_sex_and_duration():
    table = {Curve(sex, duration): curve(40, [0.1]) for sex in ("male", "female") for duration in (1, 2, 3)}
    after = applied("[scale: {factor: {male: {1: 2, '2+': 3}, female: 4}}]", table).table
    assert [frame["rate"][40] for frame in after.values()] == [0.2, 0.3, 0.3, 0.4, 0.4, 0.4]


def test_curve_without_a_value_is_an_error():
    with pytest.raises(StudyError, match="no value for female"):
        applied("[scale: {factor: {male: 2}}]", {MALE: curve(40, [0.1]), FEMALE: curve(40, [0.1])})


def test_record_holds_every_parameter_with_its_default():
    record = applied("[gompertz: {support: [40, 42], ages: [43, 44]}]", {MALE: curve(40, [0.1, 0.2, 0.3])}).records[0]
    assert set(record["curves"][0]["parameters"]) == set(STEPS["gompertz"].model_fields) - {"sex", "duration"}
    assert len(record["curves"][0]["fitted"]["coefficients"]) == 2


def test_closest_splice_age_goes_to_the_other_table():
    other = {MALE: curve(38, [0.01, 0.01, 0.02, 0.11, 0.5, 0.6, 0.41, 0.9, 0.95])}
    text = "[splice: {with: other, below: {closest: [40, 42]}, above: {closest: [43, 45]}}]"
    after = rates_after(text, [0.05, 0.1, 0.2, 0.3, 0.4, 0.5], other=other)
    assert list(after.values()) == [0.01, 0.01, 0.02, 0.11, 0.2, 0.3, 0.41, 0.9, 0.95]


def test_splice_names_the_age_that_the_other_table_lacks():
    with pytest.raises(DataError, match="'other' has no value at age 42"):
        rates_after("[splice: {with: other, above: 41}]", [0.1, 0.2], other={MALE: curve(43, [0.5])})


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("monotonise", [0.2, 0.2, 0.3, 0.3]),
        ("monotonise: {by: lowering}", [0.1, 0.1, 0.25, 0.25]),
        ("monotonise: {direction: decreasing}", [0.3, 0.3, 0.3, 0.25]),
        ("close: {age: 42}", [0.2, 0.1, 1]),
        ("override: {age: 41, rate: 0.7, reason: misprint}", [0.2, 0.7, 0.3, 0.25]),
        ("scale: {factor: 2, ages: [41, 42]}", [0.2, 0.2, 0.6, 0.25]),
    ],
)
def test_adjustments(step, expected):
    assert list(rates_after(f"[{step}]", [0.2, 0.1, 0.3, 0.25]).values()) == expected


def test_origin_is_the_step_that_gave_the_shape():
    after = applied("[close: {age: 42}, scale: {factor: 0.5}]", {MALE: curve(40, [0.2, 0.4])}).table[MALE]
    assert after[["rate", "origin"]].to_numpy().tolist() == [[0.1, "input"], [0.2, "input"], [1, "close"]]
