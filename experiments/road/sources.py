"""Decide from the `road` command's options where the streets and the weather come from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.road import presets
from experiments.road.location import Location
from experiments.road.scenario import Design
from experiments.road.streets.download import download_streets
from experiments.road.streets.graphml import read_graphml
from experiments.road.streets.network import Streets
from experiments.road.weather.dates import DateOrder
from experiments.road.weather.download import download_weather
from experiments.road.weather.file import read_weather
from experiments.road.weather.rates import Weather
from experiments.road.weather.units import UnitSystem
from xor_smoo.errors import InputError

_EXCLUSIVE = (
    ("preset", "graph", "place", "point"),
    ("preset", "weather", "years"),
)
_NEEDS = {
    "data_dir": ("preset",),
    "radius": ("place", "point"),
    "years": ("graph", "place", "point"),
    "units": ("weather",),
    "date_order": ("weather",),
    "station": ("weather",),
    "unit": ("weather",),
    "column": ("weather",),
    "missing": ("weather",),
}


@dataclass(frozen=True, kw_only=True)
class Sources:
    """The options of the same names. None of them is ever silently ignored."""

    preset: str | None = None
    data_dir: Path | None = None
    graph: Path | None = None
    place: str | None = None
    point: str | None = None
    radius: float | None = None
    weather: Path | None = None
    years: str | None = None
    units: UnitSystem | None = None
    date_order: DateOrder | None = None
    station: str | None = None
    unit: Sequence[str] | None = None
    column: Sequence[str] | None = None
    missing: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for group in _EXCLUSIVE:
            if len(given := self._given(*group)) > 1:
                raise InputError(f"give only one of {' and '.join(map(_flag, given))}")
        for option, others in _NEEDS.items():
            if self._given(option) and not self._given(*others):
                raise InputError(f"{_flag(option)} goes with {' or '.join(map(_flag, others))}")

    def _given(self, *options: str) -> list[str]:
        return [option for option in options if getattr(self, option) is not None]

    @property
    def bundled(self) -> bool:
        """Whether no streets are named, so that the bundled ones are used."""
        return not self._given("preset", "graph", "place", "point")

    @property
    def design(self) -> Design:
        """The design that applies unless an option changes it."""
        if self.preset is not None:
            return presets.find_preset(self.preset).design
        return presets.DEMONSTRATION if self.bundled else Design()

    def load(self) -> tuple[Streets, Weather]:
        if self.preset is not None:
            return presets.preset_inputs(self.preset, self.data_dir)
        streets = self._streets()
        return streets, self._weather(streets)

    def _streets(self) -> Streets:
        if self.graph is not None:
            return read_graphml(self.graph)
        if self.place is not None:
            return read_graphml(download_streets(self.place, self.radius), name=self.place)
        if self.point is not None:
            file = download_streets(_location(self.point), self.radius)
            return read_graphml(file, name=f"Around {self.point}")
        return presets.bundled_streets()

    def _weather(self, streets: Streets) -> Weather:
        if self.weather is not None:
            return read_weather(
                self.weather,
                units=self.units,
                date_order=self.date_order,
                station=self.station,
                columns=self.column or (),
                column_units=self.unit or (),
                missing=self.missing or (),
            )
        if self.bundled:
            return presets.bundled_weather()
        if streets.location is None:
            cause = "with no degrees and no crs, no weather can be fetched; pass --weather"
            raise InputError(cause, self.graph)
        longitude, latitude = streets.location
        longitude -= 360 * (longitude > 180)
        years = None if self.years is None else _years(self.years)
        return read_weather(
            download_weather((round(latitude, 3), round(longitude, 3)), years=years)
        )


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _location(text: str) -> Location:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--point is LAT,LON, as in 40.78,-73.97, not {text!r}") from None
    return latitude, longitude


def _years(text: str) -> range:
    found = re.fullmatch(r"([12]\d{3})(?:-([12]\d{3}))?", text.strip())
    years = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not 1 <= len(years) <= 30:
        raise InputError(f"--years is a span of 1 to 30 years, as in 2015-2024, not {text!r}")
    return years
