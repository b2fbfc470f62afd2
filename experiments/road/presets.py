"""The paper's three road instances, our variants of them, and the bundled demonstration."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from experiments.inputs import bundled
from experiments.road.scenario import Design, RoadScenario, road_scenario
from experiments.road.streets.download import download_streets
from experiments.road.streets.graphml import read_graphml
from experiments.road.streets.network import Streets
from experiments.road.weather.download import download_weather
from experiments.road.weather.file import read_weather
from experiments.road.weather.rates import Weather, seasonal_rates
from xor_smoo.errors import InputError

CENTRAL_PARK = (40.7827725, -73.9653627)


@dataclass(frozen=True)
class Preset:
    """A design for the streets within `radius` metres of Central Park."""

    radius: int
    design: Design


_SMALL = Design(hops=8, events=12, regimes=6)
_MEDIUM = Design(hops=10, events=30, regimes=12)
_LARGE = Design(hops=12, events=50, regimes=20)

# The tight and long seeds, and the demonstration's, are those of `conflict.first_conflicting_seed`,
# which the long trip asks for ten points.
PRESETS: Mapping[str, Preset] = {
    "road-500": Preset(500, _SMALL),
    "road-1000": Preset(1000, _MEDIUM),
    "road-1500": Preset(1500, _LARGE),
    "road-500-tight": Preset(500, replace(_SMALL, tight=True, seed=80)),
    "road-1000-tight": Preset(1000, replace(_MEDIUM, tight=True, seed=12)),
    "road-1500-tight": Preset(1500, replace(_LARGE, tight=True, seed=16)),
    "road-1500-long": Preset(1500, replace(_LARGE, hops=24, tight=True, seed=13)),
}
DEMONSTRATION = replace(_MEDIUM, tight=True, seed=28)


def find_preset(name: str) -> Preset:
    if name not in PRESETS:
        raise InputError(f"there is no preset {name!r}; choose from {', '.join(PRESETS)}")
    return PRESETS[name]


def preset_files(name: str, data_dir: Path | None) -> tuple[Path, ...]:
    """Return a preset's street and weather files: in `data_dir`, or downloaded if it is None."""
    radius = find_preset(name).radius
    if data_dir is None:
        return download_streets(CENTRAL_PARK, radius), download_weather(CENTRAL_PARK)
    files = (
        data_dir / f"manhattan_central_park_drive_{radius}m.graphml",
        data_dir / "ghcnd_USW00094728_central_park_2009_2024.csv",
    )
    if missing := [file.name for file in files if not file.is_file()]:
        raise InputError(f"missing {' and '.join(missing)}, which {name} needs", data_dir)
    return files


def preset_inputs(name: str, data_dir: Path | None) -> tuple[Streets, Weather]:
    streets, weather = preset_files(name, data_dir)
    title = f"{PRESETS[name].radius} m around Central Park"
    return read_graphml(streets, name=title), read_weather(weather)


def preset_scenario(name: str, data_dir: Path | None) -> RoadScenario:
    """Build one of `PRESETS` from the files in `data_dir`, or from downloads if it is None."""
    streets, weather = preset_inputs(name, data_dir)
    return road_scenario(streets, seasonal_rates(weather), PRESETS[name].design)


def bundled_streets() -> Streets:
    return read_graphml(bundled("helsinki_drive.graphml"), name="Central Helsinki")


def bundled_weather() -> Weather:
    return read_weather(bundled("new_york_weather_2012_2015.csv"))


def demonstration() -> RoadScenario:
    """Build a tight scenario from the bundled files: Helsinki's streets in New York's weather."""
    return road_scenario(bundled_streets(), seasonal_rates(bundled_weather()), DEMONSTRATION)
