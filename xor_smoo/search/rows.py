"""The linear constraints as one matrix of floats."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.formula import Row


def dense_rows(rows: Sequence[Row], n: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the rows as `matrix @ x <= limits`, scaled, and loosened past any round-off."""
    matrix, limits = [], []
    for row in rows:
        scale = sum(abs(c) for _, c in row.terms) or 1
        for sign, limit in ((1, row.upper), (-1, row.lower)):
            if limit is not None:
                matrix.append(np.zeros(n))
                matrix[-1][[v - 1 for v, _ in row.terms]] = [sign * c / scale for _, c in row.terms]
                limits.append(max(min(sign * limit, scale), -2 * scale) / scale + 1e-11)
    return np.array(matrix).reshape(len(limits), n), np.array(limits)
