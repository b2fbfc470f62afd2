"""Instances whose answers are known, read from a folder with `data/` and `cases/`."""

import json
from pathlib import Path

from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo.formats.text import read_text
from xor_smoo.model.objectives import Constraint, Linear
from xor_smoo.model.problem import Problem

Front = set[tuple[int, ...]]

KNAPSACKS = ("2KP50-11.dat", "mobkp_random_3D_20_1.in", "mobkp_random_5D_10_1.in")
OPTIMA = {
    "SC-2.sdimacs": 0.46,
    "SC-3.sdimacs": 0.62965,
    "SC-10.sdimacs": 0.9668871,
    "toilet_a_02_01.2.sdimacs": 0.5,
    "toilet_a_04_01.2.maxcount": 2,
}
"""The published optima of the SSAT and Max#SAT files."""

BEST_KNOWN = {
    "SC-15.sdimacs": "0.994345",
    "ere-c1908-0.125-0.01.sdimacs": "0.413818",
    "ere-c880-0.125-0.01.sdimacs": "0.330078",
    "blocks_enc_2_b3_ser--opt-9_.sdimacs": "0.500000",
}
"""Harder SSAT files, to six places. The first two are optima; the last is a value of ours."""

MARGINAL_MAP = {
    "Segmentation_12": "-21.924",
    "Segmentation_14": "-39.279",
    "Grids_26": "1326.3",
    "Promedas_70": "-4.107",
    "Promedas_62": "-4.653",
}
"""The best known log10. The first three are the UAI 2022 competition's best."""

TOP_EVENTS = {
    "chinese": 1.17058e-3,
    "baobab2": 7.13018e-4,
    "baobab1": 1.01708e-4,
    "isp9603": 3.23326e-3,
    "das9201": 1.34237e-2,
    "edfpa15r": 1.89750e-2,
    "das9601": 4.23440e-3,
}
"""The published probabilities of the Aralia fault trees."""

LEAST_FAILURES = {
    "grid-8": {65: 0.252, 130: 0.0875, 326: 0.00629},
    "lookouts-300": {532: 0.851, 887: 0.327, 1242: 0.0980, 1775: 0.0188},
}
"""By budget, the least probability of failure that a compiled heuristic has found in 25 s."""

REDUNDANCY = {"seed-1": 0.942198, "seed-2": 0.992764, "seed-3": 0.948053, "seed-4": 0.952199}
"""The optima of system 12 of Feng, Chen, Che and Chu, rescored from their published plans."""

_ORIGINS = {
    "data/burma14.tsp": "from TSPLIB",
    "data": "the street and weather files that docs/road.md describes",
    "cases/supply": "fronts that were computed for this project",
    "cases/knapsack": "from vOptLib and github.com/gaplopes/mobkp-instances",
    "cases/ssat": "from the ssatABC, ClauSSat and ssat-benchmarks of github.com/NTU-ALComLab",
    "cases/mmap": "the UAI 2014 models of github.com/dechterlab/uai-competitions",
    "cases/networks": "the grids of github.com/latower/SCPMD-solving, as links.csv and nodes.csv",
    "cases/hazards": "the studies of IN-CORE's pyincore and of WNTR, with assumed costs",
    "cases/redundancy": "github.com/INFORMSJoC/2024.0842, converted to clauses",
    "cases/faulttrees": "github.com/openpra-org/aralia-fault-tree-dataset, converted to clauses",
    "cases/planning": "not published; the section `generated` has problems of the same kinds",
}


def origin(path: str) -> str:
    """Name the input that a path belongs to, and say where to get it."""
    return next(f"{top}: {where}" for top, where in _ORIGINS.items() if path.startswith(top))


def burma(shared: Path, cities: int) -> Problem:
    """Return the first cities of burma14, from city 1 to city 5, as the known fronts have them."""
    places = read_tsplib(shared / "data" / "burma14.tsp")
    return supply_problem(network(places, cities=cities, source=1, target=5))


def knapsack(path: Path) -> tuple[Problem, Front]:
    """Read a vOptLib `.dat` file with its `.min` front, or a mobkp `.in` file."""
    numbers = _numbers(path)
    n, k = numbers[:2]
    if path.suffix == ".dat":
        *profits, weights = (numbers[3 + n * i :][:n] for i in range(k + 1))
        capacity, points = numbers[-1], _numbers(path.with_suffix(".min"))
    else:
        items = numbers[3 : 3 + n * (k + 1)]
        weights, *profits = (items[i :: k + 1] for i in range(k + 1))
        capacity, points = numbers[2], numbers[4 + len(items) :]
    objectives = [Linear(f"profit {i}", row, "max") for i, row in enumerate(profits, start=1)]
    names = [str(item) for item in range(1, n + 1)]
    problem = Problem(names, objectives, [Constraint(weights, at_most=capacity)])
    return problem, {tuple(points[i : i + k]) for i in range(0, len(points), k)}


def supply_front(path: Path) -> Front:
    """Read (count, cost) points. The empty network, which the file leaves out, is added."""
    points = json.loads(read_text(path))["front_cost_count"]
    return {(0, 0), *((count, cost) for cost, count in points)}


def _numbers(path: Path) -> list[int]:
    lines = (line for line in read_text(path).splitlines() if not line.startswith("#"))
    return [int(word) for line in lines for word in line.split()]
