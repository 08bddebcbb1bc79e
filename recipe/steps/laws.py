"""A law of mortality, as a graduation or as a tail."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.goodness import roughness
from tafelwerk.actuarial.laws import fit_denuit_goderniaux, fit_law
from tafelwerk.actuarial.likelihood import pearson_dispersion, rate_of
from tafelwerk.recipe.curves import age_range, at_ages
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.limits import FromSuite, OwnCheck
from tafelwerk.recipe.model import MAX_AGE, Age, Ages, problem
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import Context, Outcome, Phase
from tafelwerk.recipe.steps.fitting import Fitting
from tafelwerk.recipe.steps.tail_error import tail_record

CLOSING = "denuit_goderniaux"


class Law(Fitting):
    """Set `ages` from a law that is fitted at the ages of `support`."""

    key: ClassVar[str] = "law"
    heading: ClassVar[str] = "Law of mortality"
    phase: ClassVar[Phase] = "extrapolated"

    name: Literal["gompertz", "makeham", "kannisto", "beard", "denuit_goderniaux"]
    """Which law."""
    support: Ages
    """The ages to fit to."""
    ages: Ages | None = None
    """The first and last age."""
    last_age: Annotated[Age, Field(ge=100)] = MAX_AGE
    """Where the closing of Denuit and Goderniaux reaches a rate of 1."""

    @model_validator(mode="after")
    def _ends_in_time(self) -> Self:
        if self.name == CLOSING and (self.ages or self.support)[1] > self.last_age:
            raise problem(f"the closing ends at `last_age`, {self.last_age}", "ages")
        return self

    def idle_keys(self) -> dict[str, str]:
        if self.name == CLOSING:
            return dict.fromkeys(("confidence", "dispersion"), "another law")
        return {"last_age": f"`name: {CLOSING}`"}

    def own_phase(self) -> Phase:
        first, last = self.ages or self.support
        return (
            "graduated" if self.name != CLOSING and first <= self.support[0] and self.support[1] <= last else self.phase
        )

    def uses_experience(self) -> bool:
        return self.name != CLOSING

    def checks(self) -> Sequence[OwnCheck]:
        shape = FromSuite("tail_shape")
        return [shape, FromSuite("tail_supported")] if self.uses_experience() else [shape]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        ages = age_range(self.ages or self.support)
        if self.name == CLOSING:
            support = age_range(self.support)
            c = fit_denuit_goderniaux(support, at_ages(rates, support, "the support").to_numpy(), self.last_age)
            return Outcome(pd.Series(np.exp(c * (self.last_age - ages) ** 2), ages), {"c": c})
        if context.curve.birth_year:
            raise StudyError(f"the events are not those of one birth year; continue it with {CLOSING} or `gompertz`")
        context.require_counts("a fit by likelihood")
        if "events" in next(iter(context.inputs.start.values())):
            for name in {step["step"] for step in context.inputs.earlier_steps} & {"scale", "age_factor"}:
                raise StudyError(f"a law is fitted to the events, which would undo `{name}`; put that step after it")
        cells = context.experience().loc[slice(*self.support)]
        cells = cells[(cells["central_exposure"] > 0) & (cells["age_to"] < MAX_AGE)]
        events, middles = cells["events"].to_numpy(), ((cells["age_from"] + cells["age_to"]) / 2).to_numpy()
        law = fit_law(self.name, middles, events, cells["central_exposure"].to_numpy())
        expected, count = law.fit.expected, len(law.fit.parameters)
        _, dispersion = self.dispersed(
            lambda each: None, lambda _: pearson_dispersion(events, expected, expected, count)
        )
        log_hazard, error = law.log_hazard(ages.astype(float))
        error, late = error * np.sqrt(dispersion), context.late_claims()
        own = pd.Series(late * rate_of(log_hazard), ages)
        fitted: Figures = law.parameters(self.name)
        fitted |= {"deviance": law.fit.deviance, "effective_parameters": count}
        if (is_beyond := (ages < self.support[0]) | (ages > self.support[1])).any():
            fitted |= tail_record(ages[is_beyond], error[is_beyond])
        if self.own_phase() != "graduated":
            return Outcome(own, fitted)
        residuals, tests = self.tested(context, events, expected, 0 * events, law.fit.influence(), dispersion)
        fit = pd.DataFrame({"graduated": own, "weight": cells["exposure"], "lives": cells["lives"]}, ages).fillna(
            {"weight": 0}
        )
        fit["observed"], fit["residual"] = late * cells["rate"], pd.Series(residuals, cells.index)
        fit["lower"], fit["upper"] = (late * rate_of(log_hazard + sign * self.reach() * error) for sign in (-1, 1))
        return Outcome(own, fitted | tests | {"roughness": roughness(own.to_numpy())}, fit=fit)
