"""Checks on how well a graduation follows its data."""

import numpy as np
import pandas as pd

from tafelwerk.assets.suites.expectations import Finding, between, check
from tafelwerk.assets.suites.tables import Rates, curve_of


@check
def actual_to_expected(rates: Rates) -> Finding:
    """In every ten-year band of a graduation, A/E lies near 1, allowing for chance."""
    assert rates.fits is not None
    cells = rates.fits[rates.fits["weight"] > 0]
    variance = (
        cells["weight"] ** 2 * cells["graduated"].clip(0, 1) * (1 - cells["graduated"].clip(0, 1)) / cells["lives"]
    ).fillna(0)
    parts = {
        "actual": cells["weight"] * cells["observed"],
        "expected": cells["weight"] * cells["graduated"],
        "variance": variance,
    }
    keys = [cells[name] for name in ("step_number", "sex", "duration")] + [cells["age"] // 10 * 10]
    bands = pd.DataFrame(parts).groupby(keys, dropna=False, sort=False).sum().reset_index()
    limits = rates.thresholds
    allowed = limits.actual_to_expected * bands["expected"].abs() + limits.actual_to_expected_errors * np.sqrt(
        bands["variance"]
    )
    return Finding(
        bands.assign(
            excess=(bands["actual"] - bands["expected"]).abs() - allowed, ratio=bands["actual"] / bands["expected"]
        ),
        [between("excess", highest=1e-9)],
        lambda row: f"{curve_of(row)}, ages {row.age}-{row.age + 9}: A/E is {row.ratio:.1%}",
        "Smooth less, or widen `checks: {actual_to_expected: ...}`",
        f"A/E {bands['actual'].sum() / bands['expected'].sum():.2%} over all" if bands["expected"].sum() else "",
    )
