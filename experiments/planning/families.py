"""Every generated problem, by its family, size and seed."""

from collections.abc import Callable, Mapping
from random import Random

from experiments.planning.fault_trees import fault_tree
from experiments.planning.lookouts import lookouts
from experiments.planning.networks import city, power_grid
from experiments.planning.trips import as_flow, as_layers, grid, streets
from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem
from xor_smoo.network.problem import hardening_problem

FIRST_HELD_OUT = 1000
"""Seeds from this one up are for reporting only: nothing is tuned on them."""

FAMILIES: Mapping[str, Callable[[int, Random], Problem]] = {
    "lookouts": lookouts,
    "grid": lambda side, rng: as_layers(grid(side, rng)),
    "flow": lambda side, rng: as_flow(grid(side, rng)),
    "streets": lambda links, rng: as_layers(streets(links, rng)),
    "power": lambda links, rng: hardening_problem(power_grid(links, rng)),
    "city": lambda links, rng: hardening_problem(city(links, rng)),
    "tree": fault_tree,
}
"""A size counts sites, a grid's nodes a side, links, or basic events."""


def generate(family: str, size: int, seed: int = 0) -> Problem:
    """Return a probability or a loss, and a cost. One seed's `grid` and `flow` are one grid."""
    if family not in FAMILIES:
        raise InputError(f"no family {family!r}; choose from {', '.join(FAMILIES)}")
    if size < (least := 2 if family in ("grid", "flow") else 4):
        raise InputError(f"the smallest size of {family} is {least}, not {size}")
    return FAMILIES[family](size, Random(seed))
