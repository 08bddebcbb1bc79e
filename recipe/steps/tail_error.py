"""How well its support determines a least-squares tail. It is cheap: chance is carried through two linear steps."""

import numpy as np
import pandas as pd

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.graduation import smoother_matrix
from tafelwerk.recipe.curves import Curve, age_range
from tafelwerk.recipe.records import CurveRecord, Figures
from tafelwerk.recipe.steps.base import Context


def tail_error(
    context: Context, support: Integers, rates: pd.Series, degree: int, ages: Integers, is_graduated: bool
) -> Figures:
    """The record of the standard errors of ln μ at `ages`. Nothing where the support rests on no counts."""
    experience, own = context.inputs.experience or {}, context.after[context.curve]
    origins = set(own["origin"].reindex(support)) if is_graduated else {"raw"}
    if context.curve not in experience or not origins <= {"raw", "whittaker_henderson"}:
        return {}
    use = _graduation(context, support) if "whittaker_henderson" in origins else None
    if "whittaker_henderson" in origins and use is None:
        return {}
    span = age_range((use["ages_set"][0][0], use["ages_set"][0][1])) if use else support
    cells = context.experience().reindex(span)
    rate = rates.reindex(span).interpolate(limit_direction="both").clip(1e-9, 1 - 1e-9).to_numpy()
    lives, hazard = cells["lives"].fillna(0.0).to_numpy(), -np.log1p(-rate)
    if not lives.any():
        return {}
    # From raw rates to ln μ at the support, and from there to the tail.
    to_log = 1 / ((1 - rate) * hazard)
    response = to_log[:, None] * (_smoother(use, cells.fillna(0.0), rate) if use else np.eye(len(span)))
    powers = np.vander(np.concatenate([support, ages]) - support.mean(), degree + 1)
    weights = powers[len(support) :] @ np.linalg.pinv(powers[: len(support)]) @ response[support - span[0]]
    variance = (
        rate * (1 - rate) / np.where(lives > 0, lives, np.inf) * (use["fitted"].get("dispersion", 1) if use else 1)
    )
    errors = np.sqrt(weights**2 @ variance)
    if use and use["parameters"]["across"]:
        # The neighbouring durations or years help too, by as much as they narrow the graduation's own intervals.
        alone = np.sqrt(np.diag(response) / to_log * variance) / rate
        errors *= min(1.0, use["fitted"]["standard_error"] / np.median(alone[lives > 0]))
    return tail_record(ages, errors)


def tail_record(ages: Integers, errors: Floats) -> Figures:
    """The worst age for the reader, and all of them for the check: later steps may drop or replace some."""
    worst = {"age": int(ages[errors.argmax()]), "standard_error": float(errors.max())}
    return {"tail": worst, "details": {"ages": ages.tolist(), "standard_errors": errors.round(4).tolist()}}


def _graduation(context: Context, support: Integers) -> CurveRecord | None:
    """The record of the graduation that set the support, if one did so from this curve's own events."""
    for step in reversed(context.inputs.earlier_steps):
        for use in step["curves"] if step["step"] == "whittaker_henderson" else ():
            first, last = use["ages_set"][0]
            if Curve.of(use) == context.curve and first <= support[0] and support[-1] <= last:
                return None if use["parameters"]["weights"] else use
    return None


def _smoother(use: CurveRecord, cells: pd.DataFrame, rate: Floats) -> Floats:
    """How the graduated rates move with the curve's own raw ones."""
    given, exposure = use["parameters"], cells["exposure"].to_numpy()
    if given["smoothing"] == "auto":
        expected = exposure * rate / use["fitted"].get("dispersion", 1)
        smoother = smoother_matrix(expected, given["order"], use["fitted"]["smoothing"]["age"] / expected.sum())
    else:
        smoother = smoother_matrix(exposure, given["order"], given["smoothing"])
    return rate[:, None] * smoother / rate if given["smoothing"] == "auto" or given["scale"] == "log" else smoother
