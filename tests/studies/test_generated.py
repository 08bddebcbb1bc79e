"""What must hold in every study."""

from dataclasses import replace
from functools import cache
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from support.generated import REPORTED_UNTIL, TRIANGLE, draw_study

pytestmark = pytest.mark.parametrize(
    "seed",
    [pytest.param(seed, marks=[pytest.mark.slow, pytest.mark.xdist_group(f"drawn {seed}")]) for seed in range(12)],
)


@pytest.fixture(scope="module")
def as_drawn(tmp_path_factory, in_memory):
    return cache(lambda seed: (drawn := draw_study(seed), drawn.derive(tmp_path_factory.mktemp("drawn"))))


def figures(derived):
    return {path.name: path.read_bytes() for path in derived.folder.glob("*.parquet")}


def disturbed(data, rows):
    """Other events in these rows. Among records, they are reported late too."""
    if "reported" in data:
        changed = {"events": 1, "reported": np.minimum(data["year"] + 2, REPORTED_UNTIL)}
        rows = rows & (data.index % 3 == 0)
    else:
        changed = {
            name: data[name] * (7 if "events" in name else 1 + data["duration"] ** 2)
            for name in data.filter(regex="^e")
        }
    return data.assign(**{name: data[name].mask(rows, values) for name, values in changed.items()})


def backwards(declared):
    if isinstance(declared, dict):
        return {key: backwards(declared[key]) for key in reversed(declared)}
    return list(map(backwards, declared)) if isinstance(declared, list) else declared


def test_data_outside_the_declared_ages_years_and_filters_change_nothing(seed, as_drawn, tmp_path):
    drawn, derived = as_drawn(seed)
    assert figures(drawn.with_data(disturbed(drawn.data, ~drawn.is_inside())).derive(tmp_path)) == figures(derived)


def test_the_order_of_keys_and_rows_and_the_split_into_files_change_nothing(seed, as_drawn, tmp_path):
    drawn, derived = as_drawn(seed)
    study = backwards(drawn.study) | {"tables": {name: backwards(each) for name, each in drawn.study["tables"].items()}}
    again = replace(drawn, study=study, data=drawn.data.sample(frac=1, random_state=seed), parts=2).derive(tmp_path)
    for name in figures(derived):
        own, theirs = (each.release.frame(name.removesuffix(".parquet")) for each in (again, derived))
        pd.testing.assert_frame_equal(own, theirs, rtol=1e-7)


def test_one_sex_s_data_leave_the_other_alone_unless_a_key_joins_them(seed, as_drawn, tmp_path):
    drawn, derived = as_drawn(seed)
    again = drawn.with_data(disturbed(drawn.data, drawn.data["sex"] == "female")).derive(tmp_path)
    assert not again.curve("q", "female").equals(derived.curve("q", "female"))
    for order, is_joined in drawn.joins_sexes.items():
        assert is_joined or again.curve("loaded", order=order).equals(derived.curve("loaded", order=order))


def with_rates(cells, rates):
    """The cells beside the rates that apply to them."""
    last = rates["duration"].max()
    if pd.isna(last):
        return cells.merge(rates.drop(columns="duration"), on=["sex", "age"])
    return cells.assign(duration=cells["duration"].clip(upper=last)).merge(rates, on=["sex", "age", "duration"])


def late_claims_factor(drawn, declared):
    """By chain ladder, step by step."""
    if "factor" in declared:
        return declared["factor"]
    reports = TRIANGLE
    if "triangle" not in declared:
        reports = drawn.data[drawn.is_inside()].query("35 <= age <= 53").eval("report_lag = reported - year")

    def known(years, lag):
        return reports["events"][reports["year"].isin(years) & (reports["report_lag"] <= lag)].sum()

    ultimate = 0.0
    for year in drawn.years:
        claims = known([year], 9)
        for lag in range(REPORTED_UNTIL - year, REPORTED_UNTIL - reports["year"].min()):
            older = range(2000, REPORTED_UNTIL - lag)
            claims *= known(older, lag + 1) / known(older, lag)
        ultimate += claims
    return ultimate / known(drawn.years, 9)


def test_the_lineage_s_totals_are_those_of_the_declared_data(seed, as_drawn):
    drawn, derived = as_drawn(seed)
    table, inside = drawn.study["tables"]["q"], drawn.data[drawn.is_inside()]
    steps = {key: value for step in table["second_order"] for key, value in step.items()}
    suffix = "_amount" if "weighting" in table["experience"] else ""
    exposure, events = f"exposure{suffix}", f"events{suffix}"
    assert derived.step("q", "exposure")["total"] == pytest.approx(inside[exposure].sum())
    assert derived.step("q", "events")["total"] == pytest.approx(inside[events].sum())

    late = late_claims_factor(drawn, steps["late_claims"]) if "late_claims" in steps else 1.0
    if "late_claims" in steps:
        assert derived.step("q", "late_claims")["curves"][0]["fitted"].get("factor", 1.05) == pytest.approx(late)
    cells = with_rates(inside, derived.table("q"))
    if "calibrate" in steps:
        assert (cells[exposure] * cells["second_order"]).sum() == pytest.approx(late * cells[events].sum())

    fluctuation, used = drawn.study["tables"]["loaded"]["loading"]["fluctuation"], derived.step("loaded", "loading")
    lives = cells["exposure"] / cells["exposure"].sum()
    if "male_share" in fluctuation:
        lives = cells["sex"].map({"male": 0.7, "female": 0.3}) * lives / lives.groupby(cells["sex"]).transform("sum")
    lives = 200_000 * lives.where((cells["sex"] == "male") | ("per_sex" not in fluctuation), 0.0)
    rate, quantile = cells["second_order"], NormalDist().inv_cdf(fluctuation.get("confidence", 0.95))
    loading = quantile * np.sqrt((lives * rate * (1 - rate)).sum()) / (lives * rate).sum()
    assert used["curves"][0]["fitted"]["fluctuation"] == pytest.approx(loading)

    compared = derived.release.frame("analysis_own")
    assert compared["actual"].sum() == inside["events"].sum()
    # Each year has its own share of late claims, so the total moves a little with the exposure by year.
    expected = (cells["exposure"] * rate).sum() / late
    assert compared["expected"].sum() == pytest.approx(expected, rel=0.02 if "late_claims" in steps else 1e-9)
