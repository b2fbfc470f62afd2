"""The units that weather comes in, and the values that it can have."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from experiments.road.weather.rates import Kind

UnitSystem = Literal["metric", "us", "tenths"]


@dataclass(frozen=True, slots=True)
class Unit:
    """A value is `(value * step - zero) * size` in °C, mm or km/h."""

    symbol: str
    size: float = 1.0
    zero: float = 0.0
    step: float = 1.0

    def convert(self, value: float) -> float:
        # Rounding keeps 86 °F on a threshold of 30 °C, not a hair below it.
        return round((value * self.step - self.zero) * self.size, 6)

    @property
    def tenth(self) -> "Unit":
        return replace(self, symbol=f"0.1 {self.symbol}", step=0.1)


Units = Mapping[Kind, Unit]

CELSIUS, FAHRENHEIT = Unit("°C"), Unit("°F", 5 / 9, 32)
MM, CM, INCHES = Unit("mm"), Unit("cm", 10), Unit("inches", 25.4)
KMH, METRES_A_SECOND = Unit("km/h"), Unit("m/s", 3.6)
MPH, KNOTS = Unit("mph", 1.609344), Unit("knots", 1.852)

US: Units = {"heat": FAHRENHEIT, "rain": INCHES, "wind": MPH, "snow": INCHES}
METRIC: Units = {"heat": CELSIUS, "rain": MM, "wind": METRES_A_SECOND, "snow": MM}
TENTHS: Units = {kind: unit if kind == "snow" else unit.tenth for kind, unit in METRIC.items()}

_METRE = "met(?:er|re)s?"
_LENGTHS = {
    MM: f"mm|milli{_METRE}|kgm2|lm2",
    CM: f"cm|centi{_METRE}",
    INCHES: "in|inch(?:es)?",
    Unit("m", 1000): f"m|{_METRE}",
    Unit("feet", 304.8): "ft|feet",
}
# How each unit is spelt, once `squashed`.
SPELLINGS: Mapping[Kind, Mapping[Unit, str]] = {
    "heat": {
        CELSIUS: "(?:deg|o)?c|celsius|centigrade",
        FAHRENHEIT: "(?:deg|o)?f|fahrenheit",
        Unit("K", 1, 273.15): "k|kelvin",
    },
    "rain": _LENGTHS,
    "snow": _LENGTHS,
    "wind": {
        KMH: f"kmh1?|kmhr|km?ph|kilo{_METRE}hour",
        METRES_A_SECOND: f"ms1?|mps|msec|{_METRE}second",
        MPH: "mph|mih|mileshour",
        KNOTS: "kn|kts?|knots?",
    },
}
TENTH = r"0\.1|110|tenths?"
_FILLERS = {"daily", "day", "air", "total", "sum", "amount", "of", "per", "degree", "degrees"}

# A little beyond the world's records, in °C, mm and km/h.
_POSSIBLE: Mapping[Kind, tuple[float, float]] = {
    "heat": (-90, 60),
    "rain": (0, 2000),
    "wind": (0, 300),
    "snow": (0, 15000),
}
_NINES = re.compile(r"-?9+(?:\.9+)?")


def words(text: str) -> list[str]:
    """Return the words and numbers that carry meaning in a heading or a unit."""
    plain = text.lower().replace("℃", " c").replace("℉", " f").replace("0,1", "0.1")
    return [word for word in re.findall(r"0\.1|\d+|[a-z]+", plain) if word not in _FILLERS]


def squashed(text: str) -> str:
    return "".join(words(text))


def find_unit(kind: Kind, text: str) -> Unit | None:
    """Return the unit of this quantity that the text spells, if it spells one.

    >>> find_unit("wind", "tenths of m s-1").symbol
    '0.1 m/s'
    """
    for unit, spelling in SPELLINGS[kind].items():
        if found := re.fullmatch(f"({TENTH})?(?:{spelling})", squashed(text)):
            return unit.tenth if found[1] else unit
    return None


def possible(kind: Kind, value: float, unit: Unit) -> bool:
    low, high = _POSSIBLE[kind]
    return low <= unit.convert(value) <= high


def marks_missing(kind: Kind, value: float, unit: Unit) -> bool:
    """Tell a run of nines that stands for "no data", such as 999.9, from weather such as 99 °F."""
    if not _NINES.fullmatch(f"{value:.12g}"):
        return False
    return value == 99.99 or not -99 < value * unit.step < 999 or not possible(kind, value, unit)
