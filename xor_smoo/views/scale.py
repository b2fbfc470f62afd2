"""Place values of any size on an axis of ordinary floats."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from xor_smoo.model.objectives import Sense
from xor_smoo.model.result import Outcome
from xor_smoo.model.values import Value, log2

_LOG_FROM_DECADES = 3
_PLAIN_DECADES = 6
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _log10(value: Value) -> float:
    return log2(value) / math.log2(10)


def power_of_ten(exponent: int) -> str:
    """Write 10 ** exponent without mathtext."""
    return "10" + str(exponent).translate(_SUPERSCRIPT) if exponent else "1"


@dataclass(frozen=True)
class LinearScale:
    """Positions are values in units of 10 ** `exponent`."""

    exponent: int = 0

    def position(self, value: Value) -> float:
        try:
            return float(Fraction(value) / Fraction(10) ** self.exponent)
        except OverflowError:
            return math.inf if value > 0 else -math.inf


@dataclass(frozen=True)
class LogScale:
    """Positions are decimal logarithms from `lowest` up. A value of 0 has a place below them."""

    lowest: float
    zero: float

    def position(self, value: Value) -> float:
        return max(_log10(value), self.zero)


Scale = LinearScale | LogScale


def is_cost(outcome: Outcome, column: int) -> bool:
    """Tell whether an objective is a minimised sum, by its values if the result does not say."""
    axis, points = outcome.objectives[column], outcome.front
    if axis.sense == "max" or any(point.intervals[column] for point in points):
        return False
    if outcome.recognised:
        return axis.name not in outcome.recognised
    return "cost" in axis.name.lower() or all(type(p.values[column]) is int for p in points)


def scale_of(outcome: Outcome, column: int) -> Scale:
    """Choose an objective's scale. Money is linear, as a log axis hides diminishing returns."""
    values = (point.values[column] for point in outcome.front)
    return scale_for(values, outcome.objectives[column].sense, linear=is_cost(outcome, column))


def scale_for(values: Iterable[Value], sense: Sense = "max", *, linear: bool = False) -> Scale:
    """Choose a log scale where no value is negative and they span decades, else a linear one.

    A risk, which is minimised and lies strictly between 0 and 1, needs only one decade.
    """
    values = list(values)
    decades = [_log10(max(value, -value)) for value in values if value]
    if not decades:
        return LinearScale()
    lowest, highest = min(decades), max(decades)
    risk = sense == "min" and 0 < min(values) <= max(values) < 1
    if highest - lowest >= (1 if risk else _LOG_FROM_DECADES) and min(values) >= 0 and not linear:
        return LogScale(lowest, lowest - (highest - lowest) / 12 if 0 in values else -math.inf)
    return LinearScale(math.floor(highest + 1e-9) if abs(highest) >= _PLAIN_DECADES else 0)
