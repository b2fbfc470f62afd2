"""Reading the numbers that users state, whatever their type.

NumPy and pandas are recognised by what their objects offer, so neither is imported here.
"""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from xor_smoo.errors import InputError

PYTHON_NUMBERS = frozenset({int, float, Fraction})
_BLANK_TYPES = ("NAType", "NaTType", "MaskedConstant")


def plain(value: Any) -> Any:
    """Return a NumPy or pandas scalar as Python's own, a blank as None, and the rest unchanged.

    A float of fewer than 64 bits stands for the decimal that it prints as, like any other float.
    """
    if type(value) in PYTHON_NUMBERS:
        return value
    if type(value).__name__ in _BLANK_TYPES:
        return None
    if getattr(value, "shape", None) != () or not hasattr(value, "item"):
        return value
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "f":
        return float(str(value.dtype.type(value)))
    return str(value) if kind in ("m", "M") else value.item()  # a duration is no number


def is_blank(value: Any) -> bool:
    """Tell whether a cell is empty: None, NaN, `pd.NA`, `pd.NaT` or a masked element."""
    value = plain(value)
    return value is None or (isinstance(value, float) and math.isnan(value))


def real(number: Any, what: str) -> int | float | Fraction:
    """Return an int, a float or a Fraction. It may be infinite or NaN."""
    if type(number) in PYTHON_NUMBERS:
        return number  # type: ignore[no-any-return]
    if not isinstance(value := plain(number), Real | Decimal):
        raise InputError(f"{what} must be a number, not {described(number)}")
    return int(value) if isinstance(value, Integral) else float(value)


def rational(number: Any, what: str | None = None) -> int | Fraction:
    """Read a number exactly. A float stands for the decimal that it prints as."""
    value = plain(number)
    if isinstance(value, Integral):
        return int(value)
    if not isinstance(value, Fraction):
        if not isinstance(value, Real | Decimal) or not math.isfinite(value):
            cause = f"{described(number)} is not a finite number"
            raise InputError(f"{what}: {cause}" if what else cause)
        value = Fraction(repr(float(value)))
    return int(value) if value.denominator == 1 else value


def integer(number: Any, what: str) -> int:
    """Return a plain int, as the solvers reject NumPy's."""
    if type(number) is int:
        return number
    value: Any = plain(number)
    if not isinstance(value, Real | Decimal) or not math.isfinite(value) or value % 1:
        raise InputError(f"{what} must be a whole number, not {described(number)}")
    return int(value)  # type: ignore[arg-type]


def weight(number: Any, what: str = "a weight") -> int | float | Fraction:
    """Return a weight as an int, a float or a Fraction."""
    value = real(number, what)
    if not 0 <= value < math.inf:
        raise InputError(f"weights must be finite and not negative, but one is {value}")
    return value


def widened(numbers: Iterable[Any]) -> tuple[Any, ...] | None:
    """Return the numbers with narrow floats padded to 64 bits, or None if there is no such float.

    Fingerprints hash a narrow float in this form.
    """
    given = tuple(numbers)
    narrow = {kind for kind in map(type, given) if kind.__name__ in ("float16", "float32")}
    return tuple(float(n) if type(n) in narrow else n for n in given) if narrow else None


def described(value: object) -> str:
    """Show a wrong argument in a message: itself if that is short, and else its type."""
    text = repr(value)
    return text if len(text) <= 40 and "\n" not in text else f"a {type(value).__name__}"
