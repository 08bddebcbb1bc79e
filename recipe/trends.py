"""What `project` and `back_test` share: how a trend model is declared, and the cells that it is fitted to."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tafelwerk.actuarial.likelihood import Likelihood
from tafelwerk.actuarial.trend_models import MODELS, Design, Surface
from tafelwerk.recipe.curves import age_range
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.model import Whole

ModelName = Literal["lee_carter", "cbd", "apc", "m7"]
Draws = Annotated[Whole, Field(ge=20, le=5000)]
Seed = Annotated[Whole, Field(ge=0)]
MOST_DRAWN_CELLS = 10**8


def design_of(model: str, surface: Surface, likelihood: Likelihood | None = None, clipped: int | None = None) -> Design:
    """The defaults are each model's usual form. A cohort at a corner has too few cells for a γ of its own."""
    likelihood = likelihood or ("poisson" if model == "lee_carter" else "binomial")
    usual = 3 if likelihood == "binomial" or MODELS[model].cohort_constraints else 0
    return Design(model, surface, likelihood, usual if clipped is None else clipped)


def surface_of(cells: pd.DataFrame, years: tuple[int, int] | None, weights: dict[int, float]) -> Surface:
    """From one sex's cells by `age` and `year`."""
    cells = cells[cells["year"].between(*(years or (0, 9999))) & (cells["central_exposure"] > 0)]
    if cells.empty:
        raise DataError("there is no experience at these ages and years")
    ages, own_years = (age_range((int(cells[axis].min()), int(cells[axis].max()))) for axis in ("age", "year"))
    if cells["age"].nunique() < len(ages):
        raise DataError("a trend model needs exposure at every single age of its range, without bands or gaps")
    for year in sorted(weights.keys() - set(own_years)):
        raise DataError(f"`year_weights` name {year}, but the years fitted are {own_years[0]} to {own_years[-1]}")
    sums = cells.groupby(["age", "year"])[["events", "central_exposure"]].sum()
    events, exposure = (
        sums[name].unstack().reindex(ages, columns=own_years).fillna(0.0).to_numpy(float) for name in sums
    )
    return Surface(ages, own_years, events, exposure, np.array([weights.get(year, 1.0) for year in own_years]))
