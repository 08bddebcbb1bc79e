"""The valuation `comparison`: model contracts on two bases."""

from dataclasses import replace
from typing import ClassVar

import pandas as pd

from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.model import Name
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.valuation.grids import CONTRACT, ModelContracts, priced
from tafelwerk.recipe.valuation.pricing import Tables


class Comparison(Result, ModelContracts):
    """Two bases side by side, and the old one with one table at a time from the new."""

    key: ClassVar[str] = "comparison"
    heading: ClassVar[str] = "Comparison of two bases"
    own_headings: ClassVar[dict[str, Heading]] = headings("text", swapped="Swapped")

    old: Name
    """The old basis."""
    new: Name
    """The new basis."""

    def compute(self, given: Given) -> Computed:
        frame = comparison(self, given.basis(self.old), given.basis(self.new))
        changes = frame[frame["swapped"] != "old"]
        return Computed(frame, Lines(changes, "entry_age", "premium_change", ["product", "end_age", "swapped"]))


def _rates_named(tables: Tables, role: str) -> tuple[str, str, float | None]:
    return tables.basis.roles()[role], tables.basis.order, tables.basis.male_share


def comparison(declared: Comparison, old: Tables, new: Tables) -> pd.DataFrame:
    """The old basis; the old basis with one thing at a time from the new; and the new basis."""
    bases = {"old": old}
    for role in old.roles:
        if role in new.roles and _rates_named(old, role) != _rates_named(new, role):
            bases[role] = replace(old, roles=old.roles | {role: new.roles[role]})
    for keys in (["convention"], ["zillmer", "zillmer_years"], ["lapse", "surrender"]):
        if any(getattr(new.basis, key) != getattr(old.basis, key) for key in keys):
            swapped = {key: getattr(new.basis, key) for key in keys}
            bases[keys[0]] = replace(old, basis=old.basis.model_copy(update=swapped))
    if len(bases) == 2 and old.roles.keys() == new.roles.keys():
        bases = {"old": old}  # a single swap is the new basis itself
    contracts = declared.model_contracts()
    valued = {name: priced(tables, contracts) for name, tables in (bases | {"new": new}).items()}
    rows = [
        frame.drop(columns=["elapsed", "reserve", "gross_reserve"], errors="ignore").assign(
            swapped=name, premium_change=frame["premium"] / valued["old"]["premium"] - 1
        )
        for name, frame in valued.items()
    ]
    compared = pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)
    return compared[[*CONTRACT, "swapped", *compared.columns.drop([*CONTRACT, "swapped"])]]
