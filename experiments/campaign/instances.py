"""The instances that a campaign can run."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from experiments.campaign.job import Instance
from experiments.campaign.rescoring import RESCORING_SEED
from experiments.inputs import bundled
from experiments.road.formula import reachability_objectives
from experiments.road.presets import PRESETS, demonstration, preset_files, preset_scenario
from experiments.road.scenario import RoadScenario
from experiments.supply.download import tsplib_file
from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.objectives import Constraint
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy

_SUPPLY: dict[str, tuple[Literal["burma14", "ulysses16"], int]] = {
    "burma7": ("burma14", 7),
    "burma14": ("burma14", 14),
    "ulysses7": ("ulysses16", 7),
    "ulysses16": ("ulysses16", 16),
}
_HELSINKI_FILES = ("helsinki_drive.graphml", "new_york_weather_2012_2015.csv")
_CERTAINTY = (1, 1)

_SINGLE_VISIT = "-single-visit"

INSTANCES = (*PRESETS, "helsinki", *_SUPPLY, *(name + _SINGLE_VISIT for name in _SUPPLY))


def load_instance(name: str, data_dir: Path | None) -> Instance:
    """Build one of `INSTANCES` from the files in `data_dir`, or from downloads without one."""
    if (stem := name.removesuffix(_SINGLE_VISIT)) in _SUPPLY:
        file, cities = _SUPPLY[stem]
        path = tsplib_file(file, data_dir)
        routes = network(read_tsplib(path), cities=cities, seed=0)
        problem = supply_problem(routes, "flows" if name == stem else "single-visit")
        every_route = bytes([1] * len(problem.decisions))
        full = evaluate(problem, every_route, accuracy=Accuracy(seed=RESCORING_SEED))
        ceiling = tuple(score.value for score in full)
        return Instance(name, "supply", problem, _checksums([path]), ceiling)
    if name == "helsinki":
        inputs = _checksums(map(bundled, _HELSINKI_FILES))
        scenario = demonstration()
    else:
        scenario = preset_scenario(name, data_dir)
        inputs = _checksums(preset_files(name, data_dir))
    return Instance(name, "road", scenario.problem, inputs, _CERTAINTY, _every_segment(scenario))


def _every_segment(scenario: RoadScenario) -> Problem:
    """State the problem as the paper does, with a decision for each segment of the network."""
    names = [segment.name for segment in scenario.streets.segments]
    return Problem(
        names,
        reachability_objectives(scenario.corridor, names, scenario.relevant_events),
        [Constraint([1] * len(names), at_most=scenario.budget)],
    )


def own_instance(path: Path) -> Instance:
    """Read a user's problem. Its fingerprint covers the formula files that it names."""
    problem = read_problem(path)
    file = path / "problem.toml" if path.is_dir() else path
    name = file.resolve().parent.name if file.name == "problem.toml" else file.stem
    return Instance(name or "problem", "problem", problem, _checksums([file]))


def _checksums(paths: Iterable[Path]) -> dict[str, str]:
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
