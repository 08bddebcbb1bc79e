"""Every column that a stage or a release holds. The checks, the Dagster UI and datapackage.json all read this."""

from typing import NamedTuple


class ColumnSpec(NamedTuple):
    type: str
    """A Frictionless type."""
    description: str


COLUMNS = {
    "table_name": ColumnSpec("string", "The table's name in the study"),
    "file": ColumnSpec("string", "The input file, relative to the study"),
    "row": ColumnSpec("integer", "The row of the file, as a spreadsheet counts it"),
    "row_count": ColumnSpec("integer", "How many rows of the file this row accounts for"),
    "company": ColumnSpec("string", "The column of that name, or else the file's name"),
    "pool": ColumnSpec("string", "The column of that name, or else the file's folder"),
    "sex": ColumnSpec("string", "male, female or unisex"),
    "age": ColumnSpec("integer", "Attained age in years"),
    "age_from": ColumnSpec("integer", "First age of the cell's age band"),
    "age_to": ColumnSpec("integer", "Last age of the cell's age band"),
    "duration": ColumnSpec(
        "integer", "Policy or claim year from 1; the highest means 'and later'; null if no such axis"
    ),
    "duration_open": ColumnSpec("boolean", "Whether the file marks the duration as 'and later'"),
    "birth_year": ColumnSpec("integer", "Year of birth in a generation table; null otherwise"),
    "year": ColumnSpec("integer", "Calendar year of observation"),
    "event": ColumnSpec("string", "The exit reason that this row's events and added exposure belong to; null for all"),
    "report_lag": ColumnSpec("integer", "Calendar years from the event to its report"),
    "exposure": ColumnSpec("number", "Initial exposure in years"),
    "central_exposure": ColumnSpec("number", "Time at risk in years"),
    "events": ColumnSpec("number", "Observed events"),
    "exposure_amount": ColumnSpec("number", "Initial exposure weighted by amount"),
    "central_exposure_amount": ColumnSpec("number", "Time at risk weighted by amount"),
    "events_amount": ColumnSpec("number", "Events weighted by amount"),
    "lives": ColumnSpec("number", "Exposure by count, whatever the table's weighting"),
    "event_count": ColumnSpec("number", "Events by count, whatever the table's weighting"),
    "weight": ColumnSpec("number", "Number of lives"),
    "rate": ColumnSpec("number", "Yearly probability"),
    "origin": ColumnSpec("string", "The step that gave the cell its shape; 'input' where it was read, not derived"),
    "segment": ColumnSpec("integer", "Number of the step that set this piece of the curve"),
    "unrounded": ColumnSpec("number", "The rate before rounding for publication"),
    "direction": ColumnSpec("string", "The safe side: up or down"),
    "fluctuation": ColumnSpec("number", "Fluctuation loading"),
    "margins": ColumnSpec("number", "Sum of the margins"),
    "unrounded_factor": ColumnSpec("number", "Total factor before rounding"),
    "factor": ColumnSpec("number", "A factor on the rates: in a loading, the total from second to first order"),
    "second_order": ColumnSpec("number", "Best-estimate yearly probability"),
    "first_order": ColumnSpec("number", "Loaded yearly probability; null where the table has no loading"),
    "observed": ColumnSpec("number", "The rate that the graduation started from"),
    "graduated": ColumnSpec("number", "The graduated rate"),
    "lower": ColumnSpec("number", "Lower end of the confidence interval"),
    "upper": ColumnSpec("number", "Upper end of the confidence interval"),
    "residual": ColumnSpec("number", "(Actual − expected events) / their standard deviation"),
    "trend": ColumnSpec("number", "Yearly improvement F in q·exp(−F·years)"),
    "basis": ColumnSpec("string", "The basis's name in the study"),
    "role": ColumnSpec("string", "What the rates stand for in the basis"),
    "step_number": ColumnSpec("integer", "Position of the step in its table; the same number as in lineage.json"),
    "step": ColumnSpec("string", "Name of the step"),
    "value": ColumnSpec("number", "The cell's value after the step"),
}

