"""Steps that smooth raw rates."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.arrays import Floats, Integers, name_ages
from tafelwerk.actuarial.goodness import roughness
from tafelwerk.actuarial.graduation import smoother_matrix
from tafelwerk.actuarial.likelihood import pearson_dispersion, rate_of
from tafelwerk.actuarial.poisson import PoissonFit, graduate_poisson
from tafelwerk.recipe.curves import age_range, at_ages, matching_curve
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import MAX_AGE, Ages, Name, Positive, Whole, Year, problem
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import Context, Need, Outcome, Phase
from tafelwerk.recipe.steps.fitting import Fitting

_FEWEST_LIVES = 10
"""Weights that average less are shares or percentages, not numbers of lives."""
_MOST_LEFT_OUT = 0.03
"""On the log scale: the share of the expected events that may fall on ages without any."""
_COUNTS = ["events", "central_exposure", "exposure"]


class WhittakerHenderson(Fitting):
    """Graduate (Ausgleich): weigh closeness to the raw rates against smoothness."""

    key: ClassVar[str] = "whittaker_henderson"
    heading: ClassVar[str] = "Whittaker-Henderson graduation"
    phase: ClassVar[Phase] = "graduated"

    order: Annotated[Whole, Field(ge=1, le=6)] = 2
    """The order of the differences that measure roughness."""
    smoothing: Positive | Literal["auto"]
    """λ: the larger, the smoother. For a graduation, auto chooses it."""
    across: Literal["duration", "year"] | None = None
    """A second axis for automatic smoothing."""
    year: Year | None = None
    """Across years, the one that becomes the table; by default the last."""
    scale: Literal["linear", "log"] | None = None
    """`log` smooths the logarithms of the rates, as automatic smoothing always does; by default linear."""
    ages: Ages | None = None
    """The first and last age."""
    weights: Name | None = None
    """A source of weights, in place of the exposure."""

    @model_validator(mode="after")
    def _classical_or_automatic(self) -> Self:
        if self.smoothing == "auto" and self.weights:
            raise problem("automatic smoothing takes events and exposure, not `weights`", "weights")
        if self.smoothing == "auto" and self.scale == "linear":
            raise problem("automatic smoothing works on the log scale", "scale")
        if self.weights and self.dispersion != 1:
            raise problem("a dispersion is that of events, so it does not go with `weights`", "dispersion")
        if self.across and self.smoothing != "auto":
            raise problem("a second axis needs `smoothing: auto`", "across")
        if self.year and self.across != "year":
            raise problem("this goes with `across: year`", "year")
        return self

    def needs(self) -> Iterable[Need]:
        return [Need(self.weights, "weights")] if self.weights else []

    def uses_experience(self) -> bool:
        return self.weights is None

    def wanted_columns(self) -> set[str]:
        return {"year"} if self.across == "year" else set()

    def reads_events(self) -> bool:
        return self.smoothing == "auto"

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        ages = age_range(self.ages or self._default_ages(context))
        if context.band_offsets(ages).any():
            raise DataError("a band of an even number of ages has no middle age; use odd widths, or `interpolate`")
        fit, fitted = (self._automatic if self.smoothing == "auto" else self._classical)(rates, ages, context)
        meaning = replace(context.meaning, period=(fitted["year"], fitted["year"])) if self.across == "year" else None
        fitted |= {"roughness": roughness(fit["graduated"].to_numpy())}
        return Outcome(fit["graduated"], fitted, fit=fit, meaning=meaning, doubts=self._doubts(ages, context))

    def _doubts(self, ages: Integers, context: Context) -> list[Message]:
        if self.weights or "age_to" not in (experience := context.experience()):
            return []
        has_bands = (experience["age_to"] > experience["age_from"]).reindex(ages, fill_value=False).sum() > 1
        is_filled_in = context.after[context.curve].index.difference(experience.index).isin(ages).any()
        doubt = Message("only the bands' middles have weights, so the ages between are ignored; give `weights`")
        return [doubt] if has_bands and is_filled_in else []

    def _default_ages(self, context: Context) -> tuple[int, int]:
        rates = context.below_closing()
        if self.uses_experience():
            rates = rates.loc[slice(*context.inputs.scope.ages(context.curve))]
        if rates.empty:
            raise DataError("the table has no rate at the experience's ages")
        return rates.index[0], rates.index[-1]

    def _classical(self, rates: pd.Series, ages: Integers, context: Context) -> tuple[pd.DataFrame, Figures]:
        assert self.smoothing != "auto"
        if self.weights:
            table = matching_curve(context.inputs.weights(self.weights), context.curve, self.weights)
            weights, lives = at_ages(table["lives"], ages, f"'{self.weights}'").to_numpy(), np.full(len(ages), np.nan)
        else:
            experience = context.experience().reindex(ages)
            exposure = "central_exposure" if self.scale == "log" else "exposure"
            weights, lives = experience[exposure].fillna(0.0).to_numpy(), experience["lives"].to_numpy()
        at_ages(rates, ages[weights > 0], "the table")
        observed = rates.reindex(ages).to_numpy()
        if self.scale == "log":
            smoother = smoother_matrix(np.where(observed > 0, weights, 0.0), self.order, self.smoothing)
            graduated = np.exp(smoother @ np.log(np.where((weights > 0) & (observed > 0), observed, 1.0)))
            weights = weights if self.weights else experience["exposure"].fillna(0.0).to_numpy()
            if weights @ np.where(observed > 0, 0, graduated) > _MOST_LEFT_OUT * (weights @ graduated):
                raise DataError(
                    f"logarithms leave out {name_ages(ages[(weights > 0) & ~(observed > 0)])}, which have no events, "
                    "and the rates would be too high; use `smoothing: auto`, or narrow the ages"
                )
        else:
            smoother = smoother_matrix(weights, self.order, self.smoothing)
            graduated = smoother @ np.where(weights > 0, observed, 0.0)
        fit = pd.DataFrame({"weight": weights, "observed": observed, "graduated": graduated, "lives": lives}, ages)
        fitted = {"effective_parameters": float(np.trace(smoother))}
        if self.weights and weights.mean() > _FEWEST_LIVES:
            fit["lives"] = weights  # so that the check of A/E can allow for chance
        # The spread of amounts, or of rates from elsewhere, is unknown.
        if not np.array_equal(weights, np.nan_to_num(lives)):
            if self.dispersion != 1:
                raise StudyError("a dispersion needs counts; use `weighting: count`")
            return fit.assign(lower=np.nan, upper=np.nan, residual=np.nan), fitted
        # How the graduated rates move with the raw ones.
        response = graduated[:, None] * smoother / graduated if self.scale == "log" else smoother
        per_life, spread = 1 / np.where(weights > 0, weights, np.inf), (graduated * (1 - graduated)).clip(min=0)
        actual, expected = weights * observed, weights * graduated
        _, dispersion = self.dispersed(
            lambda dispersion: None,
            lambda _: pearson_dispersion(actual, expected, weights * spread, fitted["effective_parameters"]),
        )
        reach = self.reach() * np.sqrt(dispersion * response**2 @ (spread * per_life))
        residuals, tests = self.tested(
            context, actual, expected, graduated, weights[:, None] * response * per_life, dispersion
        )
        if self.scale == "log":
            lower, upper = graduated * np.exp(-reach / graduated), (graduated * np.exp(reach / graduated)).clip(max=1)
        else:
            lower, upper = (graduated - reach).clip(min=0), graduated + reach
        return fit.assign(lower=lower, upper=upper, residual=residuals), fitted | tests

    def _automatic(self, rates: pd.Series, ages: Integers, context: Context) -> tuple[pd.DataFrame, Figures]:
        experience = context.experience().reindex(ages)
        if not experience["events"].equals(experience["event_count"]):
            raise StudyError("a Poisson fit needs counts; give a number for `smoothing`, or use `weighting: count`")
        context.require_raw_counts(rates, "automatic smoothing")
        lines, column = self._lines(ages, context)
        (poisson, dispersion), cells = self._surface(lines, column, ages, context)
        own = lines[column].reindex(ages, fill_value=0.0)
        theta, reach = poisson.log_hazard[cells], self.reach() * poisson.standard_error[cells]
        graduated, lower, upper = (rate_of(each) for each in (theta, theta - reach, theta + reach))
        expected, influence = dispersion * poisson.expected[cells], poisson.influence(cells)
        residuals, tests = self.tested(context, own["events"].to_numpy(), expected, 0 * theta, influence, dispersion)
        observed = own["events"] / own["exposure"].where(own["exposure"] > 0)
        fit = pd.DataFrame(
            {"weight": own["exposure"], "observed": observed, "graduated": graduated, "lives": own["exposure"]}
        )
        chosen = dict(zip(("age", self.across), poisson.smoothing, strict=False))
        fitted = {"smoothing": chosen, "effective_parameters": poisson.effective_parameters}
        if self.across and (own["exposure"] > 0).any():
            fitted["standard_error"] = float(np.median(poisson.standard_error[cells][own["exposure"] > 0]))
        if self.across == "year":
            fitted["year"] = column
        return fit.assign(lower=lower, upper=upper, residual=residuals), fitted | tests

    def _surface(
        self, lines: dict[int, pd.DataFrame], own: int, ages: Integers, context: Context
    ) -> tuple[tuple[PoissonFit, float], tuple[slice | int, ...]]:
        """The fit that this curve is a part of, with its dispersion, and where in it the curve lies."""
        first, last = (ages[0], ages[-1]) if self.across != "duration" else _span(lines.values())
        first, last = min(first, ages[0]), max(last, ages[-1])
        key = context.curve._replace(duration=None) if self.across == "duration" else context.curve
        if (own_fit := (key, self.order, self.dispersion, first, last)) not in context.memo:
            columns = range(min(lines), max(lines) + 1)
            events, exposure = (
                pd.DataFrame({number: line[name] for number, line in lines.items()})
                .reindex(age_range((first, last)), columns=columns)
                .fillna(0.0)
                .to_numpy()
                for name in _COUNTS[:2]
            )
            grids = (events, exposure) if self.across else (events[:, 0], exposure[:, 0])
            context.memo[own_fit] = self._poisson(*grids)
        rows = slice(ages[0] - first, ages[-1] - first + 1)
        return context.memo[own_fit], (rows, own - min(lines)) if self.across else (rows,)

    def _poisson(self, events: Floats, exposure: Floats) -> tuple[PoissonFit, float]:
        """Under a dispersion φ, the events say as much as a φ-th of them would."""

        def measure(fit: PoissonFit) -> float:
            expected = exposure * np.exp(fit.log_hazard)
            return pearson_dispersion(events, expected, expected, fit.effective_parameters)

        def fit(dispersion: float) -> PoissonFit:
            return _graduated(
                (events / dispersion).tobytes(), (exposure / dispersion).tobytes(), events.shape, self.order
            )

        return self.dispersed(fit, measure)

    def _lines(self, ages: Integers, context: Context) -> tuple[dict[int, pd.DataFrame], int]:
        """Counts by age for each value of the second axis, and this curve's value."""
        curve = context.curve
        if self.across is None:
            return {0: context.reported_exposure(context.experience()[_COUNTS])}, 0
        if self.across == "duration":
            if curve.duration is None:
                raise StudyError("the table has no durations; set `durations:` in its experience")
            first, last = self.duration or (1, MAX_AGE)
            experience = context.inputs.own_experience()
            return {
                each.duration: context.reported_exposure(experience[each][_COUNTS], each).reindex(
                    ages if self.ages else frame.index, fill_value=0.0
                )
                for each, frame in context.before.items()
                if each.sex == curve.sex and each.duration and first <= each.duration <= last
            }, curve.duration
        cells = context.inputs.by_year
        assert cells is not None
        own = (cells["sex"] == curve.sex) & (cells["duration"] == curve.duration if curve.duration else True)
        own &= cells["age"].isin(ages)
        lines = {
            int(year): rows.groupby("age")[_COUNTS].sum()
            for year, rows in context.reported_exposure(cells[own]).groupby("year")
        }
        if not lines or (self.year and self.year not in lines):
            raise DataError(f"there is no experience in {self.year or 'any year'} at these ages")
        return lines, self.year or max(lines)


def _span(lines: Iterable[pd.DataFrame]) -> tuple[int, int]:
    ages = np.concatenate([line.index for line in lines])
    return ages.min(), ages.max()


@lru_cache(maxsize=4)
def _graduated(events: bytes, exposure: bytes, shape: tuple[int, ...], order: int) -> PoissonFit:
    """The last few are kept, because a sensitivity derives a table again for each of its later steps' numbers."""
    return graduate_poisson(np.frombuffer(events).reshape(shape), np.frombuffer(exposure).reshape(shape), order)
