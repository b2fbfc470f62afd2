"""Objective values, which may lie far outside the range of a float."""

import math
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import in_order, settle
from xor_smoo.model.numbers import PYTHON_NUMBERS, plain, real

Value = int | float | Fraction


@dataclass(frozen=True, slots=True)
class Score:
    """An objective's value at one decision. An estimate carries its confidence interval."""

    value: Value
    interval: tuple[Value, Value] | None = None

    def __post_init__(self) -> None:
        if type(self.value) not in PYTHON_NUMBERS:
            settle(self, value=real(self.value, "a score's value"))
        if (ends := self.interval) is None:
            return
        if plain(ends) is None:
            settle(self, interval=None)
        elif len(ends := ends if type(ends) is tuple else in_order(ends, "an interval")) != 2:
            raise InputError("a score's interval is a pair (low, high)")
        else:
            settle(self, interval=(real(ends[0], "an interval"), real(ends[1], "an interval")))

    @property
    def exact(self) -> bool:
        return self.interval is None

    @property
    def low(self) -> Value:
        return self.value if self.interval is None else self.interval[0]

    @property
    def high(self) -> Value:
        return self.value if self.interval is None else self.interval[1]

    @property
    def width(self) -> float:
        """The interval's width, as a share of its upper end."""
        return float(1 - Fraction(self.low) / Fraction(self.high)) if self.high > self.low else 0.0


def magnitude(value: Value) -> Value:
    return value if value >= 0 else -value


def log2(value: Value) -> float:
    """Return log2 of a value of any size, and minus infinity where it is not positive."""
    if value <= 0:
        return -math.inf
    if isinstance(value, Fraction):
        return math.log2(value.numerator) - math.log2(value.denominator)
    return math.log2(value)


def exp2(exponent: float) -> Value:
    """Return 2 ** exponent without overflow or underflow."""
    if abs(exponent) < 1000 or math.isinf(exponent):
        return math.exp2(exponent)
    whole = math.floor(exponent)
    return narrow(Fraction(math.exp2(exponent - whole)) * Fraction(2) ** whole)


def narrow(value: Fraction) -> Value:
    """Round to a float if one can hold the value; else an int if huge, a Fraction if tiny."""
    if value == 0 or abs(log2(abs(value))) < 1000:
        return float(value)
    return round(value) if abs(value) > 1 else value


def reported(value: Value) -> Value:
    """Return a value as results hold it: a Fraction only where no float would do."""
    return narrow(value) if isinstance(value, Fraction) else value


def settled(value: Value) -> Value:
    """Round a weighted count to 12 digits, so that values equal but for round-off are equal."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


def times(a: Value, b: Value) -> Value:
    """Multiply finite values without overflow or underflow."""
    if 1e-150 < magnitude(a) < 1e150 and 1e-150 < magnitude(b) < 1e150:
        return float(a) * float(b)
    return narrow(Fraction(a) * Fraction(b))


def show(value: Value, digits: int = 6) -> str:
    """Write a value with about `digits` significant digits. Short integers stay whole."""
    if isinstance(value, int) and abs(value) < 10**15:
        return str(value)
    if isinstance(value, float) or isinstance(narrow(Fraction(value)), float):
        return f"{float(value):.{digits}g}"
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return f"{context.divide(value.numerator, value.denominator).normalize(context):e}"
