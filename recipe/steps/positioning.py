"""The step that moves a reference table to a portfolio's own experience."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import scipy

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.likelihood import Counts, linear, maximise, one_thread, pearson_dispersion, rate_of
from tafelwerk.actuarial.positioning import position_smoothly
from tafelwerk.recipe.curves import Curve, age_range
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import Age, Ages
from tafelwerk.recipe.plots import AgainstReference, Plot
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import Applied, Context, Outcome, Phase
from tafelwerk.recipe.steps.fitting import Fitting
from tafelwerk.recipe.steps.observed import beside_the_table

_AGES_PER_DURATION = 5
"""The ratio may change from one duration to the next about as much as over so many ages."""
_MOST_ROUNDS, _SETTLED = 300, 1e-3


@dataclass(frozen=True)
class _Move:
    """From the reference to the portfolio, on the method's own scale: by age, and in a select table by duration too."""

    by_age: pd.DataFrame
    """`shift` and its `variance`."""
    expected: Floats
    """For each cell that was fitted."""
    influence: Floats
    """By age."""
    fitted: Figures = field(default_factory=dict)
    by_duration: pd.DataFrame | None = None
    line: tuple[Floats, Floats] | None = None
    """Brass's α and β, and their covariance."""


def _own_part(cells: pd.DataFrame, move: _Move, curve: Curve) -> tuple[pd.DataFrame, Floats]:
    """One curve's sums by age, and its influence: in a select table, its share of the fit at each age."""
    cells = cells.assign(expected=move.expected)
    own = cells[cells["duration"] == (curve.duration or 0)].groupby("age").sum()
    share, places = (
        own["expected"] / cells.groupby("age")["expected"].sum()[own.index],
        own.index - move.by_age.index[0],
    )
    return own, share.to_numpy()[:, None] * move.influence[np.ix_(places, places)]


