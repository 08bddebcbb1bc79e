"""Steps that carry a curve beyond the ages where the experience is good."""

from collections.abc import Iterable, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.gompertz import fit_gompertz, gompertz_rates
from tafelwerk.actuarial.joins import closest_age
from tafelwerk.actuarial.logistic import Logistic, fit_logistic, logistic_rates
from tafelwerk.recipe.curves import age_range, at_ages
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.limits import FromSuite, OwnCheck
from tafelwerk.recipe.model import Age, Ages, Model, Number, Text, Whole, problem
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import Context, Need, Outcome, Phase, Step
from tafelwerk.recipe.steps.tail_error import tail_error


class Gompertz(Step):
    """Set ages from a polynomial in age for ln(−ln(1 − q)), fitted or pinned."""

    key: ClassVar[str] = "gompertz"
    heading: ClassVar[str] = "Extrapolation by Gompertz's law"
    phase: ClassVar[Phase] = "extrapolated"

    ages: Ages
    """The first and last age."""
    support: Ages | None = None
    """The ages to fit to."""
    degree: Annotated[Whole, Field(ge=1, le=4)] | None = None
    """The degree of the polynomial in age."""
    fit_to: Literal["graduated", "raw"] = "graduated"
    """Fit to the graduated or to the raw rates."""
    coefficients: Annotated[list[Number], Field(min_length=2, max_length=5)] | None = None
    """Pinned coefficients, the constant first."""

    @model_validator(mode="after")
    def _fitted_or_pinned(self) -> Self:
        if (self.support is None) == (self.coefficients is None):
            raise problem("give either `support` (ages to fit to) or `coefficients` (constant term first)")
        if self.coefficients and self.degree not in (None, len(self.coefficients) - 1):
            raise problem(f"degree {self.degree} does not go with {len(self.coefficients)} coefficients", "degree")
        return self

    def idle_keys(self) -> dict[str, str]:
        return {"fit_to": "`support`"} if self.coefficients else {}

    def uses_experience(self) -> bool:
        return self.support is not None and self.fit_to == "raw"

    def checks(self) -> Sequence[OwnCheck]:
        return [FromSuite("tail_shape"), FromSuite("tail_supported")] if self.support else [FromSuite("tail_shape")]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        ages, coefficients = age_range(self.ages), np.array(self.coefficients)
        fitted: Figures = {}
        if self.support:
            support, degree = age_range(self.support), self.degree or 1
            basis = context.experience()["rate"] * context.late_claims() if self.fit_to == "raw" else rates
            coefficients = fit_gompertz(support, at_ages(basis, support, "the support").to_numpy(), degree)
            fitted = {"degree": degree, "coefficients": coefficients.tolist()}
            if not context.inputs.is_trial:
                fitted |= tail_error(context, support, basis, degree, ages, is_graduated=self.fit_to != "raw")
        return Outcome(pd.Series(gompertz_rates(ages, coefficients), ages), fitted)


class LogisticParameters(Model):
    alpha: Number
    """α in β·e^(bx) / (1 + α·e^(bx)) + c."""
    beta: Number
    """β in β·e^(bx) / (1 + α·e^(bx)) + c."""
    b: Number
    """b in β·e^(bx) / (1 + α·e^(bx)) + c."""
    c: Number
    """c in β·e^(bx) / (1 + α·e^(bx)) + c."""


class LogisticTail(Step):
    """Set ages from the four-parameter logistic law, fitted or pinned."""

    key: ClassVar[str] = "logistic"
    heading: ClassVar[str] = "Logistic tail"
    phase: ClassVar[Phase] = "extrapolated"

    ages: Ages
    """The first and last age."""
    support: Ages | None = None
    """The ages to fit to."""
    parameters: LogisticParameters | None = None
    """Pinned parameters, in place of a fit."""

    @model_validator(mode="after")
    def _fitted_or_pinned(self) -> Self:
        if (self.support is None) == (self.parameters is None):
            raise problem("give either `support` (ages to fit to) or `parameters` (alpha, beta, b, c)")
        return self

    def checks(self) -> Sequence[OwnCheck]:
        return [FromSuite("tail_shape"), FromSuite("tail_determined")] if self.support else [FromSuite("tail_shape")]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        ages = age_range(self.ages)
        if self.parameters:
            return Outcome(pd.Series(logistic_rates(ages, Logistic(**self.parameters.model_dump())), ages))
        assert self.support
        support = age_range(self.support)
        fit = fit_logistic(support, at_ages(rates, support, "the support").to_numpy(), self.ages[1])
        fitted = {
            **fit.parameters._asdict(),
            "root_mean_square_error": fit.root_mean_square_error,
            "sensitivity": {"age": self.ages[1], "lowest": fit.lowest_last_rate, "highest": fit.highest_last_rate},
        }
        return Outcome(pd.Series(logistic_rates(ages, fit.parameters), ages), fitted)


