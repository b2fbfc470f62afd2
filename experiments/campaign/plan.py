"""What a campaign runs: solvers, profiles, and the runs that they expand to."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Literal, get_args

from baselines.settings import BASELINES
from xor_smoo.errors import InputError
from xor_smoo.model.settings import Backend, CounterName, Method, Settings, Tuning

Family = Literal["road", "supply", "problem"]

METHODS: dict[str, Method] = {"progressive": "progressive", "certified": "certified"}
SOLVERS = {
    "progressive": "XOR-SMOO progressive",
    "certified": "XOR-SMOO certified",
    **BASELINES,
}
"""The label of each solver, in the order of the tables' rows."""

_PAPER_COUNTERS: dict[Family, CounterName] = {"road": "toulbar2", "supply": "ganak"}


@dataclass(frozen=True, kw_only=True)
class Run:
    """How one run is made. `backend` is the progressive method's, and "auto" for the rest."""

    solver: str
    seed: int
    time_limit: float
    counter: CounterName
    backend: Backend = "auto"

    @property
    def settings(self) -> Settings | None:
        """The settings of our own methods. A baseline has none."""
        if self.solver not in METHODS:
            return None
        return Settings(
            method=METHODS[self.solver],
            backend=self.backend,
            time_limit=self.time_limit,
            seed=self.seed,
            workers=1,
            tuning=Tuning(counter=self.counter),
        )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every solver with every counter on every instance, for seeds 0 to `seeds` - 1.

    No `counters` means the paper's own: Toulbar2 for roads and Ganak for supply. `backend`
    answers the progressive method's queries; CP-SAT takes the docplex model at any size.
    """

    instances: tuple[str, ...] = ()
    seeds: int
    time_limit: float
    solvers: tuple[str, ...] = tuple(SOLVERS)
    counters: tuple[CounterName, ...] = ("auto",)
    backend: Backend = "cpsat"

    def __post_init__(self) -> None:
        require_known("solver", self.solvers, SOLVERS)
        require_known("counter", self.counters, get_args(CounterName))
        require_known("back end", [self.backend], get_args(Backend))
        if self.seeds < 1:
            raise InputError(f"seeds must be at least 1, not {self.seeds}")
        if not 0 < self.time_limit < math.inf:
            raise InputError(f"time limit must be positive, not {self.time_limit}")

    def runs(self, family: Family, seed: int) -> list[Run]:
        """List one seed's runs on an instance of `family`."""
        return [
            Run(
                solver=solver,
                seed=seed,
                time_limit=float(self.time_limit),
                counter=counter,
                backend=self.backend if solver == "progressive" else "auto",
            )
            for counter, solver in product(self.counters or [_PAPER_COUNTERS[family]], self.solvers)
        ]


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {name!r}; choose from {', '.join(known)}")


_ROADS = ("road-500", "road-1000", "road-1500")
_FULL = (*_ROADS, *(f"{road}-tight" for road in _ROADS), "burma7", "burma14", "ulysses16")

PROFILES = {
    "quick": Plan(instances=("helsinki", "ulysses7", "ulysses16"), seeds=2, time_limit=5),
    "standard": Plan(instances=_FULL, seeds=5, time_limit=30),
    "evaluators": Plan(
        instances=("road-500-tight", "road-1000-tight", "burma7"),
        seeds=2,
        time_limit=10,
        counters=("ganak", "toulbar2"),
    ),
    "paper": Plan(instances=_FULL, seeds=5, time_limit=3600, counters=(), backend="cplex"),
}
