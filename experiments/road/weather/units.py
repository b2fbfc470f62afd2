"""The units that weather files come in, and the evidence that tells them apart."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from experiments.road.weather.rates import Kind

UnitSystem = Literal["metric", "us", "tenths"]
Columns = Mapping[Kind, Mapping[int, float]]
"""Each quantity's values as the file has them, by line number."""


@dataclass(frozen=True, slots=True)
class Unit:
    """A value in this unit is `(value - zero) * size` in °C, mm or km/h."""

    symbol: str
    size: float = 1.0
    zero: float = 0.0

    def convert(self, value: float) -> float:
        # Rounding keeps 86 °F on a threshold of 30 °C, not a hair below it.
        return round((value - self.zero) * self.size, 6)


Units = Mapping[Kind, Unit]

_MM = Unit("mm")
US: Units = {
    "heat": Unit("°F", 5 / 9, 32),
    "rain": Unit("inches", 25.4),
    "wind": Unit("mph", 1.609344),
    "snow": Unit("inches", 25.4),
}
METRIC: Units = {"heat": Unit("°C"), "rain": _MM, "wind": Unit("m/s", 3.6), "snow": _MM}
METEOSTAT_1: Units = {**METRIC, "wind": Unit("km/h")}
METEOSTAT_2: Units = {**METEOSTAT_1, "snow": Unit("cm", 10)}
TENTHS: Units = {
    "heat": Unit("0.1 °C", 0.1),
    "rain": Unit("0.1 mm", 0.1),
    "wind": Unit("0.1 m/s", 0.36),
    "snow": _MM,
}

# A little beyond the world's records, in °C, mm and km/h.
_POSSIBLE: Mapping[Kind, tuple[float, float]] = {
    "heat": (-90, 60),
    "rain": (0, 2000),
    "wind": (0, 300),
    "snow": (0, 15000),
}

# The decimal places to which NOAA rounds in each system.
_NOAA_DECIMALS: Mapping[UnitSystem, Mapping[Kind, int]] = {
    "us": {"heat": 0, "rain": 2},
    "metric": {"heat": 1, "rain": 1},
    "tenths": {"heat": 0, "rain": 0, "wind": 0, "snow": 0},
}


def first_impossible(columns: Columns, units: Units) -> tuple[Kind, int] | None:
    """Find a quantity and line whose value no weather on Earth has, if read in `units`."""
    for kind, values in columns.items():
        low, high = _POSSIBLE[kind]
        for line, value in values.items():
            if not low <= units[kind].convert(value) <= high:
                return kind, line
    return None


def rounded_like_noaa(columns: Columns, system: UnitSystem) -> bool:
    """Tell whether no value has more decimals than NOAA writes in this system."""
    return all(
        abs(value - round(value, decimals)) < 1e-4
        for kind, decimals in _NOAA_DECIMALS[system].items()
        for value in columns.get(kind, {}).values()
    )
