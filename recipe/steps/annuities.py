"""The step that makes up for a shortened select period (Absenkung der Ultimate-Tafel)."""

from collections.abc import Iterable
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
import scipy
from pydantic import Field

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.claim_annuities import Claim, claim_annuity
from tafelwerk.actuarial.mixing import mix
from tafelwerk.actuarial.valuation import Clock
from tafelwerk.recipe.curves import Curves, as_array
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import Age, OneOrMore, Share, Text
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import Context, Need, Outcome, Step
from tafelwerk.recipe.valuation.basis import Interest

_HIGHEST_FACTOR = 5
_NEXT_TO_NOTHING = 1e-6


class MatchAnnuities(Step):
    """Scale the last duration of reactivation, so that new claims' monthly annuities are those of the table `like`."""

    key: ClassVar[str] = "match_annuities"
    heading: ClassVar[str] = "Ultimate rates matched to annuities"
    gives_shape: ClassVar[bool] = False

    like: Text
    """The table of reactivation whose annuities are to be met."""
    mortality: Text
    """The mortality of the disabled."""
    knots: Annotated[list[Age], OneOrMore, Field(min_length=1, max_length=10)]
    """The factor is solved for at these ages. It is linear between them and constant beyond."""
    entry_ages: Annotated[list[Age], OneOrMore, Field(min_length=1)]
    """The ages at entry."""
    end_age: Age
    """The age at which the annuities end."""
    interest: Interest
    """The yearly interest rate, as 0.0225."""
    male_share: Share | None = None
    """Solve once, on rates mixed at this share of men; by default each sex has its own factors."""

    def needs(self) -> Iterable[Need]:
        return [Need(self.like), Need(self.mortality)]

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if (context.curve.duration or 0) != max(curve.duration or 0 for curve in context.before):
            return Outcome(rates.iloc[:0])
        fitted = self._solve(context)
        return Outcome((rates * np.interp(rates.index, *np.transpose(fitted["points"]))).mask(rates == 1, 1.0), fitted)

    def _solve(self, context: Context) -> Figures:
        """By least squares on the annuities' relative differences."""
        knots, entry = sorted(set(self.knots)), np.array(sorted(set(self.entry_ages)))
        if len(entry) < len(knots) or entry[-1] >= self.end_age:
            raise StudyError("give at least as many `entry_ages` as `knots`, all below the `end_age`")
        own, like, mortality = (
            self._array(curves, context) for curves in (context.before, *map(context.inputs.lookup, self.needs()))
        )

        def annuities(reactivation: Floats) -> Floats:
            claim = Claim(mortality, mortality, reactivation)
            return claim_annuity(Clock(12, self.interest), claim, 12 * entry, np.array(0), np.array(12 * self.end_age))

        def gaps(factors: Floats) -> Floats:
            last = own[:, -1] * np.interp(np.arange(len(own)), knots, factors)
            return annuities(np.column_stack([own[:, :-1], last.clip(max=1)])) / wanted - 1

        wanted, unchanged = annuities(like), np.ones(len(knots))
        if not np.isfinite(gaps(unchanged)).all():
            raise DataError("the tables do not cover a claim from each of the `entry_ages` to the `end_age`")
        solved = scipy.optimize.least_squares(gaps, unchanged, bounds=(0, _HIGHEST_FACTOR))
        _refuse_arbitrary_factors(knots, solved.x, solved.jac)
        return {
            "points": [[age, round(float(factor), 4)] for age, factor in zip(knots, solved.x, strict=True)],
            "largest_gap_before": float(np.abs(gaps(unchanged)).max()),
            "largest_gap": float(np.abs(solved.fun).max()),
        }

    def _array(self, curves: Curves, context: Context) -> Floats:
        if self.male_share is None:
            return as_array(curves, context.curve.sex, "the table")
        return mix(self.male_share, as_array(curves, "male", "the table"), as_array(curves, "female", "the table"))


def _refuse_arbitrary_factors(knots: list[int], factors: Floats, slopes: Floats) -> None:
    """The solver returns factors even where the annuities do not settle them, or where none would do."""
    _, effects, directions = np.linalg.svd(slopes)
    if effects[-1] < _NEXT_TO_NOTHING:
        raise DataError(
            f"the annuities do not settle the factor at age {knots[np.abs(directions[-1]).argmax()]}; "
            "remove that knot, or add `entry_ages` whose claims reach the last duration near it"
        )
    for age, factor in zip(knots, factors, strict=True):
        if not 0 < round(factor, 4) < _HIGHEST_FACTOR:
            raise DataError(
                f"no factor between 0 and {_HIGHEST_FACTOR} at age {age} matches the annuities; "
                "take fewer `knots`, or keep more durations"
            )
