"""From daily observations to each season's share of disruptive days."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from statistics import fmean
from typing import Literal, NamedTuple, get_args

from xor_smoo.errors import InputError

Kind = Literal["snow", "heat", "wind", "rain"]
Season = Literal["summer", "winter"]
Hemisphere = Literal["north", "south"]

KINDS: tuple[Kind, ...] = get_args(Kind)
SEASONS: tuple[Season, ...] = get_args(Season)
FAMILY: Mapping[Kind, Season] = {
    "snow": "winter",
    "wind": "winter",
    "heat": "summer",
    "rain": "summer",
}

MONTHS = ((6, 7, 8), (12, 1, 2))
"""Summer's and winter's, in the north."""


class Seasonal(NamedTuple):
    """A probability in each season."""

    summer: float
    winter: float

    def during(self, season: Season) -> float:
        return self.summer if season == "summer" else self.winter


Rates = Mapping[Kind, Seasonal]


@dataclass(frozen=True)
class Weather:
    """Daily observations. A day on which a quantity was not observed is absent from its series.

    Attributes
    ----------
    name, reading
        The file, and for the user, how it was read: its station, layout and units.
    series
        Snow depth in mm, maximum temperature in °C, mean wind in km/h, and precipitation in mm.
    snow_is_label
        The snow series holds 1 for a snow day and 0 for any other, not a depth: the file has
        labels, or depths in an unknown unit.
    """

    name: str
    reading: str
    series: Mapping[Kind, Mapping[date, float]]
    snow_is_label: bool = False


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """A day is disruptive above `snow` mm of depth, or from `heat` °C, `wind` km/h or `rain` mm."""

    snow: float = 0.0
    heat: float = 30.0
    wind: float = 20.0
    rain: float = 10.0

    def __post_init__(self) -> None:
        for kind in (field.name for field in fields(self)):
            value = getattr(self, kind)
            if not math.isfinite(value) or (value < 0 and kind != "heat"):
                raise InputError(f"the {kind} threshold cannot be {value}")

    def met(self, kind: Kind, value: float) -> bool:
        threshold: float = getattr(self, kind)
        return value > threshold if kind == "snow" else value >= threshold


def seasonal_rates(
    weather: Weather, *, thresholds: Thresholds | None = None, hemisphere: Hemisphere = "north"
) -> Rates:
    """Return the share of observed days on which each kind of event occurs, by season.

    A kind that was never observed in one of the seasons has no rate, and is left out.
    """
    thresholds = thresholds or Thresholds()
    if weather.snow_is_label and thresholds.snow:
        raise InputError(
            f"{weather.name} only labels snow days or has no unit for them, so a snow threshold "
            "cannot apply; for a column of depths, name its unit as in --unit snow=cm"
        )
    calendar = MONTHS[:: 1 if hemisphere == "north" else -1]
    shares: dict[Kind, list[float]] = {kind: [] for kind in KINDS}
    for season, months in zip(SEASONS, calendar, strict=True):
        observed = False
        for kind, days in weather.series.items():
            if values := [value for day, value in days.items() if day.month in months]:
                shares[kind].append(fmean(thresholds.met(kind, value) for value in values))
                observed = True
        if not observed:
            span = "June to August" if months == MONTHS[0] else "December to February"
            raise InputError(f"{weather.name} has no {season} day ({span}); give a whole year")
    rates = {kind: Seasonal(*both) for kind, both in shares.items() if len(both) == len(SEASONS)}
    if not rates:
        raise InputError(f"{weather.name} has no quantity that was observed in both seasons")
    return rates
