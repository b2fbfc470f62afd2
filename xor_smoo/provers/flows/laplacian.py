"""The inverse of a small graph's Laplacian, which holds its effective resistances."""

import math

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel


@kernel
def invert(matrix: NDArray[np.float64], group: NDArray[np.int64]) -> float:
    """Invert in place with each group's first node grounded, and return the log determinant."""
    n, log_det = len(matrix), 0.0
    for k in range(n):
        scale = 0.0 if group[k] == k else 1 / matrix[k, k]
        log_det -= math.log(scale) if scale else 0.0
        matrix[k, k] = 1
        for b in range(n):
            matrix[k, b] *= scale
        for a in range(n):
            if a != k:
                factor, matrix[a, k] = matrix[a, k], 0
                for b in range(n):
                    matrix[a, b] -= factor * matrix[k, b]
    return log_det
