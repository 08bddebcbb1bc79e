"""What the steps that fit events have in common: intervals, dispersion, residuals and fit tests."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

import numpy as np
import scipy
from pydantic import Field

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.goodness import fit_tests
from tafelwerk.recipe.model import Confidence, Number
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import Context, Step

T = TypeVar("T")


class Fitting(Step):
    confidence: Confidence = 0.95
    """The level of confidence, as 0.95."""
    dispersion: Literal["estimated"] | Annotated[Number, Field(ge=1)] = 1.0
    """How many times the variance of chance the events have: a number, or `estimated`."""

    def reach(self) -> float:
        """How many standard errors the intervals reach."""
        return float(scipy.special.ndtri((1 + self.confidence) / 2))

    def dispersed(self, fit: Callable[[float], T], measure: Callable[[T], float]) -> tuple[T, float]:
        """The fit under a dispersion, and that dispersion. An estimate changes the smoothing, so both are repeated."""
        if self.dispersion != "estimated":
            return fit(self.dispersion), self.dispersion
        dispersion = 1.0
        for _ in range(30):
            found = fit(dispersion)
            if abs((again := max(measure(found), 1.0)) / dispersion - 1) < 1e-3:
                return found, dispersion
            dispersion = again
        return fit(dispersion), dispersion

    def tested(
        self, context: Context, actual: Floats, expected: Floats, rates: Floats, influence: Floats, dispersion: float
    ) -> tuple[Floats, Figures]:
        """Standardised residuals, and the fit tests on the ages that expect events."""
        used, actual, expected = (expected > 0) & (rates < 1), actual / dispersion, expected / dispersion
        residuals = (actual - expected) / np.sqrt(np.where(used, expected * (1 - rates), np.nan))
        fitted: Figures = {} if self.dispersion == 1 else {"dispersion": dispersion}
        if used.sum() >= 3 and not context.inputs.is_trial:
            fitted["fit_tests"] = fit_tests(actual[used], expected[used], rates[used], influence[np.ix_(used, used)])
        return residuals, fitted