class Closest(Model):
    """Search these ages for the one where the curves are relatively closest. That age goes to the other table."""

    closest: Ages
    """Search these ages for the one where the curves are relatively closest."""


class Splice(Step):
    """Take the ages below `below` and above `above` from another table."""

    key: ClassVar[str] = "splice"
    heading: ClassVar[str] = "Ages taken from another table"
    phase: ClassVar[Phase] = "extrapolated"

    other: Text = Field(alias="with")
    """The table or source to take rates from."""
    below: Age | Closest | None = None
    """Take the ages below this one from the other table."""
    above: Age | Closest | None = None
    """Take the ages above this one from the other table."""
    match: Annotated[Whole, Field(ge=1, le=50)] | None = None
    """Take only the other table's shape: scale it to the table's own rates over so many ages next to each join."""

    @model_validator(mode="after")
    def _has_a_side(self) -> Self:
        if self.below is None and self.above is None:
            raise problem("give `below`, `above` or both: an age, or {closest: [first, last]}")
        return self

    def needs(self) -> Iterable[Need]:
        return [Need(self.other)]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        other = context.other(self.other)
        first = self._last_own_age(self.below, +1, rates, other["rate"])
        last = self._last_own_age(self.above, -1, rates, other["rate"])
        if first is not None and last is not None and first > last:
            raise DataError(f"taking the ages below {first} and above {last} leaves none of the table's own")
        taken = np.zeros(len(other), dtype=bool)
        if first is not None:
            at_ages(other["rate"], np.array([first - 1]), f"'{self.other}'")
            taken |= other.index < first
        if last is not None:
            at_ages(other["rate"], np.array([last + 1]), f"'{self.other}'")
            taken |= other.index > last
        # Own rates beyond a join go even where the other table has none, so a hole shows as a gap.
        remaining = other.index[taken].union(rates.loc[first:last].index)
        stale = rates.index.difference(remaining)
        if len(inner := stale[(stale > remaining[0]) & (stale < remaining[-1])]):
            at_ages(other["rate"], inner.to_numpy(), f"'{self.other}'")
        values, origin = other["rate"][taken], other["origin"][taken]
        fitted: Figures = {"first_own_age": first, "last_own_age": last}
        for side, edge, inward in (("below", first, 1), ("above", last, -1)):
            if self.match and edge is not None:
                near = np.sort(edge + inward * np.arange(self.match))
                ours, theirs = (
                    at_ages(rates, near, "the table").sum(),
                    at_ages(other["rate"], near, f"'{self.other}'").sum(),
                )
                if not theirs > 0:
                    raise DataError(f"'{self.other}' is 0 next to the join, so it cannot be matched")
                fitted[f"ratio_{side}"] = ours / theirs
                values = values.mask((inward * (values.index - edge) < 0) & (values < 1), values * ours / theirs)
        return Outcome(
            values,
            fitted,
            origin=pd.Series("input", origin.index) if self.match else origin,
            keep=(remaining[0], remaining[-1]),
        )

    def _last_own_age(self, side: int | Closest | None, inward: int, own: pd.Series, other: pd.Series) -> int | None:
        if not isinstance(side, Closest):
            return side
        ages = age_range(side.closest)
        own, other = at_ages(own, ages, "the table"), at_ages(other, ages, f"'{self.other}'")
        return closest_age(ages, own.to_numpy(), other.to_numpy()) + inward
