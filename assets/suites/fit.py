"""Checks on how well a graduation follows its data."""

import numpy as np
import pandas as pd
import scipy

from tafelwerk.actuarial.ratios import ENOUGH_VARIANCE
from tafelwerk.assets.suites.expectations import Check, Finding, between, check, warning
from tafelwerk.assets.suites.naming import name_curve
from tafelwerk.assets.suites.tables import Rates, rows_frame
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import CurveRecord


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
    # Where few events are expected, the normal law understates how many chance can bring; the Poisson law does not.
    count = bands["expected"] ** 2 / bands["variance"].where(bands["variance"] > 0)
    most = np.ceil(scipy.special.pdtrik(scipy.special.ndtr(min(limits.actual_to_expected_errors, 7)), count))
    is_thin = (count < ENOUGH_VARIANCE) & (bands["actual"] > bands["expected"])
    allowed = allowed.mask(is_thin, np.fmax(allowed, (most / count - 1) * bands["expected"]))
    actual, expected = bands["actual"].sum(), bands["expected"].sum()
    return Finding(
        bands.assign(
            excess=(bands["actual"] - bands["expected"]).abs() - allowed, ratio=bands["actual"] / bands["expected"]
        ),
        [between("excess", highest=1e-9)],
        lambda row: Message(
            "{curve}, ages {first}-{last}: A/E is {ratio:.1%}",
            curve=name_curve(row),
            first=row.age,
            last=row.age + 9,
            ratio=row.ratio,
        ),
        Message("Smooth less, or widen `checks: {{actual_to_expected: ...}}`"),
        Message("A/E {ratio:.2%} over all", ratio=actual / expected) if expected else "",
    )


def _graduations(rates: Rates, figure: str) -> list[CurveRecord]:
    return [use for step in rates.steps for use in step.get("curves", ()) if figure in use["fitted"]]


def _fit_test(name: str, description: str) -> Check:
    def examine(rates: Rates) -> Finding:
        tested = [{**use, **use["fitted"]["fit_tests"][name]} for use in _graduations(rates, "fit_tests")]
        frame = rows_frame(tested, "p_value")
        return Finding(
            frame,
            [between("p_value", lowest=rates.thresholds.fit_level / max(len(frame), 1))],
            lambda row: Message(
                "{curve}: {statistic:.4g}, p = {p:.2g}", curve=name_curve(row), statistic=row.statistic, p=row.p_value
            ),
            Message(
                "Look at the residuals; the graduation may be too smooth, or the data may scatter more than chance"
            ),
            Message("smallest p = {p:.2g}", p=frame["p_value"].min()) if tested else Message("too few ages to test"),
        )

    return Check(name, description, examine, blocking=False)


chi_square = _fit_test("chi_square", "The squared standardised residuals add up to no more than chance allows.")
standardised_residuals = _fit_test("standardised_residuals", "No age's standardised residual is beyond chance.")
deviance_residuals = _fit_test(
    "deviance_residuals", "The squared deviance residuals add up to no more than chance allows."
)
signs = _fit_test("signs", "About as many raw rates lie above the graduation as below it.")
runs = _fit_test("runs", "The residuals change their sign often enough.")
cumulative_deviations = _fit_test("cumulative_deviations", "Actual less expected events do not pile up over the ages.")
serial_correlation = _fit_test("serial_correlation", "The residuals of neighbouring ages are not alike.")
ON_COUNTS = (
    chi_square,
    standardised_residuals,
    deviance_residuals,
    signs,
    runs,
    cumulative_deviations,
    serial_correlation,
)


@warning
def third_differences(rates: Rates) -> Finding:
    """The graduated rates are smooth: their third differences are small beside them."""
    frame = rows_frame(
        (use | {"roughness": use["fitted"]["roughness"]} for use in _graduations(rates, "roughness")), "roughness"
    )
    return Finding(
        frame,
        [between("roughness", highest=rates.thresholds.roughness)],
        lambda row: Message(
            "{curve}: third differences average {roughness:.1%} of the rate",
            curve=name_curve(row),
            roughness=row.roughness,
        ),
        Message("Smooth more, or raise `checks: {{roughness: ...}}`"),
        Message("at most {roughness:.2%} of the rate", roughness=frame["roughness"].max()) if len(frame) else "",
    )
