"""The valuation `reactivation_deduction`: the simplified formula against the true one."""

from typing import Annotated, ClassVar, Literal

import pandas as pd
from pydantic import Field

from tafelwerk.actuarial.claim_annuities import Costs, reactivation_deduction
from tafelwerk.recipe.columns import Heading, headings
from tafelwerk.recipe.errors import blame
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.model import Name, Number, OneOrMore
from tafelwerk.recipe.plots import Lines
from tafelwerk.recipe.records import Figures
from tafelwerk.recipe.result import Computed, Given, Reported, Result
from tafelwerk.recipe.valuation.basis import Rate
from tafelwerk.recipe.valuation.grids import CONTRACT, ModelContracts
from tafelwerk.recipe.valuation.pricing import Lives, Tables, value_contracts
from tafelwerk.recipe.valuation.variants import Variant, vary


class ReactivationDeduction(Result, ModelContracts):
    """The deduction from reactivation that the simplified formula needs (Formelvereinfachungsabschlag)."""

    key: ClassVar[str] = "reactivation_deduction"
    heading: ClassVar[str] = "Deduction for the simplified formula"
    own_headings: ClassVar[dict[str, Heading]] = {
        **headings(
            "money", simplified_premium="Premium, simplified formula", true_premium="Premium, with reactivation reserve"
        ),
        **headings("percent", deduction="Deduction"),
    }

    basis: Name
    """The name of a basis."""
    products: Annotated[list[Literal["disability"]], OneOrMore] = Field(["disability"])  # type: ignore[assignment]
    """The products of the model contracts."""
    variant: Variant | None = None
    """Other loadings for the basis."""
    acquisition_costs: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    """As a share of the premium sum."""
    collection_costs: Rate = 0.0
    """As a share of each premium."""
    claims_costs: Rate = 0.0
    """As a share of each annuity paid."""

    @classmethod
    def remarks(cls, result: Reported) -> list[Message]:
        highest = result.spell.percent(result.found["highest_deduction"], 2)
        return [Message("The highest deduction is {deduction}.", deduction=highest)]

    def compute(self, given: Given) -> Computed:
        tables = given.basis(self.basis)
        found: Figures = {}
        if self.variant:
            tables, found["factors"] = vary(tables, given.loadings(self.basis), self.variant)
        frame = deductions(self, tables)
        found["highest_deduction"] = frame["deduction"].max()
        return Computed(frame, Lines(frame, "entry_age", "deduction", ["end_age"]), found)


def deductions(declared: ReactivationDeduction, tables: Tables) -> pd.DataFrame:
    contracts = declared.model_contracts()
    value_contracts(tables, contracts)  # refuses what the tables do not cover
    costs, rows = Costs(declared.acquisition_costs, declared.collection_costs, declared.claims_costs), []
    for sex, own in contracts.groupby("sex", sort=False):
        lives = Lives(tables, "disability", sex, declared.birth_year, declared.interest)
        for terms in lives.terms(own):
            with blame(f"{sex}, entry age {terms[0]}, end age {terms[1]}"):
                simplified, true, deduction = reactivation_deduction(
                    lives.cover(terms[None, :]), lives.rates["mortality"], lives.claims()[0], costs
                )
            rows.append((declared.benefit * simplified, declared.benefit * true, deduction))
    return contracts[CONTRACT[1:]].join(pd.DataFrame(rows, columns=["simplified_premium", "true_premium", "deduction"]))
