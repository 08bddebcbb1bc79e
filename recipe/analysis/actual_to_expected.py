"""The analysis `actual_to_expected`: the events observed against those that a table expects."""

from collections.abc import Iterator
from math import fsum
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.ratios import interval, selection_period
from tafelwerk.recipe.analysis.levels import NAMING, as_text, refuse_as_groups
from tafelwerk.recipe.analysis.of_experience import PROVISIONAL, GivenExperience, OfExperience, durations_told_apart
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import Confidence, Duration, OneOrMore, Text
from tafelwerk.recipe.plots import Intervals
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.result import Computed, Reported
from tafelwerk.recipe.sources import Column
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.tables.experience import reliable_ages
from tafelwerk.recipe.thresholds import Count

TO_EXPIRY = "years_to_expiry"
"""A grouping of A/E: the column `end_age` less the age."""
_SUMS = ("events", "expected", "events_amount", "expected_amount")


class ActualToExpected(OfExperience):
    """Actual against expected events by characteristic. Thin groups are withheld, companies unnamed."""

    key: ClassVar[str] = "actual_to_expected"
    heading: ClassVar[str] = "Actual against expected events"
    amounts_remedy: ClassVar[str] = "; add amounts with `amounts: true`"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("text", years_to_expiry="Years to expiry"),
        **headings(
            "percent",
            actual_to_expected_amount="A/E by amount",
            lower_amount="Lower limit by amount",
            upper_amount="Upper limit by amount",
        ),
    }

    by: Annotated[list[Column], OneOrMore, Field(min_length=1, max_length=2)]
    """The column or columns to break the result down by."""
    against: Text = PROVISIONAL
    """The rates that give the expected events."""
    amounts: bool = False
    """Also give A/E by amount."""
    last_duration: Duration = 10
    """In `by: duration`, this duration stands for all later ones too."""
    age_groups: Annotated[Count, Field(ge=1, le=50)] = 5
    """The width of the age groups."""
    min_events: Count = 100
    """A figure that rests on fewer events is withheld."""
    confidence: Confidence = 0.95
    """The level of confidence, as 0.95."""

    @model_validator(mode="after")
    def _by_characteristics(self) -> Self:
        refuse_as_groups(self.by)
        return self

    def columns(self) -> set[str]:
        return {*self.read_by(), "amount"} if self.amounts else set(self.read_by())

    def read_by(self) -> list[str]:
        return list(dict.fromkeys("end_age" if name == TO_EXPIRY else name for name in self.by))

    def idle_keys(self) -> dict[str, str]:
        keys = {"last_duration": TO_EXPIRY if TO_EXPIRY in self.by else "duration", "age_groups": "age"}
        return {key: f"`by: {column}`" for key, column in keys.items() if column not in self.by}

    def needs(self) -> Iterator[tuple[str, Need]]:
        if self.against != PROVISIONAL:
            yield "against", Need(self.against)

    @classmethod
    def remarks(cls, result: Reported) -> list[Message]:
        if "selection_period" not in result.found:
            return super().remarks(result)
        period = Message("Suggested selection period, in years: {years}.", years=result.found["selection_period"])
        return [period, *super().remarks(result)]

    @classmethod
    def footnotes(cls, result: Reported) -> list[Message]:
        least = result.spell.number(result.parameters["min_events"], 0)
        notes = [Message("Ratios that rest on fewer than {count} events are withheld.", count=least)]
        if "company" in result.parameters["by"]:
            notes.append(Message("Companies are numbered by their A/E."))
        return notes

    def compute(self, given: GivenExperience) -> Computed:
        pool = given.pool(self.experience)
        declared = self.model_copy(update={"last_duration": durations_told_apart(self.last_duration, self.by, pool)})
        expected = pool.expected(self.against, self.read_by(), self.amounts)
        spread = pool.amount_spread(expected.experience) if self.amounts else 0
        whole = ratios(expected.cells, declared, spread, pool.bands())
        frame = for_publication(whole, declared, given.min_amount_events)
        found = suggestions(whole, declared) | {"reliable_ages": reliable_ages(expected.experience)} | expected.found
        return Computed(frame, Intervals(frame, self.by), found, named=whole.astype(dict.fromkeys(self.by, "str")))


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


def suggestions(table: pd.DataFrame, declared: ActualToExpected) -> Figures:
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


def _spelt(values: pd.Series, name: str, declared: ActualToExpected) -> pd.Series:
    def spell(value: Any) -> str:
        if name == "age" and declared.age_groups > 1 and pd.notna(value):
            return f"{value}-{value + declared.age_groups - 1}"
        if name in ("duration", TO_EXPIRY) and pd.notna(value) and value == declared.last_duration:
            return f"{value}+"
        return as_text(value)

    return values.astype(object).map(spell).astype("str")