RATES = ("table_name", "sex", "age", "duration", "birth_year", "second_order", "first_order", "origin")
STEPS = ("table_name", "sex", "age", "duration", "birth_year", "step_number", "step", "value")
FITS = (*STEPS[:6], "observed", "graduated", "lower", "upper", "residual")

SQL_TYPES = {"string": "VARCHAR", "integer": "INTEGER", "number": "DOUBLE", "boolean": "BOOLEAN"}


class Heading(NamedTuple):
    """A column of a valuation or an analysis."""

    label: str
    style: str
    """How the report spells it: text, whole, number, money or percent."""


def _headings(style: str, **labels: str) -> dict[str, Heading]:
    return {name: Heading(label, style) for name, label in labels.items()}


HEADINGS = {
    **_headings(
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
        elapsed="Years elapsed",
        years_ahead="Years ahead",
        swapped="Swapped",
        state="State",
        variant="Variant",
        sub_portfolio="Sub-portfolio",
        portfolio="Portfolio",
        parameter="Parameter",
        remark="Remark",
        birth_year="Birth year",
        characteristic="Characteristic",
        level="Level",
        model="Model",
        years_to_expiry="Years to expiry",
    ),
    **_headings("whole", contracts="Contracts", over_zillmer_limit="Contracts over the Zillmer limit", lives="Lives"),
    **_headings(
        "number",
        declared_value="Declared",
        moved_to="Moved to",
        actual="Actual events",
        deviance="Deviance",
        rate="Rate",
        other_rate="Other rate",
        mean_age="Mean age",
        life_expectancy="Life expectancy",
        interest_in_percent="Interest in percent",
        Dx="Dx",
        Nx="Nx",
        Cx="Cx",
        Mx="Mx",
    ),
    **_headings(
        "money",
        benefit="Benefit",
        benefit_value="Value of the benefits",
        premium="Yearly premium",
        reserve="Reserve",
        gross_premium="Gross premium",
        gross_reserve="Gross reserve",
        survivors="Survivors",
        deaths="Deaths",
        claim_annuity="Value of a new claim",
        old_reserve="Reserve, old basis",
        new_reserve="Reserve, new basis",
        without_offsetting="Top-up without offsetting",
        required_reserve="Required reserve",
        top_up="Top-up",
        simplified_premium="Premium, simplified formula",
        true_premium="Premium, with reactivation reserve",
        unisex_reserve="Unisex reserve",
        reserve_by_sex="Reserve by sex",
        shortfall="Shortfall",
        error_margin_offset="Error margin set against it",
        remaining_shortfall="Remaining shortfall",
        expected="Expected events",
    ),
    **_headings(
        "percent",
        premium_change="Change in premium",
        top_up_factor="New / old reserve",
        deduction="Deduction",
        highest_zillmer_rate="Highest Zillmer rate",
        observed_male_share="Male share, observed",
        assumed_male_share="Male share, assumed",
        actual_to_expected="A/E",
        lower="Lower limit",
        upper="Upper limit",
        actual_to_expected_amount="A/E by amount",
        lower_amount="Lower limit by amount",
        upper_amount="Upper limit by amount",
        loading="Loading",
        factor="Factor",
        standard_error="Standard error of its log",
        credibility="Credibility",
        credible_ratio="Credible A/E",
        coverage="Coverage",
        ratio="Ratio",
        interest="Interest",
        exposure_share="Share of exposure",
        safety_level="Safety level",
        second_order_change="Largest change, second order",
        first_order_change="Largest change, first order",
    ),
}


def describe(column: str) -> ColumnSpec:
    if column in HEADINGS and column not in COLUMNS:
        return ColumnSpec("string" if HEADINGS[column].style == "text" else "number", HEADINGS[column].label)
    return COLUMNS.get(column, ColumnSpec("string", "A characteristic from the input"))
