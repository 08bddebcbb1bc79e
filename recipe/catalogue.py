"""Every column that a stage or a release holds. The checks, the Dagster UI and datapackage.json all read this."""

from tafelwerk.recipe.columns import COLUMNS, ColumnSpec, Heading, headings
from tafelwerk.recipe.kinds import RESULTS

RATES = ("table_name", "sex", "age", "duration", "birth_year", "second_order", "first_order", "origin")
STEPS = ("table_name", "sex", "age", "duration", "birth_year", "step_number", "step", "value")
FITS = (*STEPS[:6], "observed", "graduated", "lower", "upper", "residual")

_SHARED_HEADINGS = {
    **headings(
        "text",
        product="Product",
        sex="Sex",
        age="Age",
        duration="Duration",
        year="Calendar year",
        company="Company",
        pool="Pool",
        entry_age="Entry age",
        end_age="End age",
        state="State",
        variant="Variant",
        remark="Remark",
        birth_year="Birth year",
        level="Level",
    ),
    **headings("whole", contracts="Contracts"),
    **headings("number", actual="Actual events", rate="Rate"),
    **headings(
        "money",
        benefit="Benefit",
        benefit_value="Value of the benefits",
        premium="Yearly premium",
        gross_premium="Gross premium",
        claim_annuity="Value of a new claim",
        old_reserve="Reserve, old basis",
        new_reserve="Reserve, new basis",
        expected="Expected events",
    ),
    **headings(
        "percent",
        premium_change="Change in premium",
        top_up_factor="New / old reserve",
        observed_male_share="Male share, observed",
        actual_to_expected="A/E",
        lower="Lower limit",
        upper="Upper limit",
    ),
}


def _all_headings() -> dict[str, Heading]:
    """A column means the same in every file of a release, so it has one heading."""
    found = dict(_SHARED_HEADINGS)
    for kind in RESULTS.values():
        for column, heading in kind.own_headings.items():
            if found.setdefault(column, heading) != heading:
                raise TypeError(f"{kind.__module__} gives the column '{column}' a second heading; rename the column")
    return found


HEADINGS = _all_headings()


def describe(column: str) -> ColumnSpec:
    if column in HEADINGS and column not in COLUMNS:
        return ColumnSpec("string" if HEADINGS[column].style == "text" else "number", HEADINGS[column].label)
    return COLUMNS.get(column, ColumnSpec("string", "A characteristic from the input"))
