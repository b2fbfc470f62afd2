"""`xor-smoo-experiments road`. Heavy libraries are imported only once it runs."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.road.weather.dates import DateOrder
from experiments.road.weather.rates import SEASONS, Hemisphere, Thresholds, seasonal_rates
from experiments.road.weather.units import UnitSystem
from xor_smoo.cli.options import RunRequest, with_solve_options
from xor_smoo.cli.running import export_instead, solve_and_save
from xor_smoo.cli.terminal import say
from xor_smoo.errors import InputError
from xor_smoo.result import Result

if TYPE_CHECKING:
    from experiments.road.scenario import RoadScenario

MAP_FILE = "map.png"


def _option(panel: str, text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)


_streets = partial(_option, "Streets")
_weather = partial(_option, "Weather")
_design = partial(_option, "Scenario")
_output = partial(_option, "Output")


@with_solve_options
def road(
    *,
    run: RunRequest,
    preset: Annotated[
        str | None,
        _streets(
            "road-500, road-1000 or road-1500, each also with -tight; road-1500-long.", "NAME"
        ),
    ] = None,
    data_dir: Annotated[
        Path | None, _streets("Read the preset's files here; do not download.", "DIR")
    ] = None,
    graph: Annotated[Path | None, _streets("A street network in GraphML.", "FILE")] = None,
    place: Annotated[str | None, _streets("Download this place's streets.", "NAME")] = None,
    point: Annotated[str | None, _streets("Download the streets around here.", "LAT,LON")] = None,
    radius: Annotated[float | None, _streets("Metres from the place or point.", "M")] = None,
    weather: Annotated[
        Path | None, _weather("Daily weather as CSV; by default from Meteostat.", "FILE")
    ] = None,
    years: Annotated[
        str | None, _weather("Years to download: by default 2009-2024.", "A-B")
    ] = None,
    units: Annotated[
        UnitSystem | None, _weather("The file's units: metric, us or tenths.", "NAME")
    ] = None,
    unit: Annotated[
        list[str] | None, _weather("One quantity's unit, as in wind=m/s.", "KIND=UNIT")
    ] = None,
    column: Annotated[
        list[str] | None,
        _weather("A column's name or number, for date, heat, rain, wind or snow.", "ROLE=NAME"),
    ] = None,
    missing: Annotated[
        list[str] | None, _weather("The file's own mark for no data.", "VALUE")
    ] = None,
    date_order: Annotated[DateOrder | None, _weather("day-first or month-first.", "ORDER")] = None,
    station: Annotated[str | None, _weather("One of the file's stations.", "ID")] = None,
    hemisphere: Annotated[
        Hemisphere | None, _weather("north or south: by default that of the streets.", "NAME")
    ] = None,
    snow: Annotated[float, _weather("A snow day has more depth.", "MM")] = Thresholds.snow,
    rain: Annotated[float, _weather("A rain day has this much.", "MM")] = Thresholds.rain,
    wind: Annotated[float, _weather("A wind day has this mean speed.", "KM/H")] = Thresholds.wind,
    heat: Annotated[float, _weather("A heat day reaches this.", "°C")] = Thresholds.heat,
    hops: Annotated[int | None, _design("The hop limit: by default 10.", "T")] = None,
    events: Annotated[int | None, _design("Events: by default 30.", "K")] = None,
    regimes: Annotated[int | None, _design("Hidden regimes: by default 12.", "R")] = None,
    budget: Annotated[int | None, _design("Segments to strengthen: by default 10%.", "N")] = None,
    tight: Annotated[
        bool | None,
        _design("Default to a budget of half the trip's hops.", None, "--tight/--loose"),
    ] = None,
    source: Annotated[str | None, _design("The junction to start from.", "ID")] = None,
    target: Annotated[str | None, _design("The junction to reach.", "ID")] = None,
    scenario_seed: Annotated[int | None, _design("Seeds the events and the ends.", "N")] = None,
    export: Annotated[
        Path | None, _output("Write problem.toml and its files here; do not solve.", "DIR")
    ] = None,
    map_point: Annotated[
        str, _output("The point to map: knee, summer, winter or its number.", "POINT")
    ] = "knee",
    redraw: Annotated[
        bool, _output("Only draw the map again, for the result in DIR.", None, "--redraw")
    ] = False,
) -> None:
    """Strengthen road segments so that a trip stays possible in summer and in winter.

    With no options, it runs offline on Helsinki's streets and New York's weather.
    """
    from experiments.road.description import describe_scenario, describe_weather
    from experiments.road.hemisphere import find_hemisphere
    from experiments.road.scenario import road_scenario
    from experiments.road.sources import Sources

    if map_point not in ("knee", *SEASONS) and not (map_point.isdecimal() and int(map_point)):
        raise InputError(f"--map-point is knee, summer, winter or a number, not {map_point!r}")
    if export is not None and redraw:
        raise InputError("give only one of --export and --redraw")
    thresholds = Thresholds(snow=snow, rain=rain, wind=wind, heat=heat)
    sources = Sources(
        preset=preset,
        data_dir=data_dir,
        graph=graph,
        place=place,
        point=point,
        radius=radius,
        weather=weather,
        years=years,
        units=units,
        date_order=date_order,
        station=station,
        unit=unit or None,
        column=column or None,
        missing=missing or None,
    )
    choices: dict[str, Any] = {
        "hops": hops,
        "events": events,
        "regimes": regimes,
        "budget": budget,
        "tight": tight,
        "source": source,
        "target": target,
        "seed": scenario_seed,
    }
    design = replace(sources.design, **{k: v for k, v in choices.items() if v is not None})

    streets, days = sources.load()
    hemisphere, doubt = (hemisphere, None) if hemisphere else find_hemisphere(streets, days)
    rates = seasonal_rates(days, thresholds=thresholds, hemisphere=hemisphere)
    scenario = road_scenario(streets, rates, design)
    if sources.bundled:
        pairing = "this weather" if weather else "New York's weather"
        say(f"This is a demonstration: it pairs Helsinki's streets with {pairing}.", style="bold")
    if doubt:
        say(f"Warning: {doubt}", style="bold")
    for line in (*describe_weather(days, rates, hemisphere), *describe_scenario(scenario)):
        say(line)

    draw = partial(_draw, scenario, map_point, run.out / MAP_FILE)
    if export is not None:
        export_instead(scenario.problem, export, run)
    elif redraw:
        draw(Result.load(run.out))
    else:
        solve_and_save(scenario.problem, run, extra=draw)


def _draw(scenario: "RoadScenario", choice: str, path: Path, result: Result) -> None:
    from experiments.road.map import save_map

    if result.problem != scenario.problem.fingerprint:
        raise InputError("holds another scenario's result; repeat that run's options", path.parent)
    if not result.front:
        path.unlink(missing_ok=True)
        say("There is no map, since the front is empty.")
        return
    if not choice.isdecimal():
        point = result.pick(best=None if choice == "knee" else choice)
    elif int(choice) <= len(result.front):
        point = result.front[int(choice) - 1]
    else:
        raise InputError(
            f"the front has no point {choice}; choose from 1 to {len(result.front)}, with --redraw"
        )
    save_map(scenario, point, path)
    say(f"Wrote {path.name} in {path.parent}, for point {result.front.index(point) + 1}")
