"""What the tests of a portfolio in force share. They give totals only."""

from typing import Annotated

import pandas as pd
from pydantic import AfterValidator

from tafelwerk.recipe.model import problem
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.result import Given
from tafelwerk.recipe.valuation.pricing import Tables
from tafelwerk.recipe.valuation.variants import Variant, vary

TOTAL = "total"


def _require_distinct_names(variants: list[Variant]) -> list[Variant]:
    names = ["as declared", *(each.name for each in variants)]
    if len(set(names)) < len(names):
        raise problem("give each variant a `name` of its own")
    return variants


Variants = Annotated[list[Variant], AfterValidator(_require_distinct_names)]


def varied(
    given: Given, basis: str, variants: list[Variant], contracts: pd.DataFrame
) -> tuple[dict[str, Tables], Figures]:
    """The basis as declared and in each variant, and what the lineage records of them."""
    declared, loadings = given.basis(basis), given.loadings(basis)
    tables, factors = {"as declared": declared}, {}
    for variant in variants:
        tables[variant.name], factors[variant.name] = vary(declared, loadings, variant, contracts)
    return tables, {"factors": factors} if factors else {}
