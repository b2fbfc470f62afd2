"""Undoing the round-off in numbers that were computed as floats."""

import math
from fractions import Fraction

from xor_smoo.model.numbers import rational

_NOISE = 1e-13  # forgives some hundred operations, yet moves only one random float in 10,000
_LARGEST_SHIFT = 1e-9  # far below any solver's tolerance
_DENOMINATORS = (1, 100, 10_000)
_SHORT_DECIMAL = 9


def intended(number: float) -> int | Fraction:
    """Return the simple number that a float is a rounding of: 1/3 for 1 / 3, 3/10 for 0.1 * 3.

    A float that is near none stands for the decimal that it prints as.
    """
    if math.isfinite(number) and number == int(number):
        return int(number)
    printed = Fraction(rational(number))
    short = Fraction(f"{float(number):.{_SHORT_DECIMAL}g}")
    if short == printed:
        return printed
    slack = max(min(abs(number) * _NOISE, _LARGEST_SHIFT), math.ulp(number))
    candidates = (short, *map(printed.limit_denominator, _DENOMINATORS))
    return rational(next((c for c in candidates if abs(c - printed) <= slack), printed))
