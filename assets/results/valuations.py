"""The stages of a study's valuations."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tafelwerk.assets.results import Computed, ResultStage
from tafelwerk.assets.store import Store
from tafelwerk.assets.suites import portfolios as suite
from tafelwerk.assets.suites.expectations import Check
from tafelwerk.recipe.steps.base import Need
from tafelwerk.recipe.valuation import grids, kinds, portfolios
from tafelwerk.recipe.valuation.life_tables import life_tables
from tafelwerk.recipe.valuation.pricing import Tables
from tafelwerk.recipe.valuation.variants import Variant, vary
from tafelwerk.report.charts import bar_chart, lines_chart


class ValueGridStage(ResultStage[kinds.ValueGrid]):
    description = "Present values, net premiums and reserves of model contracts."

    def compute(self, store: Store) -> Computed:
        frame = grids.grid(self.declaration, self.basis(store, self.declaration.basis))
        if len(self.declaration.elapsed) > 1:
            return Computed(
                frame, lambda: lines_chart(frame, "elapsed", "reserve", ["product", "entry_age", "end_age"], self.words)
            )
        return Computed(frame, lambda: lines_chart(frame, "entry_age", "premium", ["product", "end_age"], self.words))


class Comparison(ResultStage[kinds.Comparison]):
    description = "Two bases side by side, and the old one with one table at a time from the new."

    def compute(self, store: Store) -> Computed:
        declared = self.declaration
        frame = grids.comparison(declared, self.basis(store, declared.old), self.basis(store, declared.new))
        changes = frame[frame["swapped"] != "old"]
        return Computed(
            frame,
            lambda: lines_chart(changes, "entry_age", "premium_change", ["product", "end_age", "swapped"], self.words),
        )


class TopUpFactors(ResultStage[kinds.TopUpFactors]):
    description = "The factors from the old reserve to the new (Auffüllungsfaktoren)."

    def compute(self, store: Store) -> Computed:
        declared = self.declaration
        frame = grids.top_up_factors(declared, self.basis(store, declared.old), self.basis(store, declared.new))
        return Computed(
            frame,
            lambda: lines_chart(
                frame, "age", "top_up_factor", ["product", "end_age", "state", "entry_age"], self.words
            ),
        )


class ReactivationDeduction(ResultStage[kinds.ReactivationDeduction]):
    description = "The deduction from reactivation that the simplified formula needs (Formelvereinfachungsabschlag)."

    def compute(self, store: Store) -> Computed:
        declared, found = self.declaration, {}
        tables = self.basis(store, declared.basis)
        if declared.variant:
            tables, found["factors"] = vary(tables, self.bases.loadings(store, declared.basis), declared.variant)
        frame = grids.deductions(declared, tables)
        found |= {"highest_deduction": frame["deduction"].max()}
        return Computed(frame, lambda: lines_chart(frame, "entry_age", "deduction", ["end_age"], self.words), found)


class AnnuityRatios(ResultStage[kinds.AnnuityRatios]):
    description = "The claim annuity on a new basis over that on the old, through the claim years."

    def compute(self, store: Store) -> Computed:
        declared = self.declaration
        frame = grids.annuity_ratios(declared, self.basis(store, declared.old), self.basis(store, declared.new))
        return Computed(
            frame, lambda: lines_chart(frame, "duration", "top_up_factor", ["entry_age", "end_age"], self.words)
        )


class LifeTable(ResultStage[kinds.LifeTable]):
    description = "Survivors, life expectancy and commutation columns."

    def compute(self, store: Store) -> Computed:
        declared, need = self.declaration, Need(self.declaration.table)
        frame = life_tables(self.providers[need].curves(store, need), declared.interest, declared.last_expectancy)
        by = [name for name in ("birth_year",) if name in frame]
        return Computed(frame, lambda: lines_chart(frame, "age", "survivors", by, self.words))


def _contracts(stage: ResultStage[Any], store: Store) -> pd.DataFrame:
    return store.read(stage.providers[Need(stage.declaration.contracts, "contracts")].table)


def _variants(
    stage: ResultStage[Any], store: Store, contracts: pd.DataFrame
) -> tuple[dict[str, Tables], dict[str, Any]]:
    """The new basis as declared and in each variant, and what the lineage records of them."""
    declared = stage.declaration
    new, loadings = stage.basis(store, declared.new), stage.bases.loadings(store, declared.new)
    variants, factors = {"as declared": new}, {}
    for variant in declared.variants:
        variants[variant.name], factors[variant.name] = vary(new, loadings, variant, contracts)
    return variants, {"factors": factors} if factors else {}


class ClaimsTopUp(ResultStage[kinds.ClaimsTopUp]):
    description = "The new reserve of the claims in payment over the old, by interest, end age and sex."

    def compute(self, store: Store) -> Computed:
        declared, contracts = self.declaration, _contracts(self, store)
        variants, found = _variants(self, store, contracts)
        frame = portfolios.claims_top_up(declared, contracts, self.basis(store, declared.old), variants)
        by = [name for name in ("end_age", "variant") if name in frame]
        shown = frame.assign(interest_in_percent=100 * frame["interest"])
        return Computed(
            frame, lambda: lines_chart(shown, "interest_in_percent", "top_up_factor", by, self.words), found
        )


class TopUp(ResultStage[kinds.TopUp]):
    description = "Whether a portfolio's reserve must be topped up on a new basis (Nachreservierung). Totals only."

    def checks(self) -> Sequence[Check]:
        return [*super().checks(), *([] if self.declaration.zillmer_limit is None else [suite.zillmer_limit])]

    def compute(self, store: Store) -> Computed:
        declared, contracts, words = self.declaration, _contracts(self, store), self.words
        variants, found = _variants(self, store, contracts)
        frame = portfolios.top_up(declared, contracts, self.basis(store, declared.old), variants)
        totals = frame[frame["state"] == portfolios.TOTAL]
        bars = {words.heading(name): totals[name] for name in ("without_offsetting", "top_up")}
        names = [words.cell("variant", name) for name in totals["variant"]]
        return Computed(frame, lambda: bar_chart(names, bars, "Variant", "Top-up", words), found)


class UnisexControl(ResultStage[kinds.UnisexControl]):
    description = "The unisex reserve against the reserve by sex on the unisex premium (Kontrollrechnung)."

    def checks(self) -> Sequence[Check]:
        return [*super().checks(), suite.unisex_reserve_sufficient.but(blocking=self.declaration.blocking)]

    def compute(self, store: Store) -> Computed:
        declared, words = self.declaration, self.words
        relieved = by_sex = self.basis(store, declared.by_sex)
        found = {}
        if declared.error_margin_share:
            variant = Variant(margins={declared.error_margin: 1 - declared.error_margin_share})
            relieved, found["factors"] = vary(by_sex, self.bases.loadings(store, declared.by_sex), variant)
        leaving = self.basis(store, declared.demixing.basis) if declared.demixing and declared.demixing.basis else None
        frame = portfolios.unisex_control(
            declared, _contracts(self, store), self.basis(store, declared.unisex), by_sex, relieved, leaving
        )
        if declared.years_ahead:
            shown = frame.assign(sex="unisex")
            return Computed(
                frame, lambda: lines_chart(shown, "years_ahead", "shortfall", ["sub_portfolio"], words), found
            )
        names = [words.cell("sub_portfolio", name) for name in frame["sub_portfolio"]]
        bars = {"": frame["unisex_reserve"] - frame["reserve_by_sex"]}
        return Computed(
            frame, lambda: bar_chart(names, bars, "Sub-portfolio", "Unisex reserve less reserve by sex", words), found
        )


STAGES = {
    "grid": ValueGridStage,
    "comparison": Comparison,
    "top_up": TopUp,
    "claims_top_up": ClaimsTopUp,
    "annuity_ratios": AnnuityRatios,
    "life_table": LifeTable,
    "top_up_factors": TopUpFactors,
    "reactivation_deduction": ReactivationDeduction,
    "unisex_control": UnisexControl,
}
