"""A basis (Rechnungsgrundlagen): which tables play which role in a valuation, and under which convention."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tafelwerk.recipe.model import Model, Number, OneOrBySex, Sex, Share, Text, Whole, problem

BASES = "bases"
ROLES = ("mortality", "annuitant_mortality", "incidence", "reactivation", "disabled_mortality")
Interest = Annotated[Number, Field(gt=-0.1, lt=0.2)]
Rate = Annotated[Number, Field(ge=0, lt=1)]


class CareLevel(Model):
    pays: Annotated[Share, Field(gt=0)]
    """The share of the benefit at this level."""
    incidence: Text | None = None
    """The rates of needing care at this level or a higher one."""
    mortality: Text | None = None
    """The rates of mortality."""


class Care(Model):
    """Layers, where each level names its tables; or the one-level form, where only the first does."""

    levels: Annotated[list[CareLevel], Field(min_length=1, max_length=5)]
    """The care levels, from the lowest."""
    factor: Annotated[Share, Field(gt=0)] | None = None
    """In the one-level form, the share of the benefit that a future claim is taken to get."""

    @model_validator(mode="after")
    def _layers_or_one_level(self) -> Self:
        if any(lower.pays >= higher.pays for lower, higher in pairwise(self.levels)):
            raise problem("each level must pay more than the one before", "levels")
        for number, level in enumerate(self.levels):
            wants_tables = number == 0 or self.factor is None
            if not (level.incidence is not None) == (level.mortality is not None) == wants_tables:
                message = "give each level an `incidence` and a `mortality`; with a `factor`, only the first"
                raise problem(message, "levels", number)
        return self


class Expenses(Model):
    acquisition: Annotated[Number, Field(ge=0, le=0.2)] = 0.0
    """α, a share of the sum of gross premiums, due at entry."""
    collection: Rate = 0.0
    """β, a share of each gross premium."""
    administration: Rate = 0.0
    """γ, a share of the benefit, for each year in which the contract is in force."""


class Basis(Model):
    title: Text | None = None
    """A heading for the report."""
    convention: Literal["annual", "monthly"] = "annual"
    """Yearly or monthly steps."""
    order: Literal["first", "second"] = "first"
    """The second order (best estimate) or the first (loaded)."""
    mortality: Text
    """The rates of mortality of active lives."""
    annuitant_mortality: Text | None = None
    """Mortality once a deferred annuity is being paid."""
    incidence: Text | None = None
    """The rates of becoming disabled, or of needing care."""
    reactivation: Text | None = None
    """The rates of reactivation."""
    disabled_mortality: Text | None = None
    """The mortality of the disabled."""
    care: Care | None = None
    """Care levels: in layers, or in the one-level form."""
    male_share: Share | None = None
    """The share of men at which the rates of both sexes are mixed, for a quick unisex basis."""
    zillmer: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    """Acquisition costs, as a share of the premium sum."""
    zillmer_years: Annotated[Whole, Field(ge=1)] | None = None
    """The most years of premiums that count towards the premium sum."""
    lapse: Annotated[dict[Sex, Rate], OneOrBySex] | None = None
    """Yearly lapse rates."""
    surrender: Share = 0.0
    """What is paid on lapse, as a share of the reserve that the contract would have without lapses."""
    costs: Expenses | None = None
    """Costs, which give gross premiums and reserves."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    @model_validator(mode="after")
    def _whole_disability_model(self) -> Self:
        if len({self.incidence is None, self.reactivation is None, self.disabled_mortality is None}) > 1:
            raise problem("incidence, reactivation and disabled mortality go together; give all three or none")
        return self

    def idle_keys(self) -> dict[str, str]:
        return ({} if self.zillmer else {"zillmer_years": "`zillmer`"}) | (
            {} if self.lapse else {"surrender": "`lapse`"}
        )

    @property
    def per_year(self) -> int:
        return 12 if self.convention == "monthly" else 1

    def roles(self) -> dict[str, str]:
        """The table or source in each role."""
        named = {role: getattr(self, role) for role in ROLES}
        for number, level in enumerate(self.care.levels if self.care else (), 1):
            named |= {f"care_incidence_{number}": level.incidence, f"care_mortality_{number}": level.mortality}
        return {role: name for role, name in named.items() if name}
