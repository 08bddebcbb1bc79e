"""A/E by characteristic: the events observed against those that a table expects."""

from collections.abc import Sequence
from math import fsum
from typing import Any

import numpy as np
import pandas as pd

from tafelwerk.actuarial.poisson import graduate_poisson
from tafelwerk.actuarial.ratios import interval, selection_period
from tafelwerk.recipe.analysis.kinds import TO_EXPIRY, ActualToExpected, OfExperience
from tafelwerk.recipe.curves import Curves, matching_curve
from tafelwerk.recipe.errors import DataError, blame
from tafelwerk.recipe.scope import late_claims_in, rates_for, rows_by_curve

NAMING = ("company", "pool")
_SUMS = ("events", "expected", "events_amount", "expected_amount")


def provisional_table(experience: Curves) -> Curves:
    """Each curve smoothed automatically. On initial exposure, so that its expected events add up to the actual."""
    table = {}
    for curve, frame in experience.items():
        counts = frame[["event_count", "lives"]].reindex(range(frame.index[0], frame.index[-1] + 1), fill_value=0.0)
        with blame(f"the provisional table ({curve})"):
            fit = graduate_poisson(counts["event_count"].to_numpy(), counts["lives"].to_numpy())
        table[curve] = pd.DataFrame({"rate": np.exp(fit.log_hazard)}, counts.index)
    return table


def with_expected(
    cells: pd.DataFrame, table: Curves, name: str, declared: OfExperience, steps: Sequence[dict[str, Any]] = ()
) -> pd.DataFrame:
    """The cells at the declared ages, or else at the table's, with `expected` events.

    The late claims that `steps` added to the table are taken out again, because the events do not have them either.
    """
    parts = []
    for curve, positions in rows_by_curve(cells).items():
        served = curve._replace(sex="unisex") if all(each.sex == "unisex" for each in table) else curve
        rates = matching_curve(table, served, name)["rate"]
        first, last = declared.experience.for_curve(curve.sex, curve.duration).ages or rates.index[[0, -1]]
        rows = cells.iloc[positions]
        rows = rows[rows["age"].between(first, last)]
        rate = rates_for(rows, rows["age"].to_numpy(), rates, f"'{name}' ({curve})")
        years = rows.get("by year", pd.Series(0, rows.index))
        rate /= years.map({year: late_claims_in(steps, served, year) for year in years.unique()}).to_numpy(float)
        suffixes = [each for each in ("", "_amount") if f"events{each}" in rows]
        expected = {f"expected{each}": rows[f"exposure{each}"] * rate for each in suffixes}
        parts.append(rows.assign(**expected)[~np.isnan(rate)])
    if not sum(map(len, parts)):
        raise DataError(f"no cell lies at the ages of '{name}'")
    return pd.concat(parts)


def ratios(
    cells: pd.DataFrame, declared: ActualToExpected, amount_spread: float, order: dict[str, list[str]]
) -> pd.DataFrame:
    """One row for each group, with nothing withheld. `amount_spread` is the squared coefficient of variation."""
    keys = []
    for name in declared.by:
        values = (
            _years_to_expiry(cells).clip(upper=declared.last_duration) if name == TO_EXPIRY else cells[f"by {name}"]
        )
        if name in order:
            values = pd.Categorical(values, order[name])
        elif name in ("age", "duration"):
            values = (
                values.clip(upper=declared.last_duration)
                if name == "duration"
                else values // declared.age_groups * declared.age_groups
            )
        keys.append(pd.Series(values, cells.index, name=name))
    sums = cells[[name for name in _SUMS if name in cells]].groupby(keys, dropna=False, observed=True).agg(fsum)
    table = pd.DataFrame({"actual": sums["events"], "expected": sums["expected"]})
    for suffix in ("", "_amount") if declared.amounts else ("",):
        ratio = sums[f"events{suffix}"] / sums[f"expected{suffix}"].where(sums[f"expected{suffix}"] > 0)
        events = sums["events"] / (1 + amount_spread if suffix else 1)
        table[f"actual_to_expected{suffix}"] = ratio
        table[f"lower{suffix}"], table[f"upper{suffix}"] = interval(
            ratio.to_numpy(), events.to_numpy(), declared.confidence
        )
    return table.reset_index()


def _years_to_expiry(cells: pd.DataFrame) -> pd.Series:
    """1 in the last year of age before the end age. A contract without an end age has none."""
    end_age = pd.to_numeric(cells["by end_age"], errors="coerce")
    for value in cells["by end_age"][end_age.isna() & cells["by end_age"].notna()][:1]:
        raise DataError(f"the end_age '{value}' is not a number")
    return end_age - cells["age"]


def suggestions(table: pd.DataFrame, declared: ActualToExpected) -> dict[str, Any]:
    if declared.by != ["duration"] or table["duration"].tolist() != list(range(1, len(table) + 1)):
        return {}
    return {
        "selection_period": selection_period(
            table["actual"].to_numpy(), table["expected"].to_numpy(), declared.confidence
        )
    }


def for_publication(table: pd.DataFrame, declared: ActualToExpected, min_amount_events: int = 0) -> pd.DataFrame:
    """Groups as text, thin groups without figures, and companies by their rank alone."""
    table, is_thin = table.copy(), table["actual"] < declared.min_events
    figures = table.columns.drop(declared.by)
    for name in declared.by:
        table[name] = _ranked(table, name, is_thin) if name in NAMING else _spelt(table[name], name, declared)
    table.loc[table["actual"] < min_amount_events, [name for name in figures if name.endswith("_amount")]] = np.nan
    table.loc[is_thin, figures] = np.nan
    table["remark"] = pd.Series("withheld", table.index, "str").where(is_thin)
    if not (named := [name for name in declared.by if name in NAMING]):
        return table
    # A company's number of events would tell its size, and so its name.
    table = table.sort_values(named, kind="stable").drop(columns=["actual", "expected"])
    return table.astype(dict.fromkeys(named, "str")).reset_index(drop=True)


def _ranked(table: pd.DataFrame, name: str, is_thin: pd.Series) -> pd.Series:
    shown = table[["actual", "expected"]].mask(is_thin, axis=0).groupby(table[name]).sum()
    return table[name].map((shown["actual"] / shown["expected"]).rank(method="first", na_option="bottom").astype(int))


def _as_text(level: Any) -> str:
    if pd.isna(level):
        return "(empty)"
    # With fewer digits, two long tariff numbers would become one level.
    return level if isinstance(level, str) else f"{float(level):.15g}"


def _spelt(values: pd.Series, name: str, declared: ActualToExpected) -> pd.Series:
    def spell(value: Any) -> str:
        if name == "age" and declared.age_groups > 1 and pd.notna(value):
            return f"{value}-{value + declared.age_groups - 1}"
        if name in ("duration", TO_EXPIRY) and pd.notna(value) and value == declared.last_duration:
            return f"{value}+"
        return _as_text(value)

    return values.astype(object).map(spell).astype("str")


def spelt_levels(values: pd.Series, name: str, last_duration: int, bands: dict[str, list[str]]) -> pd.Categorical:
    """A characteristic's values as text, in their own order."""

    def spell(value: Any) -> str:
        if name == "duration" and pd.notna(value) and value >= last_duration:
            return f"{last_duration}+"
        return _as_text(value)

    order = [*bands.get(name, ()), *map(spell, values.drop_duplicates().sort_values())]
    return pd.Categorical(values.astype(object).map(spell), list(dict.fromkeys(order)))
