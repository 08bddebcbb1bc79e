"""The loading of a table: what a study declares, and the factor that follows for each curve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.loading import fluctuation_loading, total_factor, with_estimation_error
from tafelwerk.actuarial.rounding import round_decimal
from tafelwerk.recipe.curves import Curve, Curves, at_ages, join_curves, matching_curve
from tafelwerk.recipe.errors import DataError, StudyError, blame
from tafelwerk.recipe.estimation import Redraw, estimation_error
from tafelwerk.recipe.keyed import Keyed
from tafelwerk.recipe.model import Ages, Confidence, Decimals, Model, Name, Number, Positive, Share, Text, problem
from tafelwerk.recipe.records import CurveRecord, Figures, StepDetails
from tafelwerk.recipe.steps.base import Inputs, Need

Fraction = Annotated[Number, Field(ge=0, lt=1)]


class Fluctuation(Model):
    rate: Fraction | None = None
    """A rate, as 0.25 for 25 %."""
    portfolio: Positive | Literal["unscaled"] | None = None
    """The number of lives in the model portfolio, or unscaled."""
    source: Name | None = None
    """The name of a source."""
    ages: Ages | None = None
    """The first and last age."""
    confidence: Confidence = 0.95
    """The level of confidence, as 0.95."""
    per_sex: bool = False
    """One loading for each sex instead of a joint one."""
    male_share: Share | None = None
    """The share of men."""
    estimation: bool = False
    """Also cover the error of estimating the table from its events."""
    decimals: Decimals | None = None
    """Round to so many decimals, half up."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    @model_validator(mode="after")
    def _given_or_computed(self) -> Self:
        if (self.rate is None) == (self.portfolio is None):
            raise problem("give either `portfolio` (the number of lives in the model portfolio) or `rate`")
        if self.rate is not None and (idle := self.model_fields_set - {"rate", "reason"}):
            raise problem(f"'{min(idle)}' has no effect on a given `rate`; remove one of them", min(idle))
        return self


class Margin(Model):
    name: Text
    """Its name. A study's name is that of its assets and of its release folder."""
    rate: Fraction
    """A rate, as 0.25 for 25 %."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""


class Loading(Model):
    direction: Literal["up", "down"]
    """The safe side."""
    fluctuation: Fluctuation | None = None
    """The fluctuation loading: a rate, or computed from a model portfolio."""
    margins: list[Margin] = Field(default_factory=list)
    """Margins, which add up."""
    further: list[Margin] = Field(default_factory=list)
    """Further loadings, each of which multiplies."""
    total_decimals: Decimals | None = None
    """Rounds the total factor: 2 gives a whole percentage."""
    basis: Literal["rounded", "unrounded"] = "rounded"
    """Load the second order as rounded, or unrounded."""
    start_from: Text | None = None
    """Rates to load in place of the table's own second order: a source, a table, or TABLE.first_order."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    @property
    def sign(self) -> int:
        return 1 if self.direction == "up" else -1

    def factor(self, fluctuation: float) -> Decimal:
        margins, further = [each.rate for each in self.margins], [each.rate for each in self.further]
        return total_factor(self.sign, fluctuation, margins, further)


def computed_fluctuations(loading: Keyed[Loading]) -> list[Fluctuation]:
    return [each.fluctuation for each in loading.variants if each.fluctuation and each.fluctuation.portfolio]


def covers_estimation(loading: Keyed[Loading]) -> bool:
    return any(each.estimation for each in computed_fluctuations(loading))


def loading_needs(loading: Keyed[Loading]) -> list[Need]:
    portfolios = [Need(each.source, "weights") for each in computed_fluctuations(loading) if each.source]
    return portfolios + [Need(each.start_from) for each in loading.variants if each.start_from]


@dataclass(frozen=True)
class Factors:
    table: pd.DataFrame
    """One row for each curve."""
    portfolio: pd.DataFrame | None
    record: StepDetails


def compute_factors(
    loading: Keyed[Loading], second_order: Curves, inputs: Inputs, redraws: Callable[[], Iterator[Redraw]] | None = None
) -> Factors:
    """`redraws` gives the table as derived from other events, for a loading with `estimation`."""

    @cache
    def error_for(sex: str | None) -> float:
        if redraws is None or portfolio is None or loading.variants[0].start_from:
            raise StudyError("`estimation` needs the table's own second order, derived from events")
        return estimation_error(portfolio[portfolio["sex"] == sex] if sex else portfolio, inputs, redraws())

    with blame("loading"):
        settings = {curve: loading.for_curve(curve.sex, curve.duration) for curve in second_order}
        portfolio = _model_portfolio(loading, second_order, inputs)
    rows = []
    uses: list[CurveRecord] = []
    for curve, own in settings.items():
        with blame(f"loading ({curve})"):
            fitted = _fluctuation(own, curve, portfolio, error_for)
            exact = own.factor(fitted["fluctuation"])
        fitted |= {"unrounded_factor": float(exact), "factor": float(round_decimal(exact, own.total_decimals))}
        margins = sum(each.rate for each in own.margins)
        totals = {key: fitted[key] for key in ("fluctuation", "unrounded_factor", "factor")}
        rows.append({**curve._asdict(), "direction": own.direction, "margins": float(margins), **totals})
        uses.append({**curve.as_record(), "parameters": own.model_dump(mode="json"), "fitted": fitted})
    table = pd.DataFrame(rows).astype({"duration": "Int64", "birth_year": "Int64"})
    return Factors(
        table, portfolio, {"reason": loading.variants[0].reason, "declared": loading.declared, "curves": uses}
    )


