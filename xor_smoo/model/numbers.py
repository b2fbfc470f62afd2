"""Reading the numbers that users state, whatever their type."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

from xor_smoo.errors import InputError
from xor_smoo.model.values import Value


def rational(number: Value) -> int | Fraction:
    """Read a number exactly. A float stands for the decimal that it prints as."""
    if isinstance(number, Integral):
        return int(number)
    if not isinstance(number, Fraction):
        if not isinstance(number, Real | Decimal) or not math.isfinite(number):
            raise InputError(f"{number!r} is not a finite number")
        number = Fraction(repr(float(number)))
    return int(number) if number.denominator == 1 else number


def integer(number: Value, what: str) -> int:
    """Return a plain int, as the solvers reject NumPy's."""
    if not isinstance(number, Real) or not math.isfinite(number) or number != int(number):
        raise InputError(f"{what} must be a whole number, not {number!r}")
    return int(number)


def integers(numbers: Iterable[int], what: str) -> tuple[int, ...]:
    """Return a tuple of plain ints: the same object, if it is one already."""
    if type(numbers) is tuple and set(map(type, numbers)) <= {int}:
        return numbers
    if not isinstance(numbers, Iterable):
        raise InputError(f"expected a sequence with {what} in each place, not {numbers!r}")
    return tuple(integer(number, what) for number in numbers)


def weight(number: Value) -> Value:
    """Return a weight as an int, a float or a Fraction."""
    if type(number) not in (int, float, Fraction):
        if not isinstance(number, Real | Decimal):
            raise InputError(f"a weight must be a number, not {number!r}")
        number = int(number) if isinstance(number, Integral) else float(number)
    if not 0 <= number < math.inf:
        raise InputError(f"weights must be finite and not negative, but one is {number}")
    return number
