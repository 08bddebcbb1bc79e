"""A simulated pool: what a study or `tafelwerk simulate` declares about it."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tafelwerk.recipe.columns import COLUMNS
from tafelwerk.recipe.model import Age, Ages, Model, Number, OneOrMore, Positive, Share, Text, Whole, problem
from tafelwerk.recipe.sources import Code, Column, FileSource, RecordsSource, Source, Window

SIMULATION = "simulation"
FOLDER = "$simulation/"
"""The start of a source's path that leads into the simulated pool."""
_ONLY_FOR = {
    **dict.fromkeys(("before_expiry", "claims_multiple", "earlier_claims"), "records"),
    **dict.fromkeys(("declined", "months_to_decide"), "snapshots"),
}


def is_simulated(source: Source) -> bool:
    return isinstance(source, FileSource) and any(path.startswith(FOLDER) for path in source.path)


class Truth(Model):
    """The tables that the lives follow."""

    mortality: Text
    """The rates of mortality."""
    incidence: Text | None = None
    """The rates of becoming disabled, or of needing care."""
    reactivation: Text | None = None
    """The rates of reactivation."""
    disabled_mortality: Text | None = None
    """The mortality of the disabled."""

    @model_validator(mode="after")
    def _whole_disability_model(self) -> Self:
        if len({self.incidence is None, self.reactivation is None, self.disabled_mortality is None}) > 1:
            raise problem("incidence, reactivation and disabled mortality go together; give all three or none")
        return self


class Group(Model):
    share: Share
    """The group's share of the policies."""
    level: Annotated[Positive, Field(le=20)] = 1.0
    """The group's multiple of the insured risk: incidence, or else mortality."""


class Simulation(Model):
    seed: Annotated[Whole, Field(ge=0)]
    """The seed of the random draws."""
    policies: Annotated[Whole, Field(ge=1, le=2_000_000_000)]
    """The number of policies."""
    companies: Annotated[Whole, Field(ge=1, le=1000)] = 5
    """The number of companies."""
    window: Window
    """The days observed: fixed dates, or whole years that roll with the release year."""
    truth: Truth
    """The sources of the rates that the lives follow."""
    kind: Literal["records", "snapshots"] = "records"
    """What is written: a finished row for each policy and claim, or year-end extracts with exits and claims."""
    formats: Annotated[list[Literal["csv", "german", "parquet"]], OneOrMore, Field(min_length=1)] = Field(["csv"])
    """The files' formats; companies take turns."""
    male_share: Share = 0.6
    """The share of men."""
    entry_ages: Ages = (15, 55)
    """The ages at entry."""
    end_ages: Annotated[list[Age], Field(min_length=1)] = Field([55, 60, 63, 65, 67])
    """The ages at which cover ends."""
    lapse: Annotated[Number, Field(ge=0, lt=1)] = 0.04
    """Yearly lapse rates."""
    selection: list[Annotated[Positive, Field(le=20)]] = Field(default_factory=list)
    """Multiples of the insured risk in the first policy years."""
    before_expiry: Annotated[list[Share], Field(min_length=1)] | None = None
    """Shares of the insured risk in the last year of age, the one before, ... With it, policies get an `end_age`."""
    characteristics: dict[Column, dict[Code, Group]] = Field(default_factory=dict)
    """Further columns, each with its groups."""
    reporting: Annotated[list[Share], Field(min_length=1)] = Field([1.0])
    """The shares of disablements reported in the same calendar year, the next, and so on."""
    reported_until: date | None = None
    """When the last reports in the data came in."""
    claims_multiple: Annotated[Whole, Field(ge=1, le=50)] = 1
    """The claim files come from a portfolio this many times as large, because a small pool has too few claims."""
    earlier_claims: Share = 0.7
    """Yearly disablements before the window, as a share of those in it."""
    declined: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """In snapshots, the share of the claims made that are declined. They come on top of the true disablements."""
    months_to_decide: Annotated[Whole, Field(ge=0, le=120)] = 0
    """In snapshots, how long a claim stays open after its report."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.window.years:
            raise problem("a simulation needs fixed dates", "window")
        if self.companies > self.policies:
            raise problem("there are more companies than policies", "companies")
        if max(self.end_ages) < self.entry_ages[0] + 5:
            raise problem("the highest end age must be at least 5 years above the youngest entry age", "end_ages")
        if abs(sum(self.reporting) - 1) > 1e-9:
            raise problem("the shares must add up to 1", "reporting")
        for key, kind in _ONLY_FOR.items():
            if getattr(self, key) != type(self).model_fields[key].default and self.kind != kind:
                raise problem(f"this goes with `kind: {kind}`", key)
        for name, groups in self.characteristics.items():
            if name in (*RecordsSource.canonical, *COLUMNS):
                raise problem(f"the column name '{name}' is taken", "characteristics", name)
            if abs(sum(each.share for each in groups.values()) - 1) > 1e-9:
                raise problem("the shares must add up to 1", "characteristics", name)
        return self