def _fluctuation(
    loading: Loading, curve: Curve, portfolio: pd.DataFrame | None, error_for: Callable[[str | None], float]
) -> Figures:
    settings = loading.fluctuation
    if settings is None or settings.rate is not None:
        return {"fluctuation": settings.rate if settings else 0.0}
    assert portfolio is not None
    lives = portfolio[portfolio["sex"] == curve.sex] if settings.per_sex else portfolio
    exact = fluctuation_loading(lives["lives"].to_numpy(), lives["rate"].to_numpy(), settings.confidence)
    parts = {}
    if settings.estimation:
        parts = {"without_estimation": exact, "estimation_error": error_for(curve.sex if settings.per_sex else None)}
        exact = with_estimation_error(exact, parts["estimation_error"], settings.confidence, loading.sign)
    return parts | {
        "fluctuation": float(round_decimal(Decimal(repr(exact)), settings.decimals)),
        "unrounded_fluctuation": exact,
        "model_lives": lives.groupby("sex", sort=False)["lives"].sum().to_dict(),
        "expected_events": float((lives["lives"] * lives["rate"]).sum()),
    }


def _model_portfolio(loading: Keyed[Loading], second_order: Curves, inputs: Inputs) -> pd.DataFrame | None:
    """The model portfolio (Modellbestand): `lives` and their second-order `rate`, cell by cell."""
    parts: Curves = {}
    chosen: dict[str, Fluctuation] = {}
    for curve, frame in second_order.items():
        settings = loading.for_curve(curve.sex, curve.duration).fluctuation
        if settings is None or settings.portfolio is None:
            continue
        if chosen.setdefault(curve.sex, settings).portfolio != settings.portfolio:
            raise StudyError("`portfolio` can differ by sex, but not by duration")
        if curve.birth_year is not None:
            raise StudyError("a model portfolio has no birth years; give `fluctuation: {rate: ...}`")
        weights = inputs.weights(settings.source)
        if settings.source is None:
            weights = inputs.scope.curves(weights, settings.ages)
        lives = _lives(weights, curve, second_order, settings.source or "the experience")
        lives = lives.loc[slice(*(settings.ages or (frame.index[0], frame.index[-1])))]
        if inputs.scope.declared and settings.source == inputs.scope.declared.common.source:
            lives = lives.loc[slice(*inputs.scope.ages(curve, settings.ages))]
        # Lives at a closing rate of 1 would pass as events that cannot fluctuate.
        lives = lives[(lives > 0) & (frame["rate"].reindex(lives.index) != 1)]
        rates = at_ages(frame["rate"], lives.index.to_numpy(), f"the second order ({curve}), in the model portfolio,")
        parts[curve] = pd.DataFrame({"lives": lives, "rate": rates})
    if not parts:
        return None
    portfolio = join_curves(parts)
    by_sex = portfolio.groupby("sex")["lives"].sum()
    sized_by_sex = loading.is_keyed("fluctuation", "portfolio")
    for sex, settings in chosen.items():
        if not by_sex.get(sex, 0) > 0:
            raise DataError(f"the model portfolio has no {sex} lives at these ages")
        size = by_sex.sum() if settings.portfolio == "unscaled" else settings.portfolio
        assert size is not None
        if settings.male_share is not None:
            if sized_by_sex or set(chosen) != {"male", "female"}:
                raise StudyError("`male_share` needs one `portfolio` size for a table of men and women")
            share = settings.male_share if sex == "male" else 1 - settings.male_share
        else:
            share = 1.0 if sized_by_sex and settings.portfolio != "unscaled" else by_sex[sex] / by_sex.sum()
        portfolio.loc[portfolio["sex"] == sex, "lives"] *= size * share / by_sex[sex]
    return portfolio


def _lives(weights: Curves, curve: Curve, table: Curves, name: str) -> pd.Series:
    """The lives that fall on one curve of the table; its highest duration collects all later ones."""
    matching_curve({Curve(each.sex): frame for each, frame in weights.items()}, Curve(curve.sex), name)
    last = max(each.duration or 0 for each in table)
    if last > max(each.duration or 0 for each in weights):
        raise DataError(f"the table has {last} durations, so the model portfolio from {name} needs as many")
    own = [
        frame["lives"]
        for each, frame in weights.items()
        if each.sex == curve.sex and min(each.duration or 0, last) == (curve.duration or 0)
    ]
    if any(lives.isna().any() for lives in own):
        raise DataError(f"{name} has amounts but no count of lives; map the count to the column `exposure`")
    return pd.concat(own).groupby(level=0).sum() if own else pd.Series(dtype=float, index=pd.Index([], dtype="int64"))
