"""Classical Whittaker-Henderson graduation (Ausgleich)."""

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats
from tafelwerk.actuarial.errors import MethodError


def difference_matrix(size: int, order: int) -> Floats:
    return np.diff(np.eye(size), order, axis=0)


def smoother_matrix(weights: Floats, order: int, smoothing: float) -> Floats:
    """The matrix H with graduated = H @ raw. Its trace is the effective number of parameters."""
    if not np.all(weights >= 0):
        raise MethodError("weights must be numbers of at least 0")
    if np.count_nonzero(weights) <= order:
        raise MethodError(
            f"differences of order {order} need at least {order + 1} ages with exposure, "
            f"but there are {np.count_nonzero(weights)}"
        )
    root = np.diag(np.sqrt(weights / weights.sum()))
    penalty = np.sqrt(smoothing) * difference_matrix(len(weights), order)
    # QR on the stacked system keeps the digits that the normal equations lose when λ is large.
    q, r = np.linalg.qr(np.vstack([penalty, root]))
    return scipy.linalg.solve_triangular(r, q[len(penalty) :].T @ root)


def whittaker_henderson(raw: Floats, weights: Floats, order: int, smoothing: float) -> Floats:
    """Minimise Σ w(g − raw)² + λ Σ(Δᵈg)² over consecutive ages, with w scaled to sum to 1.

    An age of weight 0 needs no raw rate. The result is not clipped: a dip below 0 is for the caller to report.
    """
    return smoother_matrix(weights, order, smoothing) @ np.where(weights > 0, raw, 0.0)
