"""The problems that the benchmark solves, each built only when its turn comes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from experiments.benchmark.suite import Case, Options, Row
from experiments.campaign.instances import load_instance
from experiments.planning.families import FIRST_HELD_OUT, generate
from experiments.planning.trips import as_flow, grid_of
from experiments.road.presets import PRESETS, preset_inputs
from experiments.road.scenario import Design, road_scenario
from experiments.road.weather.rates import seasonal_rates
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.problem import Problem
from xor_smoo.network.build import network_problem

Loader = Callable[[Path], Problem]

BURMA = "data/burma14.tsp"


@dataclass(frozen=True)
class Instance:
    """`load` takes the folder of inputs, and `needs` and `greedy` are paths within it.

    Attributes
    ----------
    greedy
        The greedy rival's front. Without one, the rival is run.
    as_clauses
        Loads the form on which plans are rescored, if the problem is not written as clauses.
    """

    name: str
    load: Loader
    needs: tuple[str, ...] = ()
    seconds: float = 60
    greedy: str | None = None
    as_clauses: Loader | None = None

    def case(self, measure: Callable[["Instance", Options], list[Row]]) -> Case:
        return Case(self.name, partial(measure, self), self.needs)


def from_file(path: str) -> Instance:
    return Instance(Path(path).name, partial(_read, path), (path,))


def from_campaign(name: str) -> Instance:
    needs = road_files(name) if name in PRESETS else (BURMA,) if "burma" in name else ()
    return Instance(name, partial(_campaign, name), needs)


def road_files(preset: str) -> tuple[str, ...]:
    streets = f"data/manhattan_central_park_drive_{PRESETS[preset].radius}m.graphml"
    return streets, "data/ghcnd_USW00094728_central_park_2009_2024.csv"


def generated(family: str, size: int, seed: int) -> Instance:
    name = f"{family}-{size} seed {seed}" + (" (held out)" if seed >= FIRST_HELD_OUT else "")
    layers = partial(_generate, "grid", size, seed) if family == "flow" else None
    return Instance(name, partial(_generate, family, size, seed), seconds=30, as_clauses=layers)


def _planning(name: str) -> Instance:
    return replace(from_file(f"cases/planning/{name}"), greedy=f"cases/planning/{name}/greedy.csv")


def _restated(grid: Instance) -> Instance:
    flow = partial(_flow, grid.load)
    return replace(grid, name=f"{grid.name} as a flow", load=flow, seconds=30, as_clauses=grid.load)


def from_tables(name: str) -> Instance:
    folder = f"cases/networks/{name}"
    return Instance(name, partial(_tables, folder), (folder,), greedy=f"{folder}/greedy.csv")


def _read(path: str, inputs: Path) -> Problem:
    return read_problem(inputs / path)


def _tables(folder: str, inputs: Path) -> Problem:
    return network_problem(inputs / folder / "links.csv", inputs / folder / "nodes.csv")


def _campaign(name: str, inputs: Path) -> Problem:
    return load_instance(name, inputs / "data").problem


def _generate(family: str, size: int, seed: int, inputs: Path) -> Problem:
    return generate(family, size, seed)


def _flow(layers: Loader, inputs: Path) -> Problem:
    return as_flow(grid_of(layers(inputs)))


def _long_road(inputs: Path) -> Problem:
    streets, weather = preset_inputs("road-1500", inputs / "data")
    design = Design(hops=28, events=150, regimes=40, tight=True)
    return road_scenario(streets, seasonal_rates(weather), design).problem


LONG_ROAD = Instance("road, 28 hops", _long_road, road_files("road-1500"))

_GRIDS = [_planning(f"grid-{side}") for side in (3, 4, 8)]
PLANNING = [
    *(_planning(f"lookouts-{sites}") for sites in (40, 100, 300)),
    *_GRIDS,
    _planning("streets-1000"),
    *map(_restated, _GRIDS),
]
NETWORKS = [
    from_tables(name)
    for name in ("croatia", "russia", "estonia", "arkansas", "burgundy", "tennessee", "manhattan")
]
_SIZES = {"lookouts": 150, "grid": 6, "flow": 6, "streets": 150, "power": 80, "city": 150}
HELD_OUT = [generated(family, size, FIRST_HELD_OUT) for family, size in _SIZES.items()]
