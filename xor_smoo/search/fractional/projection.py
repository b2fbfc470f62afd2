"""Bregman projection of a fractional plan onto the rows that have no simpler treatment."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_CYCLES = 2  # through the rows; the next step of an ascent takes up what is left
_DOUBLINGS, _BISECTIONS = 9, 5  # of a row's shift, from half a unit of log-odds
_TOLERANCE = 0.02  # of a row's largest coefficient


class Rows(NamedTuple):
    """Rows `A x <= limits`: row r has the entries from `first[r]` to `first[r + 1]`."""

    first: Indices
    variables: Indices
    coefficients: Floats
    limits: Floats


@kernel
def project(rows: Rows, odds: Floats, units: Floats) -> None:
    """Shift the log-odds of each broken row's variables until their shares meet it.

    A variable moves by its coefficient for each unit of its cost, as under a Lagrange multiplier.
    """
    for _ in range(_CYCLES):
        for row in range(len(rows.limits)):
            if _excess(rows, row, odds, units, 0.0) <= _TOLERANCE:
                continue
            entries, scale = range(rows.first[row], rows.first[row + 1]), 0.0
            for k in entries:
                scale = max(scale, abs(rows.coefficients[k]) / units[rows.variables[k]])
            low, high = 0.0, 0.5 / scale
            for _ in range(_DOUBLINGS):
                if _excess(rows, row, odds, units, high) > _TOLERANCE:
                    low, high = high, 2 * high
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                broken = _excess(rows, row, odds, units, middle) > _TOLERANCE
                low, high = (middle, high) if broken else (low, middle)
            for k in entries:
                odds[rows.variables[k]] -= high * rows.coefficients[k] / units[rows.variables[k]]


@kernel(no_cpython_wrapper=True)
def _excess(rows: Rows, row: int, odds: Floats, units: Floats, multiplier: float) -> float:
    excess: float = -rows.limits[row]
    for k in range(rows.first[row], rows.first[row + 1]):
        variable, coefficient = rows.variables[k], rows.coefficients[k]
        shifted = odds[variable] - multiplier * coefficient / units[variable]
        excess += coefficient / (1 + math.exp(min(-shifted, 50.0)))
    return excess
