"""Options of the form NAME=VALUE."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.model.values import Value

_LARGEST_EXPONENT = 10**6


def assignments(option: str, items: Sequence[str] | None) -> dict[str, Value]:
    """Read each value exactly, whatever its size: 0.95, 1e-400, or 1/3."""
    values: dict[str, Value] = {}
    for item in items or ():
        name, _, text = item.rpartition("=")
        if name in values:
            raise InputError(f"{option} names {name!r} twice")
        if not name or (value := _number(text)) is None:
            raise InputError(f"{option} takes NAME=NUMBER, such as cost=2.5, not {item!r}")
        values[name] = value
    return values


def _number(text: str) -> Value | None:
    try:
        if "/" in text:
            value = Fraction(text)
        elif abs(Decimal(text).adjusted()) <= _LARGEST_EXPONENT:
            value = Fraction(Decimal(text))
        else:
            return None
    except (ArithmeticError, ValueError):
        return None
    return int(value) if value.denominator == 1 else value
