"""A basis with other loadings, for the tests of a portfolio in force."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tafelwerk.actuarial.loading import fluctuation_loading, load_rates
from tafelwerk.actuarial.rounding import as_decimal, round_decimal
from tafelwerk.recipe.curves import Curve, Curves, as_array
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.loading import Loading
from tafelwerk.recipe.model import MAX_AGE, Model, OneOrMore, Share, Text
from tafelwerk.recipe.pricing import Tables

Loadings = dict[str, list[dict[str, Any]]]
"""By role, what the lineage records of the loading of each curve."""


class Variant(Model):
    name: Text = "variant"
    margins: dict[Text, Share] = Field(default_factory=dict)
    """The share that stays of each margin whose name is, or begins with, these words."""
    fluctuation: Literal["declared", "own_size"] = "declared"
    roles: Annotated[list[Text], OneOrMore] | None = None
    reason: Text | None = None

    def kept(self, margin: str) -> float:
        return next((share for name, share in self.margins.items() if _is_called(margin, name)), 1.0)


def _is_called(margin: str, words: str) -> bool:
    return f"{margin} ".casefold().startswith(f"{words} ".casefold())


def vary(
    tables: Tables, loadings: Loadings, variant: Variant, contracts: pd.DataFrame | None = None
) -> tuple[Tables, dict[str, list[float]]]:
    """The basis with its first-order rates moved by new factor / old factor, and each role's new factors."""
    for role in set(variant.roles or ()) - set(loadings):
        raise StudyError(f"the basis '{tables.name}' has no loaded table as '{role}'; {suggest(role, loadings)}")
    chosen = {role: uses for role, uses in loadings.items() if role in (variant.roles or loadings)}
    declared = [Loading.model_validate(_given(use["parameters"])) for uses in chosen.values() for use in uses]
    names = {margin.name for loading in declared for margin in (*loading.margins, *loading.further)}
    for words in variant.margins:
        if not any(_is_called(name, words) for name in names):
            raise StudyError(f"no table of the basis '{tables.name}' has a margin '{words}'; {suggest(words, names)}")
    roles, factors = dict(tables.roles), {}
    for role, uses in chosen.items():
        own = 1.0
        if variant.fluctuation == "own_size" and contracts is not None:
            own = _own_fluctuation(role, tables.roles[role], uses[0], contracts)
        new = [_factor(use, variant, own) for use in uses]
        ratios = {
            Curve(use["sex"], use["duration"], use["birth_year"]): factor / use["fitted"]["factor"]
            for use, factor in zip(uses, new, strict=True)
        }
        roles[role], factors[role] = _moved(tables.roles[role], ratios, role), list(dict.fromkeys(new))
    return replace(tables, roles=roles), factors


def _given(parameters: dict[str, Any]) -> dict[str, Any]:
    return {key: parameters[key] for key in ("direction", "margins", "further", "total_decimals")}


def _factor(use: dict[str, Any], variant: Variant, own_fluctuation: float) -> float:
    given = _given(use["parameters"])
    for key in ("margins", "further"):
        given[key] = [each | {"rate": each["rate"] * variant.kept(each["name"])} for each in given[key]]
    loading = Loading.model_validate(given)
    # The risk of chance stays; only a portfolio larger than the model portfolio lowers it.
    exact = loading.factor(min(use["fitted"]["fluctuation"], own_fluctuation))
    return float(round_decimal(exact, loading.total_decimals))


def _moved(curves: Curves, ratios: dict[Curve, float], role: str) -> Curves:
    if not set(curves) <= set(ratios):
        if len(set(ratios.values())) > 1:
            raise StudyError(f"the {role} is mixed after a loading that differs by curve, so it cannot be varied")
        ratios = dict.fromkeys(curves, next(iter(ratios.values())))
    return {
        curve: frame.assign(rate=load_rates(frame["rate"].to_numpy(), as_decimal(ratios[curve])))
        for curve, frame in curves.items()
    }


def _own_fluctuation(role: str, curves: Curves, use: dict[str, Any], contracts: pd.DataFrame) -> float:
    """The fluctuation loading with the portfolio's own lives in the role's state as the model portfolio."""
    lives = contracts.reindex(columns=["sex", "birth_year", "entry_age", "elapsed", "claim_duration", "care_level"])
    claiming = lives[["claim_duration", "care_level"]].notna().any(axis=1)
    lives = lives[claiming == (role in ("reactivation", "disabled_mortality") or role.startswith("care_mortality"))]
    rates = []
    for (sex, born), own in lives.groupby(["sex", "birth_year"], dropna=False):
        table = as_array(curves, sex, role, None if pd.isna(born) else int(born))
        age = (own["entry_age"] + own["elapsed"]).to_numpy(int).clip(max=MAX_AGE)
        spent = (own["claim_duration"] - 1).fillna(own["elapsed"]).to_numpy(int)
        rates.append(table[age, spent.clip(max=table.shape[1] - 1)] / use["fitted"]["factor"])
    second_order = np.sort(np.nan_to_num(np.concatenate([[], *rates]))).clip(max=1)
    if not second_order.sum() > 0:
        return 1.0
    confidence = (use["parameters"]["fluctuation"] or {}).get("confidence", 0.95)
    return fluctuation_loading(np.ones(len(second_order)), second_order, confidence)
