"""The step that blends a portfolio's own rates with a prior, as far as its events are credible."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.credibility import limited_fluctuation, square_root_rule
from tafelwerk.recipe.curves import at_ages
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE, Ages, Confidence, Number, Positive, Text, problem
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import Context, Need, Outcome, Step
from tafelwerk.recipe.steps.observed import beside_the_table

_FROM_EXPERIENCE = ("whittaker_henderson", "calibrate", "position", "law")


class Credibility(Step):
    """Z·own + (1 − Z)·prior, with Z by limited fluctuation."""

    key: ClassVar[str] = "credibility"
    heading: ClassVar[str] = "Credibility"
    gives_shape: ClassVar[bool] = False

    prior: Text
    """The rates that count as far as the own ones are not credible."""
    method: Literal["limited_fluctuation"] = "limited_fluctuation"
    """How the credibility is found."""
    accuracy: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    """The relative error that full credibility allows."""
    confidence: Confidence = 0.9
    """The level of confidence, as 0.95."""
    standard: Positive | None = None
    """The events that give full credibility, in place of `accuracy` and `confidence`."""
    groups: Annotated[list[Ages], Field(min_length=1)] = Field([(0, MAX_AGE)])
    """Ages with a Z of their own. The first and the last reach to the ends of the table."""

    @model_validator(mode="after")
    def _groups_adjoin(self) -> Self:
        if any(lower[1] + 1 != upper[0] for lower, upper in pairwise(self.groups)):
            raise problem("each group must start at the age after the one before", "groups")
        return self

    def idle_keys(self) -> dict[str, str]:
        return dict.fromkeys(("accuracy", "confidence"), "no `standard`") if self.standard else {}

    def needs(self) -> Iterable[Need]:
        return [Need(self.prior)]

    def uses_experience(self) -> bool:
        return True

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        found, rates = self._estimate(context), rates[rates.index.isin(context.below_closing().index)]
        prior = at_ages(context.other(self.prior)["rate"], rates.index.to_numpy(), f"'{self.prior}'")
        credibility, level = (np.array(found[name])[self._group(rates.index)] for name in ("credibility", "own_level"))
        blended = found["factor"] * (credibility * level * rates + (1 - credibility) * prior)
        return Outcome(blended.mask((prior == 1) & (rates == 1), 1.0), found)

    def _group(self, ages: Any) -> np.ndarray:
        return np.searchsorted([last for _, last in self.groups[:-1]], ages)

    def _estimate(self, context: Context) -> Figures:
        """The groups' blends are scaled to the blend of the whole, which has more events and so a higher Z."""
        cells = beside_the_table(context, None, self.duration, context.inputs.lookup(Need(self.prior)))
        if self.standard and cells["event_count"].isna().any():
            raise DataError("a `standard` needs the count of events; map it to the column `events`")
        groups = [cells[self._group(cells["age"]) == number] for number in range(len(self.groups))]
        (whole, blend), parts = self._blend(cells, context), [self._blend(each, context) for each in groups]
        return {
            "credibility": [credibility for credibility, _ in parts],
            "overall_credibility": whole,
            "own_level": self._own_levels(context),
            "factor": blend / sum(events for _, events in parts),
        }

    def _blend(self, cells: pd.DataFrame, context: Context) -> tuple[float, float]:
        """Z, and the events that the blend expects."""
        actual, by_prior = cells["events"].sum(), cells["exposure"] @ cells["rate"]
        if not by_prior > 0:
            return 0.0, 0.0
        if self.standard:
            credibility = square_root_rule(cells["event_count"].sum(), self.standard)
        else:
            rate = cells["rate"] * actual / by_prior
            variance = self._mean_sum(context) * (cells["exposure"] @ (rate * (1 - rate)))
            credibility = limited_fluctuation(actual, variance, self.accuracy, self.confidence)
        return credibility, credibility * (cells["events"] @ cells["late_claims"]) + (1 - credibility) * by_prior

    @staticmethod
    def _mean_sum(context: Context) -> float:
        """Σb²E / ΣbE, which is 1 by count."""
        declared = context.inputs.scope.declared
        if not declared or declared.common.weighting == "count":
            return 1.0
        if not (mean := context.inputs.scope.weighted_sums.get(context.curve.sex)):
            raise DataError("credibility by amount needs the counts too; map them to `exposure` and `events`")
        return mean

    def _own_levels(self, context: Context) -> list[float]:
        """A table that has not met the experience yet is first scaled to it, or 'own' would say nothing of its own."""
        seen = {step["step"] for step in context.inputs.earlier_steps}
        if "events" in next(iter(context.inputs.start.values())) or seen & set(_FROM_EXPERIENCE):
            return [1.0] * len(self.groups)
        cells = beside_the_table(context, None, self.duration)
        groups = self._group(cells["age"])
        actual, expected = (
            np.bincount(groups, each, len(self.groups))
            for each in (cells["events"] * cells["late_claims"], cells["exposure"] * cells["rate"])
        )
        return (actual / np.where(expected > 0, expected, np.inf)).tolist()
