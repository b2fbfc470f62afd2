"""Values of any size as text and back.

Python refuses to convert integers of more than 4300 digits to or from text; `Decimal` does not.
"""

import math
import re
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from numbers import Integral

from xor_smoo.model.values import Value, narrow

_FLOAT_LIKE = Context(prec=17, Emax=MAX_EMAX, Emin=MIN_EMIN)
_LONGEST_INTEGER = 10**4000
_RATIO = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")


def decimal_form(value: Value) -> int | float | Decimal:
    """Return a number whose `str` is decimal: exact for integers, to 17 digits for fractions."""
    if isinstance(value, Fraction) and value.denominator > 1:
        if isinstance(rounded := narrow(value), float):
            return rounded
        return _FLOAT_LIKE.divide(value.numerator, value.denominator).normalize(_FLOAT_LIKE)
    if isinstance(value, Integral | Fraction):
        return int(value) if abs(int(value)) < _LONGEST_INTEGER else Decimal(int(value))
    return float(value)


def readable(value: Value) -> int | float | str:
    """Encode a value in decimal: as a number if JSON readers can take it, else as text."""
    number = decimal_form(value)
    return str(number) if isinstance(number, Decimal) else number


def to_json(value: Value) -> int | float | str:
    """Encode a value without loss: as a number if JSON readers can take it, else as text."""
    if isinstance(value, Fraction) and value.denominator > 1:
        return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"
    number = decimal_form(value)
    if isinstance(number, Decimal) or (isinstance(number, float) and not math.isfinite(number)):
        return str(number)
    return number


def from_json(item: object) -> Value:
    """Invert `to_json`. Raise ValueError for anything that it does not write."""
    if isinstance(item, int | float) and not isinstance(item, bool):
        return item
    if item in ("inf", "-inf"):
        return float(str(item))
    if isinstance(item, str) and (match := _RATIO.fullmatch(item)):
        numerator = int(Decimal(match[1]))
        return Fraction(numerator, int(Decimal(match[2]))) if match[2] else numerator
    raise ValueError('expected a number, or text such as "1/3"')
