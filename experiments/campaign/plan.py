"""What a campaign runs: solvers, plans, and the runs that they stand for."""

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

REVISIONS = dict.fromkeys(BASELINES, 2) | {"progressive": 2, "certified": 2}
"""Raise one with any change to that solver or its counters, or its stale records are reused."""

HOUR = 3600.0

_PAPER_COUNTERS: dict[Family, CounterName] = {"road": "toulbar2", "supply": "ganak"}


@dataclass(frozen=True, kw_only=True)
class Run:
    """How one run is made. `backend` is the progressive method's, and "auto" for the rest.

    With `evaluation_seconds`, a baseline is emulated: it scores with the fastest counter, and its
    clock is charged that long for each evaluation, as if `counter` had made it.
    """

    solver: str
    seed: int
    time_limit: float
    counter: CounterName
    backend: Backend = "auto"
    evaluation_seconds: float | None = None

    @property
    def real_seconds(self) -> float:
        """The time to plan for. pymoo and a fast counter take about a millisecond an evaluation."""
        if self.evaluation_seconds is None:
            return self.time_limit
        return self.time_limit / (1 + 1000 * self.evaluation_seconds)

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
    answers the progressive method's queries: CP-SAT takes the docplex model at any size, and
    "fitting" is CPLEX wherever its licence allows. `evaluation_seconds` emulates the baselines.
    """

    instances: tuple[str, ...] = ()
    seeds: int
    time_limit: float
    solvers: tuple[str, ...] = tuple(SOLVERS)
    counters: tuple[CounterName, ...] = ("auto",)
    backend: Backend | Literal["fitting"] = "cpsat"
    evaluation_seconds: float | Literal["measured"] | None = None

    def __post_init__(self) -> None:
        require_known("solver", self.solvers, SOLVERS)
        require_known("counter", self.counters, get_args(CounterName))
        require_known("back end", [self.backend], (*get_args(Backend), "fitting"))
        if self.seeds < 1:
            raise InputError(f"seeds must be at least 1, not {self.seeds}")
        if not 0 < self.time_limit < math.inf:
            raise InputError(f"time limit must be positive, not {self.time_limit}")

    def runs(self, family: Family, seed: int) -> list[Run]:
        """List one seed's runs on an instance of `family`. `expand` settles what is still open."""
        backend = "cplex" if self.backend == "fitting" else self.backend
        seconds = None if self.evaluation_seconds == "measured" else self.evaluation_seconds
        return [
            Run(
                solver=solver,
                seed=seed,
                time_limit=float(self.time_limit),
                counter=counter,
                backend=backend if solver == "progressive" else "auto",
                evaluation_seconds=None if solver in METHODS else seconds,
            )
            for counter, solver in product(self.counters or [_PAPER_COUNTERS[family]], self.solvers)
        ]


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {name!r}; choose from {', '.join(known)}")
