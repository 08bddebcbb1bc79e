"""Keep single persons' sums out of a release that is weighted by amount."""

import pandas as pd

from tafelwerk.recipe.curves import CELL
from tafelwerk.recipe.records import CurveRecord, FilterRecord, StepRecord, Totals
from tafelwerk.release.lineage import SourceFindings

_RAW_STEPS = ("exposure", "events", "raw")
_SUMS = ("actual", "expected", "reported", "ultimate")
"""What steps record of their fit in the experience's own unit."""


def is_few(count: pd.Series, least: int) -> pd.Series:
    return (count > 1e-9) & (count < least)


def is_thin(cells: pd.DataFrame, least: int) -> pd.Series:
    """Cells with so few events, or so few lives, that their amount is nearly one person's."""
    # Lives without a count of events are those of a model portfolio, and not the ones behind the amounts.
    has_few = is_few(cells["event_count"], least) | (is_few(cells["lives"], least) & cells["event_count"].notna())
    return (
        has_few
        | _is_uncounted(cells["event_count"], cells["events"])
        | _is_uncounted(cells["lives"], cells["exposure"])
    )


def _is_uncounted(count: pd.Series, amount: pd.Series) -> pd.Series:
    """Where persons are counted, a contract can have an amount in a cell in which its person does not count."""
    return (count.abs() <= 1e-9) & (amount.abs() >= 0.005)


def cells_to_withhold(own: pd.DataFrame, others: list[pd.DataFrame], least: int) -> pd.DataFrame:
    """The thin cells of a table's experience, and those whose difference to another table's would be thin."""
    hidden = is_thin(own, least)
    for other in others:
        thin = other[is_thin(other, least)]
        if len(own) != len(other) or not own[CELL].equals(other[CELL]):
            for first, last in set(zip(thin["age_from"], thin["age_to"], strict=True)):
                hidden |= (own["age_from"] <= last) & (own["age_to"] >= first)
        paired = own.merge(other, "left", CELL, suffixes=("", "_other")).set_index(own.index)
        for count, amount in (("event_count", "events"), ("lives", "exposure")):
            counts, amounts = (paired[name] - paired[f"{name}_other"] for name in (count, amount))
            hidden |= (is_few(counts.abs(), least) | _is_uncounted(counts, amounts)) & own["event_count"].notna()
    return own.loc[hidden, [*CELL, "rate"]]


def _raw_rates(rows: pd.DataFrame, hidden: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """For each row: whether its cell is withheld, and that cell's raw rate."""
    keys = ["table_name", *CELL]
    found = rows[keys].merge(hidden.assign(is_hidden=True), "left", keys).set_index(rows.index)
    return found["is_hidden"].notna(), found["rate"]


def steps_without(steps: pd.DataFrame, hidden: pd.DataFrame) -> pd.DataFrame:
    """A step that leaves a cell alone repeats its raw rate. The last step's value is the published rate, and stays."""
    is_hidden, raw = _raw_rates(steps, hidden)
    is_last = ~steps.duplicated(["table_name", *CELL], keep="last")
    repeats = (steps["value"] == raw) & ~is_last
    return steps.assign(value=steps["value"].mask(is_hidden & (steps["step"].isin(_RAW_STEPS) | repeats)))


def fits_without(fits: pd.DataFrame, hidden: pd.DataFrame) -> pd.DataFrame:
    is_hidden, _ = _raw_rates(fits, hidden)
    return fits.assign(**{name: fits[name].mask(is_hidden) for name in ("observed", "residual")})


def _without_amounts(totals: Totals) -> Totals:
    return {name: None if name.endswith("_amount") else total for name, total in totals.items()}


def filters_without_amounts(filters: list[FilterRecord]) -> list[FilterRecord]:
    """The total less the published cells would give the withheld ones back."""
    return [
        {**each, "before": _without_amounts(each["before"]), "after": _without_amounts(each["after"])}
        for each in filters
    ]


def without_amount_totals(source: SourceFindings) -> SourceFindings:
    cleaned = source.copy()
    cleaned["filters"] = filters_without_amounts(source["filters"])
    if "totals" in source:
        cleaned["totals"] = _without_amounts(source["totals"])
    return cleaned


def step_without_sums(step: StepRecord, cells: int) -> StepRecord:
    if step["step"] == "raw":
        return {**step, "withheld": cells}
    if step["step"] in _RAW_STEPS:
        return {**step, "total": None}
    uses: list[CurveRecord] = [
        {**use, "fitted": {name: None if name in _SUMS else value for name, value in use["fitted"].items()}}
        for use in step.get("curves", ())
    ]
    return {**step, "curves": uses} if uses else step
