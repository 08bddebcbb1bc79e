"""Fit trend models to earlier years, and set what they predict against the later ones."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
import scipy
from pydantic import Field

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError
from tafelwerk.actuarial.likelihood import Likelihood
from tafelwerk.actuarial.projection import projected_rates
from tafelwerk.actuarial.trend_models import Surface
from tafelwerk.recipe.analysis.of_experience import GivenExperience, OfExperience
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import MAX_AGE, Confidence, OneOrMore, Years
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.result import Computed
from tafelwerk.recipe.trends import Draws, ModelName, Seed, design_of, surface_of

Prediction = Callable[[np.random.Generator | None], Floats]
"""The expected events of the later years, by age and year: on the central path, or on a drawn one."""


class BackTest(OfExperience):
    """Trend models fitted to earlier years, against what happened in the later ones."""

    key: ClassVar[str] = "back_test"
    heading: ClassVar[str] = "Back-test of trend models"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings("text", model="Model"),
        **headings("number", deviance="Deviance"),
        **headings("percent", coverage="Coverage"),
    }

    years: Years
    """The years to fit to. All later ones are predicted."""
    models: Annotated[list[ModelName | Literal["log_linear"]], OneOrMore, Field(min_length=1)] = Field(
        ["lee_carter", "cbd", "apc", "m7", "log_linear"]
    )
    """The trend models to compare."""
    confidence: Confidence = 0.9
    """The level of confidence, as 0.95."""
    draws: Draws = 500
    """How many random draws."""
    seed: Seed = 1
    """The seed of the random draws."""

    def columns(self) -> set[str]:
        return {"year"}

    def compute(self, given: GivenExperience) -> Computed:
        cells = given.pool(self.experience).cells(["year"]).rename(columns={"by year": "year"})
        if (cells["age_to"] >= MAX_AGE).any():
            raise DataError("the last age is an open band; end `ages` before it")
        frame = back_test(cells, self)
        return Computed(frame, Lines(frame.dropna(subset="year"), "year", "actual_to_expected", ["model"]))


def _by_model(model: str, earlier: Surface, later: Surface) -> Prediction:
    fit = design_of(model, earlier).fit()
    likelihood: Likelihood = fit.fit.counts.likelihood

    def expected(random: np.random.Generator | None) -> Floats:
        rates = projected_rates(fit, later.years[-1], random)[:, later.years - earlier.years[0]]
        return later.exposure * (-np.log1p(-rates) if likelihood == "poisson" else rates / (1 - rates / 2))

    return expected


def _log_linear(earlier: Surface, later: Surface) -> Prediction:
    """A line through each age's log rates. A drawn path has the line's own error and its scatter."""
    if not (earlier.events > 0).all() or len(earlier.years) < 3:
        raise MethodError("a line through logarithms needs events in every cell of at least three years")
    logs, centre = np.log(earlier.events / earlier.exposure), earlier.years.mean()
    past, ahead = earlier.years - centre, later.years - centre
    level, slope = logs.mean(axis=1, keepdims=True), (logs @ past / (past @ past))[:, None]
    scatter = np.sqrt(((logs - level - slope * past) ** 2).sum(axis=1, keepdims=True) / (len(past) - 2))
    error = scatter * np.sqrt(1 + 1 / len(past) + ahead**2 / (past @ past))
    return lambda random: later.exposure * np.exp(level + slope * ahead + (random.normal(0, error) if random else 0))


def back_test(cells: pd.DataFrame, declared: BackTest) -> pd.DataFrame:
    """For each sex and model, a row for all later years together; then a row for each year."""
    rows: list[dict[str, Any]] = []
    for sex, own in cells.groupby("sex", sort=False):
        if not (own["year"] > declared.years[1]).any():
            raise DataError(f"there is no year after {declared.years[1]} to predict")
        earlier, later = surface_of(own, declared.years, {}), surface_of(own, (declared.years[1] + 1, 9999), {})
        if not np.array_equal(earlier.ages, later.ages):
            raise DataError("the earlier and the later years have other ages; narrow `ages`")
        for model in dict.fromkeys(declared.models):
            try:
                prediction = _log_linear(earlier, later) if model == "log_linear" else _by_model(model, earlier, later)
                rows += [{"sex": sex, "model": model} | row for row in _scores(prediction, later, declared)]
            except MethodError as error:
                rows.append({"sex": sex, "model": model, "remark": str(error)})
    columns = ["sex", "model", "year", "actual", "expected", "actual_to_expected", "deviance", "coverage", "remark"]
    frame = pd.DataFrame(rows, columns=columns).astype({"year": "Int64", "remark": "str"})
    if frame["remark"].notna().all():
        raise DataError(f"no model can be fitted: {frame['remark'].iloc[0]}")
    return frame.sort_values("year", na_position="first", kind="stable").reset_index(drop=True)


def _scores(prediction: Prediction, later: Surface, declared: BackTest) -> list[dict[str, Any]]:
    """Coverage is the share of cells whose events lie within the interval of the drawn ones."""
    random, expected = np.random.default_rng(declared.seed), prediction(None)
    drawn = [random.poisson(prediction(random)) for _ in range(declared.draws)]
    lower, upper = np.quantile(drawn, [(1 - declared.confidence) / 2, (1 + declared.confidence) / 2], axis=0)
    is_covered, deviance = (
        (lower <= later.events) & (later.events <= upper),
        2 * scipy.special.kl_div(later.events, expected),
    )
    has_exposure = later.exposure > 0
    parts = {None: has_exposure} | {int(year): has_exposure & (later.years == year) for year in later.years}
    return [
        {
            "year": year,
            "actual": later.events[part].sum(),
            "expected": expected[part].sum(),
            "actual_to_expected": later.events[part].sum() / expected[part].sum(),
            "deviance": deviance[part].sum(),
            "coverage": is_covered[part].mean(),
        }
        for year, part in parts.items()
        if part.any()
    ]
