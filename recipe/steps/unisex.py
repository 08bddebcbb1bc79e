"""Steps that make one table of those for men and women."""

from collections.abc import Iterable
from math import fsum
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from tafelwerk.actuarial.arrays import Floats, name_ages
from tafelwerk.actuarial.mixing import mix, moving_share
from tafelwerk.recipe.curves import Curve, Curves, age_range, at_ages, matching_curve
from tafelwerk.recipe.errors import DataError, StudyError
from tafelwerk.recipe.model import MAX_AGE, Age, Model, Name, Number, OneOrMore, Share, Text, Whole, problem
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.steps.base import NO_AGES, Context, Need, Outcome, Step
from tafelwerk.recipe.valuation.basis import Rate

_BOTH = ("male", "female")


class Unisex(Step):
    gives_shape: ClassVar[bool] = False

    def new_curves(self, table: Curves) -> Iterable[Curve]:
        if {curve.sex for curve in table} != set(_BOTH) or self.sex or self.duration:
            raise StudyError(f"{self.key}: it applies to the whole of a table of men and women")
        return {curve._replace(sex="unisex") for curve in table}

    def apply(self, rates: pd.Series, context: Context) -> Outcome:
        if context.curve.sex != "unisex":
            return Outcome(rates.iloc[:0], keep=NO_AGES)
        male, female = (matching_curve(context.before, context.curve._replace(sex=sex), "the table") for sex in _BOTH)
        if len(lone := male.index.symmetric_difference(female.index)):
            raise DataError(f"only one sex has a rate at {name_ages(lone.to_numpy())}; `trim` the table first")
        shares, fitted = self.shares(male["rate"], female["rate"], context)
        mixed = pd.Series(mix(shares, male["rate"].to_numpy(), female["rate"].to_numpy()), male.index)
        origin = male["origin"].where((male["origin"] == female["origin"]) | (shares == 1), self.key)
        return Outcome(mixed, fitted, origin=origin.mask(shares == 0, female["origin"]))

    def shares(self, male: pd.Series, female: pd.Series, context: Context) -> tuple[Floats, Figures]:
        raise NotImplementedError


class NewBusiness(Model):
    """The male share among contracts with less than `years` elapsed."""

    contracts: Name
    """A source of kind contracts."""
    weighting: Literal["count", "amount"] = "amount"
    """By count or by amount."""
    years: Annotated[Whole, Field(ge=1)] = 3
    """Contracts with fewer years elapsed are new business."""

    def male_share(self, contracts: pd.DataFrame) -> float:
        new = contracts[(contracts["elapsed"] < self.years) & (contracts["sex"] != "unisex")]
        weights = new["benefit"] if self.weighting == "amount" else pd.Series(1.0, new.index)
        if not weights.sum() > 0:
            raise DataError(f"'{self.contracts}' has no contracts of men or women from the last {self.years} years")
        return fsum(weights[new["sex"] == "male"]) / fsum(weights)


class Exit(Model):
    """A way of leaving that differs by sex."""

    men: Rate
    """The rate of men."""
    women: Rate
    """The rate of women."""


class Lapse(Exit):
    until_age: Age = MAX_AGE
    """Nobody lapses from this age on."""


class LumpSum(Exit):
    age: Age
    """An age."""


