"""The valuation `top_up_factors`: the reserves of model contracts on two bases."""

from typing import ClassVar

import pandas as pd

from tafelwerk.recipe.model import MAX_AGE, Name
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.valuation.grids import CONTRACT, AgeList, ModelContracts, running
from tafelwerk.recipe.valuation.pricing import Tables, value_contracts


class TopUpFactors(Result, ModelContracts):
    """The factors from the old reserve to the new (Auffüllungsfaktoren)."""

    key: ClassVar[str] = "top_up_factors"
    heading: ClassVar[str] = "Top-up factors"

    old: Name
    """The old basis."""
    new: Name
    """The new basis."""
    attained_ages: AgeList
    """The ages at which to compare the reserves."""

    def compute(self, given: Given) -> Computed:
        frame = top_up_factors(self, given.basis(self.old), given.basis(self.new))
        return Computed(frame, Lines(frame, "age", "top_up_factor", ["product", "end_age", "state", "entry_age"]))


def top_up_factors(declared: TopUpFactors, old: Tables, new: Tables) -> pd.DataFrame:
    """New reserve / old reserve (Auffüllungsfaktor), both on the old premium: for active lives, and for long claims."""
    contracts = declared.model_contracts().merge(pd.DataFrame({"age": declared.attained_ages}), "cross")
    active = running(contracts.assign(elapsed=contracts["age"] - contracts["entry_age"], state="active"))
    claims = active.drop_duplicates(["product", "sex", "end_age", "age"]).assign(claim_duration=MAX_AGE)
    states = [active[active["elapsed"] > 0], claims.query("product == 'disability'").assign(state="in claim")]
    for level in range(1, len(old.basis.care.levels) + 1 if old.basis.care else 0):
        states.append(claims.query("product == 'care'").assign(state=f"care level {level}", care_level=level))
    contracts = pd.concat(states, ignore_index=True)
    before = value_contracts(old, contracts)
    after = value_contracts(new, contracts.assign(premium=before["premium"]))
    return contracts[["state", *CONTRACT, "age"]].assign(
        entry_age=contracts["entry_age"].astype("Int64").where(contracts["state"] == "active"),
        old_reserve=before["reserve"],
        new_reserve=after["reserve"],
        top_up_factor=after["reserve"] / before["reserve"].where(before["reserve"] > 0),
    )
