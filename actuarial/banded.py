"""Symmetric banded matrices in LAPACK's lower storage: row k holds the k-th diagonal below the main one."""

import numpy as np
import scipy

from tafelwerk.actuarial.arrays import Floats


def cholesky(bands: Floats) -> Floats:
    return scipy.linalg.cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)


def solve(factor: Floats, right: Floats) -> Floats:
    return scipy.linalg.cho_solve_banded((factor, True), right, check_finite=False)


def inverse_diagonal(factor: Floats) -> Floats:
    """The diagonal of (L·Lᵀ)⁻¹, block by block from the end (Takahashi), without forming the inverse."""
    width, size = factor.shape
    block = max(width - 1, 32)
    diagonal, below = np.empty(size), np.zeros((0, 0))
    for start in reversed(range(0, size, block)):
        count = min(block, size - start)
        columns = np.zeros((count + block + 1, count))
        offsets, own = np.ogrid[:width, :count]
        columns[offsets + own, own] = factor[:, start : start + count]
        inverse = scipy.linalg.solve_triangular(columns[:count], np.eye(count), lower=True)
        coupling = columns[count : count + len(below)] @ inverse
        below = inverse.T @ inverse + coupling.T @ below @ coupling
        diagonal[start : start + count] = np.diag(below)
    return diagonal
