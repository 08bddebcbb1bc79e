"""Steps that smooth raw rates."""

from collections.abc import Iterable
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from tafelwerk.actuarial.graduation import smoother_matrix, whittaker_henderson
from tafelwerk.recipe.curves import age_range, at_ages, matching_curve
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import Ages, Name, Positive, Whole
from tafelwerk.recipe.steps.base import Context, Need, Outcome, Phase, Step


class WhittakerHenderson(Step):
    key: ClassVar[str] = "whittaker_henderson"
    phase: ClassVar[Phase] = "graduated"

    order: Annotated[Whole, Field(ge=1, le=6)] = 2
    smoothing: Positive
    ages: Ages | None = None
    weights: Name | None = None

    def needs(self) -> Iterable[Need]:
        return [Need(self.weights, "weights")] if self.weights else []

    def uses_experience(self) -> bool:
        return self.weights is None

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        ages = age_range(self.ages or (rates.index[0], rates.index[-1]))
        if context.band_offsets(ages).any():
            raise DataError("a band of an even number of ages has no middle age; use odd widths, or `interpolate`")
        if self.weights:
            table = matching_curve(context.inputs.weights(self.weights), context.curve, self.weights)
            weights, lives = at_ages(table["lives"], ages, f"'{self.weights}'").to_numpy(), np.full(len(ages), np.nan)
        else:
            experience = context.experience().reindex(ages)
            weights, lives = experience["exposure"].fillna(0.0).to_numpy(), experience["lives"].to_numpy()
        at_ages(rates, ages[weights > 0], "the table")
        observed = rates.reindex(ages).to_numpy()
        graduated = whittaker_henderson(observed, weights, self.order, self.smoothing)
        freedom = float(np.trace(smoother_matrix(weights, self.order, self.smoothing)))
        fit = pd.DataFrame({"weight": weights, "observed": observed, "graduated": graduated, "lives": lives}, ages)
        return Outcome(fit["graduated"], {"effective_parameters": freedom}, fit=fit)