class Position(Fitting):
    """Move the table to the own experience: one factor with few events, the portfolio's own shape with many."""

    key: ClassVar[str] = "position"
    heading: ClassVar[str] = "Positioning on the reference"
    phase: ClassVar[Phase] = "graduated"
    joins: ClassVar[bool] = False

    method: Literal["smooth", "factor", "brass"] = "smooth"
    """`smooth` goes from one factor to the portfolio's own shape as the events allow; `factor` is one factor; `brass` a
    line in logits."""
    ages: Ages | None = None
    """The first and last age."""
    fade_until: Age | None = None
    """Above the data, the ratio to the reference goes back to 1 by this age. Without it, the last ratio holds."""

    def idle_keys(self) -> dict[str, str]:
        return {"fade_until": "another `method`"} if self.method == "brass" else {}

    def uses_experience(self) -> bool:
        return True

    @classmethod
    def plots(cls, applied: Applied) -> dict[str, Plot]:
        return {"position": AgainstReference(applied.fits, applied.before)}

    def fits_level(self) -> bool:
        return True

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if (context.before[context.curve]["origin"] == "raw").any():
            raise StudyError("it moves a reference table; name one with `start_from`")
        context.require_counts("positioning")
        if (key := (self, context.curve.sex)) not in context.memo:
            context.memo[key] = self._estimate(context)
        cells, move, dispersion = context.memo[key]
        late, first, last = context.late_claims(), move.by_age.index[0], move.by_age.index[-1]
        reference = rates[rates < 1] / late
        graduated, lower, upper = (late * each for each in self._moved(reference, move, context.curve))
        if context.inputs.is_trial or not (cells["duration"] == (context.curve.duration or 0)).any():
            return Outcome(
                pd.Series(graduated, reference.index), {"dispersion": dispersion}, self._origin(reference, move)
            )
        fit = pd.DataFrame({"graduated": graduated, "lower": lower, "upper": upper}, reference.index).loc[first:last]
        own, influence = _own_part(cells, move, context.curve)
        residuals, tests = self.tested(
            context, own["events"].to_numpy(), own["expected"].to_numpy(), np.zeros(len(own)), influence, dispersion
        )
        fit["weight"] = fit["lives"] = own["exposure"].reindex(fit.index, fill_value=0.0)
        fit["observed"], fit["residual"] = late * own["events"] / own["exposure"], pd.Series(residuals, own.index)
        fitted = move.fitted | {"ages": [int(first), int(last)], "effective_parameters": float(np.trace(influence))}
        if self.method != "brass":
            ends = np.exp(move.by_age["shift"].iloc[[0, -1]]).tolist()
            fitted |= {"ratio_below": ends[0], "ratio_above": ends[1]}
        return Outcome(pd.Series(graduated, reference.index), fitted | tests, self._origin(reference, move), fit=fit)

    def _origin(self, reference: pd.Series, move: _Move) -> pd.Series:
        """Where the data give only the level, or nothing, the shape is the reference's."""
        is_shaped = reference.index.isin(move.by_age.index) & (self.method == "smooth")
        return pd.Series(np.where(is_shaped, self.key, "input"), reference.index)

    def _moved(self, reference: pd.Series, move: _Move, curve: Curve) -> list[Floats]:
        """The rates, and the ends of their intervals."""
        rates, ages, reach = reference.to_numpy(), reference.index.to_numpy(), np.array([0, -1, 1]) * self.reach()
        with np.errstate(divide="ignore", invalid="ignore"):
            if move.line:
                design = np.column_stack([np.ones(len(rates)), scipy.special.logit(rates)])
                error = np.sqrt(((design @ move.line[1]) * design).sum(axis=1))
                return [
                    np.where(rates > 0, rate_of(design @ move.line[0] + each * error, "binomial"), 0) for each in reach
                ]
            shift, variance = (np.interp(ages, move.by_age.index, move.by_age[name]) for name in ("shift", "variance"))
            if move.by_duration is not None:
                own = [
                    np.interp(curve.duration or 0, move.by_duration.index, move.by_duration[name])
                    for name in move.by_duration
                ]
                shift, variance = shift + own[0], variance + own[1]
            if self.fade_until is not None:
                if self.fade_until <= (last := move.by_age.index[-1]):
                    raise StudyError(f"`fade_until` must lie above the last age with data, {last}")
                shift = shift * np.interp(ages, [last, self.fade_until], [1, 0])
            shifts = [shift + each * np.sqrt(variance) for each in reach]
            if self.method == "factor":
                return [rates * np.exp(each) for each in shifts]
            return [rate_of(np.log(-np.log1p(-rates)) + each) for each in shifts]

    def _estimate(self, context: Context) -> tuple[pd.DataFrame, _Move, float]:
        cells = beside_the_table(context, self.ages, self.duration)
        cells = cells.assign(rate=cells["rate"] / cells["late_claims"])
        for age in cells["age"][(cells["rate"] <= 0) & (cells["events"] > 0)]:
            raise DataError(f"the reference is 0 at age {age}, where there are events; narrow `ages`")
        cells = cells[cells["rate"] > 0]
        if not cells["events"].sum() > 0:
            raise DataError("there are no events at these ages")
        fit = self._smooth if self.method == "smooth" else self._parametric

        def measure(move: _Move) -> float:
            return pearson_dispersion(
                cells["events"].to_numpy(), move.expected, move.expected, np.trace(move.influence)
            )

        with one_thread():
            return cells, *self.dispersed(lambda dispersion: fit(cells, dispersion), measure)

    def _smooth(self, cells: pd.DataFrame, dispersion: float) -> _Move:
        """In a select table the ratio is one by age times one by duration, each fitted in turn."""
        events, expected = (
            cells["events"].to_numpy(),
            (-cells["central_exposure"] * np.log1p(-cells["rate"])).to_numpy(),
        )
        axes = {name: cells[name].to_numpy() - cells[name].min() for name in ("age", "duration")}
        shifts, found = {name: np.zeros(len(cells)) for name in axes}, {}

        def refit(name: str) -> float:
            """Gives how far the cells have moved."""
            others = np.exp(shifts["duration" if name == "age" else "age"])
            actual, by_reference = (np.bincount(axes[name], each) / dispersion for each in (events, expected * others))
            found[name] = position_smoothly(actual, by_reference, 1 if name == "age" else _AGES_PER_DURATION)
            before, shifts[name] = shifts[name], found[name].log_ratio[axes[name]]
            return float(np.ptp(shifts[name] - before))

        # Where age and duration move together, the effect wanders from one to the other for many rounds.
        refit("age")
        for _ in range(_MOST_ROUNDS if axes["duration"].any() else 0):
            if max(refit("duration"), refit("age")) < _SETTLED:
                break
        frames = {
            name: pd.DataFrame(
                {"shift": own.log_ratio, "variance": own.standard_error**2},
                age_range((cells[name].min(), cells[name].max())),
            )
            for name, own in found.items()
        }
        if "duration" in frames:  # the level is uncertain only once
            frames["duration"]["variance"] = (frames["duration"]["variance"] - dispersion / events.sum()).clip(lower=0)
        fitted = {"actual_to_expected": events.sum() / expected.sum()}
        return _Move(
            frames["age"],
            expected * np.exp(sum(shifts.values())),
            found["age"].influence,
            fitted,
            frames.get("duration"),
        )

    def _parametric(self, cells: pd.DataFrame, dispersion: float) -> _Move:
        events, exposure, rates = (cells[name].to_numpy() for name in ("events", "exposure", "rate"))
        ages, ones = age_range((cells["age"].min(), cells["age"].max())), np.ones((len(cells), 1))
        if self.method == "factor":
            factor = events.sum() / (exposure @ rates)
            fit = maximise(Counts(events, exposure), linear(ones, np.log(rates)), np.log([factor]))
            fitted, line = {"factor": factor}, None
        else:
            design = np.column_stack([ones, scipy.special.logit(rates)])
            fit = maximise(
                Counts(np.minimum(events, exposure), exposure, "binomial"), linear(design), np.array([0.0, 1.0])
            )
            fitted, line = (
                dict(zip(("alpha", "beta"), fit.parameters, strict=True)),
                (fit.parameters, dispersion * fit.covariance),
            )
        at_age = (cells["age"].to_numpy() == ages[:, None]).astype(float)
        shares = at_age.T * fit.expected[:, None] / (at_age @ fit.expected).clip(min=1e-300)
        by_age = pd.DataFrame({"shift": fit.parameters[0], "variance": dispersion * fit.covariance[0, 0]}, ages)
        return _Move(by_age, fit.expected, at_age @ fit.influence() @ shares, fitted, line=line)
