"""What a campaign runs: solvers, plans, and the runs that they stand for."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, get_args

from baselines.settings import BASELINES, Genes
from xor_smoo.errors import InputError
from xor_smoo.model.settings import (
    Backend,
    Completion,
    CounterName,
    Encoding,
    Method,
    Settings,
    Tuning,
)

Family = Literal["road", "supply", "problem"]
Hashes = Literal["dense", "none", "sparse", "start", "objective"]
"""The paper's query, or one of the variations in `experiments.campaign.hashes`."""

PROGRESSIVE = ("progressive", "completed", "control")
METHODS: dict[str, Method] = dict.fromkeys(PROGRESSIVE, "progressive")
METHODS["certified"] = "certified"
SOLVERS = {
    "progressive": "XOR-SMOO progressive",
    "completed": "XOR-SMOO with completion",
    "control": "Control",
    "certified": "XOR-SMOO certified",
    **BASELINES,
}
"""The label of each solver, in the order of the tables' rows."""

DEFAULT_SOLVERS = ("progressive", "certified", *BASELINES)

REVISIONS = dict.fromkeys(BASELINES, 2) | dict.fromkeys(METHODS, 3) | {"certified": 9}
"""Raise one with any change to that solver or its counters, or its stale records are reused."""

HOUR = 3600.0

PAPER_COUNTERS: dict[Family, CounterName] = {"road": "toulbar2", "supply": "ganak"}


def is_own(solver: str) -> bool:
    """Tell whether a solver is a user's own, which is named `module:name`."""
    return ":" in solver


@dataclass(frozen=True, kw_only=True)
class Run:
    """How one run is made.

    With `evaluation_seconds`, a baseline is emulated: it scores with the fastest counter, and its
    clock is charged that long for each evaluation, as if `counter` had made it. `backend` and the
    fields from `encoding` on are the progressive method's.
    """

    solver: str
    seed: int
    time_limit: float
    counter: CounterName
    backend: Backend = "auto"
    evaluation_seconds: float | None = None
    genes: Genes = "relevant"
    encoding: Encoding = "tuned"
    completion: Completion = "none"
    copies: int | None = None
    hashes: Hashes = "dense"

    @property
    def real_seconds(self) -> float:
        """The time to plan for. pymoo and a fast counter take about a millisecond an evaluation."""
        if self.evaluation_seconds is None:
            return self.time_limit
        return self.time_limit / (1 + 1000 * self.evaluation_seconds)

    @property
    def varies_the_query(self) -> bool:
        """Whether the run belongs to the study of hashes, and to no comparison of solvers."""
        return self.copies is not None or self.hashes != "dense"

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
            tuning=Tuning(
                counter=self.counter,
                encoding=self.encoding,
                completion=self.completion,
                copies=self.copies,
                without=("hashing",) if self.solver == "control" else (),
            ),
        )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every solver with every counter on every instance, for seeds 0 to `seeds` - 1.

    No `counters` means the paper's own: Toulbar2 for roads and Ganak for supply. `backend`
    answers the progressive method's queries: CP-SAT takes the docplex model at any size, and
    "fitting" is CPLEX wherever its licence allows. `evaluation_seconds` emulates the baselines.
    `completion` is that of the solvers "completed" and "control".
    """

    instances: tuple[str, ...] = ()
    seeds: int
    time_limit: float
    solvers: tuple[str, ...] = DEFAULT_SOLVERS
    counters: tuple[CounterName, ...] = ("auto",)
    backend: Backend | Literal["fitting"] = "cpsat"
    evaluation_seconds: float | Literal["measured"] | None = None
    genes: Genes = "all"
    encoding: Encoding = "tuned"
    completion: Completion = "cheapest"
    copies: int | None = None
    hashes: Hashes = "dense"

    def __post_init__(self) -> None:
        require_solvers(self.solvers)
        require_known("counter", self.counters, get_args(CounterName))
        require_known("back end", [self.backend], (*get_args(Backend), "fitting"))
        require_known("kind of genes", [self.genes], get_args(Genes))
        require_known("encoding", [self.encoding], get_args(Encoding))
        require_known("completion", [self.completion], ("random", "cheapest"))
        if self.seeds < 1:
            raise InputError(f"seeds must be at least 1, not {self.seeds}")
        if not 0 < self.time_limit < math.inf:
            raise InputError(f"time limit must be positive, not {self.time_limit}")
        if isinstance(price := self.evaluation_seconds, float) and not 0 < price < math.inf:
            raise InputError(f"evaluation seconds must be positive, not {price}")

    def runs(self, family: Family, seed: int) -> list[Run]:
        """List one seed's runs on an instance of `family`. `expand` settles what is still open."""
        counters = self.counters or (PAPER_COUNTERS[family],)
        runs = (
            self._run(solver, counter, seed) for counter, solver in product(counters, self.solvers)
        )
        return list(dict.fromkeys(runs))

    def _run(self, solver: str, counter: CounterName, seed: int) -> Run:
        run = Run(solver=solver, seed=seed, time_limit=float(self.time_limit), counter=counter)
        if solver not in METHODS:
            seconds = None if self.evaluation_seconds == "measured" else self.evaluation_seconds
            return replace(run, evaluation_seconds=seconds, genes=self.genes)
        if not self.counters:  # the paper's counters are the baselines' alone
            run = replace(run, counter="auto")
        if solver in ("completed", "control"):
            run = replace(run, completion=self.completion)
        if solver in ("progressive", "completed"):
            backend = "auto" if self.backend == "fitting" else self.backend
            run = replace(run, backend=backend, encoding=self.encoding)
            run = replace(run, copies=self.copies, hashes=self.hashes)
        return run


def require_solvers(names: Iterable[str]) -> None:
    for name in names:
        if name not in SOLVERS and not is_own(name):
            raise InputError(
                f"there is no solver {name!r}; choose from {', '.join(SOLVERS)}, "
                "or name your own as module:name"
            )


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {name!r}; choose from {', '.join(known)}")
