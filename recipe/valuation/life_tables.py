"""Life tables of a table's curves."""

import numpy as np
import pandas as pd

from tafelwerk.actuarial.life_table import commutation, life_expectancy, survivors
from tafelwerk.recipe.curves import Curves, age_range, at_ages, join_curves


def ultimate_curves(curves: Curves) -> Curves:
    """Of a select table, the last duration."""
    last = max(curve.duration or 0 for curve in curves)
    return {curve._replace(duration=None): frame for curve, frame in curves.items() if (curve.duration or 0) == last}


def life_tables(curves: Curves, interest: float, last_expectancy: float | None = None) -> pd.DataFrame:
    tables = {}
    for curve, frame in ultimate_curves(curves).items():
        ages = age_range((frame.index[0], frame.index[-1]))
        rates = at_ages(frame["rate"], ages, f"the table ({curve})").to_numpy()
        columns = {"rate": rates, "survivors": survivors(rates), "deaths": survivors(rates) * rates}
        columns["life_expectancy"] = life_expectancy(rates, last_expectancy)
        tables[curve] = pd.DataFrame(columns | commutation(ages, rates, interest), ages)
    cells = join_curves(tables)
    return cells.drop(columns=["duration", *["birth_year"] * bool(np.all(cells["birth_year"].isna()))])
