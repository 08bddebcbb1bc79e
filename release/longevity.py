"""Life expectancy under a release's tables of mortality, for the report and for `diff`."""

import pandas as pd

from tafelwerk.actuarial.life_table import life_expectancy
from tafelwerk.intake.vocabulary import REASON_WORDS, word
from tafelwerk.recipe.curves import Curve, split_curves
from tafelwerk.recipe.tables.declaration import FIRST_ORDER
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.life_tables import ends_with_life, ultimate_curves
from tafelwerk.release.lineage import Lineage

_AGES = (40, 65)


def is_another_decrement(lineage: Lineage, table: str) -> bool:
    roles = [
        item for basis in lineage.get("bases", {}).values() for item in Basis.model_validate(basis).roles().items()
    ]
    steps = lineage["tables"][table]["steps"]
    event = steps[0].get("parameters", {}).get("event") if steps else None
    is_other_event = bool(event) and REASON_WORDS.get(word(event or ""), "death") != "death"
    return is_other_event or any(
        "mortality" not in role for role, name in roles if name.removesuffix(FIRST_ORDER) == table
    )


def expectancies(lineage: Lineage, rates: pd.DataFrame, table: str) -> dict[tuple[Curve, str], pd.Series]:
    """By curve and order, at the first age and two more. Of a generation table, the first and last birth year."""
    own, found = rates[rates["table_name"] == table], {}
    if own.empty or is_another_decrement(lineage, table):
        return {}
    curves = ultimate_curves(split_curves(own))
    born = sorted({curve.birth_year or 0 for curve in curves})
    for curve, frame in curves.items():
        for order in ("second_order", "first_order") if (curve.birth_year or 0) in (born[0], born[-1]) else ():
            values = frame[order].dropna()
            if len(values) > 1 and ends_with_life(values):
                years = pd.Series(life_expectancy(values.to_numpy()), values.index)
                found[curve, order] = years[years.index.isin([years.index[0], *_AGES])]
    return found
