"""What the analyses of a derived table have in common."""

from collections.abc import Callable
from typing import ClassVar, Protocol, Self

import pandas as pd
from pydantic import model_validator

from tafelwerk.recipe.curves import Curves
from tafelwerk.recipe.model import Name, problem
from tafelwerk.recipe.result import Computed, Given, Result
from tafelwerk.recipe.steps.base import Inputs
from tafelwerk.recipe.tables.declaration import Table
from tafelwerk.recipe.valuation.grids import ModelContracts

Orders = tuple[Curves, Curves | None]
"""A table's second order, and its first if it has one."""


class ReferencePremium(ModelContracts):
    basis: Name
    """The name of a basis."""

    @model_validator(mode="after")
    def _one_contract(self) -> Self:
        if len(self.model_contracts()) != 1:
            raise problem("give one product, sex, entry age and end age")
        return self


class GivenTable(Given, Protocol):
    """What an analysis of a table can read."""

    def chain(self) -> list[Table]:
        """The tables that lead from the experience to this one, which is the last. Without an experience, it alone."""

    def inputs(self) -> Inputs:
        """What the table's steps can read, with the records of all of them."""

    def inputs_at_start(self) -> Inputs:
        """The same before the table's first step."""

    def loading(self) -> pd.DataFrame:
        """The published loading, by cell."""

    def estimation_error(self) -> float:
        """The error of estimating the table, where its loading covers one; else 0."""

    def premium(self, reference: ReferencePremium) -> Callable[[Orders], float]:
        """The reference premium, with other rates in place of the table's."""


class OfTable(Result):
    """An analysis of one of the study's tables."""

    redraws_events: ClassVar[bool] = False
    """True if it derives the table again from other events, which not every table allows."""

    table: Name
    """The name of a table."""

    def unsuited(self, table: Table) -> str | None:
        """Why the analysis cannot be made of this table, if it cannot."""
        return None

    def compute(self, given: GivenTable) -> Computed:
        raise NotImplementedError