class Mix(Unisex):
    """q = a·q(male) + (1 − a)·q(female). The share a is constant, or moves from `moving_from` on."""

    key: ClassVar[str] = "mix"
    heading: ClassVar[str] = "Mix of the sexes"

    male_share: Share | NewBusiness
    """The share of men."""
    shift: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """Added to the starting share of men, for an adverse scenario."""
    moving_from: Age | None = None
    """From this age on, the mix moves with each sex's survival."""
    decrements: Annotated[list[Text], OneOrMore] | None = None
    """The tables that move the mix; by default this one."""
    lapse: Lapse | None = None
    """Yearly lapse rates."""
    lump_sum: LumpSum | None = None
    """The shares of men and women who take a lump sum at an age."""
    level_until: Age | None = None
    """Younger ages take the share that is reached at this age, before a lump sum there."""

    @model_validator(mode="after")
    def _moves_from_an_age(self) -> Self:
        for key in ("decrements", "lapse", "lump_sum", "level_until"):
            if self.moving_from is None and getattr(self, key) is not None:
                raise problem("this needs `moving_from`, the age at which the mix starts to move", key)
        if min(self.lump_sum.age if self.lump_sum else MAX_AGE, self.level_until or MAX_AGE) < (self.moving_from or 0):
            raise problem("`lump_sum` and `level_until` cannot come before this age", "moving_from")
        return self

    def needs(self) -> Iterable[Need]:
        estimated = [Need(self.male_share.contracts, "contracts")] if isinstance(self.male_share, NewBusiness) else []
        return [*estimated, *map(Need, self.decrements or ())]

    def shares(self, male: pd.Series, female: pd.Series, context: Context) -> tuple[Floats, Figures]:
        start = self.male_share
        if isinstance(start, NewBusiness):
            if start not in context.memo:
                context.memo[start] = start.male_share(context.inputs.rows(Need(start.contracts, "contracts")))
            start = float(context.memo[start])
        if not 0 <= (start := start + self.shift) <= 1:
            raise StudyError(f"with its `shift`, the male share comes to {start:.3g}")
        if self.moving_from is None:
            return np.full(len(male), start), {"male_share": start}
        ages = age_range((self.moving_from, max(self.moving_from, male.index[-1])))
        stays = [self._stays(sex, ages, context) for sex in _BOTH]
        shares = moving_share(start, *stays)
        level = start if self.level_until is None else np.interp(self.level_until, ages, shares)
        if self.lump_sum:
            later = ages >= self.lump_sum.age
            men, women = shares * (1 - self.lump_sum.men), (1 - shares) * (1 - self.lump_sum.women)
            shares = np.where(later, men / (men + women), shares)
        shares = np.where(
            male.index < (self.level_until or self.moving_from), level, np.interp(male.index, ages, shares)
        )
        every_fifth = {str(age): share for age, share in zip(male.index, shares.tolist(), strict=True) if age % 5 == 0}
        return shares, {"male_share": start, "male_share_at": every_fifth}

    def _stays(self, sex: str, ages: np.ndarray, context: Context) -> Floats:
        """In a select table the mix moves along the last duration."""
        stays, ultimate = np.ones(len(ages)), context.curve._replace(sex=sex, duration=MAX_AGE)
        for name in [None] if self.decrements is None else self.decrements:
            table = context.inputs.lookup(Need(name)) if name else context.before
            rates = matching_curve(table, ultimate, name or "the table")["rate"]
            stays[:-1] *= 1 - at_ages(rates, ages[:-1], f"'{name}'" if name else "the table").to_numpy()
        if self.lapse:
            stays[ages < self.lapse.until_age] *= 1 - (self.lapse.men if sex == "male" else self.lapse.women)
        return stays


class PrudentSex(Unisex):
    """The rates of the sex on the safe side (vorsichtige Seite), for everyone."""

    key: ClassVar[str] = "prudent_sex"
    heading: ClassVar[str] = "The prudent sex"

    direction: Literal["up", "down"]
    """The safe side."""
    per_age: bool = False
    """Choose at each age, where the sexes cross."""

    def shares(self, male: pd.Series, female: pd.Series, context: Context) -> tuple[Floats, Figures]:
        lead = (male - female) * (1 if self.direction == "up" else -1)
        if self.per_age:
            return (lead >= 0).to_numpy(float), {}
        is_male = (lead > 0).sum() >= (lead < 0).sum()
        if len(crossed := lead.index[lead < 0 if is_male else lead > 0]):
            raise DataError(
                f"neither sex is prudent throughout: they cross at {name_ages(crossed.to_numpy())}; set `per_age: true`"
            )
        return np.full(len(male), float(is_male)), {"sex": "male" if is_male else "female"}
