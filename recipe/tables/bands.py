"""A band of ages stands where its lives are, which is its middle only if they are spread evenly."""

import numpy as np
import pandas as pd

from tafelwerk.actuarial.ages import log_slope, mean_over_middle
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.scope import rows_by_curve


def at_band_middles(bands: pd.DataFrame, single: pd.DataFrame, width: int, suffix: str) -> pd.DataFrame:
    """The `bands` with the exposure for which events / exposure is the rate at the middle age.

    `single` has the same cells by the ages of the files. They give the slope of the rates around each band, and how
    the exposure is spread within it.
    """
    factors, single = np.ones(len(bands)), single[single["age_to"] < MAX_AGE]
    singles = rows_by_curve(single)
    for curve, rows in rows_by_curve(bands).items():
        own = single.iloc[singles.get(curve, [])]
        ages = ((own["age_from"] + own["age_to"]) / 2).to_numpy()
        # Counts show the slope more surely than amounts.
        counts = [own.get(name, own[name + suffix]).to_numpy() for name in ("exposure", "events")]
        exposure = own["exposure" + suffix].to_numpy()
        for (first, last), places in bands.iloc[rows].groupby(["age_from", "age_to"]).indices.items():
            inside, around = ((ages >= first - reach) & (ages <= last + reach) for reach in (0, width))
            if last < MAX_AGE and exposure[inside].sum() > 0:
                slope = log_slope(ages[around], counts[0][around], counts[1][around])
                factors[rows[places]] = mean_over_middle(ages[inside], exposure[inside], (first + last) / 2, slope)
    return bands.assign(
        **{name: bands[name] * factors for name in bands if "exposure" in name and not name.startswith("by ")}
    )
