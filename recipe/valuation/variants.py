"""A basis with other loadings, for the tests of a portfolio in force."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tafelwerk.actuarial.loading import fluctuation_loading, load_rates, with_estimation_error
from tafelwerk.actuarial.rounding import as_decimal, round_decimal
from tafelwerk.recipe.curves import Curve, Curves
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.model import Model, OneOrMore, Share, Text
from tafelwerk.recipe.records import CurveRecord, Declared
from tafelwerk.recipe.tables.loading import Loading
from tafelwerk.recipe.valuation.exposed import rates_now
from tafelwerk.recipe.valuation.pricing import Tables

Loadings = dict[str, list[CurveRecord]]
"""By role, what the lineage records of the loading of each curve."""


class Variant(Model):
    name: Text = "variant"
    """Its name. A study's name is that of its assets and of its release folder."""
    margins: dict[Text, Share] = Field(default_factory=dict)
    """The share that stays of each margin whose name is, or begins with, these words."""
    fluctuation: Literal["declared", "own_size"] = "declared"
    """own_size takes the contracts as the model portfolio."""
    roles: Annotated[list[Text], OneOrMore] | None = None
    """Vary only the tables in these roles."""
    reason: Text | None = None
    """Why. It reaches the lineage and the report."""

    def kept(self, margin: str) -> float:
        """Where several entries fit, the longest holds."""
        fitting = [words for words in self.margins if _is_called(margin, words)]
        return self.margins[max(fitting, key=lambda words: (len(words), words))] if fitting else 1.0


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
        own = dict.fromkeys(map(Curve.of, uses), 1.0)
        if variant.fluctuation == "own_size" and contracts is not None:
            own = _own_fluctuations(role, tables, uses, contracts)
        new = [_factor(use, variant, own[Curve.of(use)]) for use in uses]
        ratios = {Curve.of(use): factor / use["fitted"]["factor"] for use, factor in zip(uses, new, strict=True)}
        roles[role], factors[role] = _moved(tables.roles[role], ratios, role), list(dict.fromkeys(new))
    return replace(tables, roles=roles), factors


def _given(parameters: Declared) -> Declared:
    return {key: parameters[key] for key in ("direction", "margins", "further", "total_decimals")}


def _factor(use: CurveRecord, variant: Variant, own_fluctuation: float) -> float:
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


def _own_fluctuations(
    role: str, tables: Tables, uses: list[CurveRecord], contracts: pd.DataFrame
) -> dict[Curve, float]:
    """The fluctuation loading of each curve, with the lives that the role applies to as the model portfolio."""
    unloaded = _moved(tables.roles[role], {Curve.of(use): 1 / use["fitted"]["factor"] for use in uses}, role)
    rates = rates_now(role, tables, contracts, unloaded)
    lives = contracts.loc[rates.index].assign(rate=rates).query("rate < 1")
    # A policy with a rider is two contracts, but one life.
    lives = lives.sort_values("rate").drop_duplicates(["id", "sex", "entry_age"]) if "id" in lives else lives
    loadings = {}
    for use in uses:
        settings = use["parameters"]["fluctuation"] or {}
        own = lives[lives["sex"] == use["sex"]] if settings.get("per_sex") and use["sex"] != "unisex" else lives
        rate, confidence = np.sort(own["rate"].to_numpy()), settings.get("confidence", 0.95)
        loadings[Curve.of(use)] = fluctuation_loading(np.ones(len(rate)), rate, confidence) if rate.sum() > 0 else 1.0
        if error := use["fitted"].get("estimation_error"):  # a larger portfolio does not make the table any surer
            sign = 1 if use["parameters"]["direction"] == "up" else -1
            loadings[Curve.of(use)] = with_estimation_error(loadings[Curve.of(use)], error, confidence, sign)
    return loadings
