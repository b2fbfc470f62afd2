"""The campaigns that `reproduce` knows. Each is one plan, or several that share a folder."""

from dataclasses import replace

from baselines.settings import BASELINES
from experiments.campaign.plan import HOUR, PROGRESSIVE, SOLVERS, Hashes, Plan

ROADS = ("road-500", "road-1000", "road-1500")
HARDER_ROADS = ("road-1000-tight", "road-1500-tight", "road-1500-long")
_FLOWS = ("burma7", "burma14", "ulysses16")
SUPPLY = tuple(f"{name}-single-visit" for name in _FLOWS)

_TABLES = (*ROADS, *SUPPLY, *HARDER_ROADS)
_HASHING = Plan(instances=_TABLES, seeds=5, time_limit=20, solvers=PROGRESSIVE, backend="fitting")
_EMULATED = replace(
    _HASHING, time_limit=HOUR, solvers=tuple(BASELINES), counters=(), evaluation_seconds="measured"
)
_CHEAPER = replace(_EMULATED, seeds=3, genes="relevant")
_CHECK = replace(_CHEAPER, instances=SUPPLY[:1], seeds=1, time_limit=300, solvers=("nsga2",))

_SHORT = Plan(seeds=3, time_limit=6, solvers=("progressive",), backend="fitting")
_COPIES: list[tuple[int, Hashes]] = [(m, h) for m in (1, 3, 7, 15, 31) for h in ("dense", "none")]
_STEERED = replace(_SHORT, instances=SUPPLY, time_limit=10)
_STEERING: list[Hashes] = ["dense", "sparse", "start", "objective"]
_HASHES = (
    *(
        replace(_SHORT, instances=(SUPPLY[0], HARDER_ROADS[0]), copies=copies, hashes=hashes)
        for copies, hashes in _COPIES
    ),
    replace(_STEERED, copies=31),
    *(replace(_STEERED, hashes=hashes) for hashes in _STEERING),
    replace(_HASHING, instances=SUPPLY, solvers=("control",), completion="random"),
)
_ON_CPLEX = replace(_SHORT, instances=(SUPPLY[0], "road-500-tight"), backend="cplex")

PROFILES = {
    "quick": (
        Plan(
            instances=("helsinki", "ulysses7", "ulysses16"),
            seeds=2,
            time_limit=5,
            backend="fitting",
        ),
    ),
    "standard": (
        Plan(instances=(*ROADS, *(f"{r}-tight" for r in ROADS), *_FLOWS), seeds=5, time_limit=30),
    ),
    "evaluators": (
        Plan(
            instances=("road-500-tight", "road-1000-tight", "burma7"),
            seeds=2,
            time_limit=10,
            counters=("ganak", "toulbar2"),
        ),
    ),
    "regime": (
        replace(_HASHING, instances=(*SUPPLY, *HARDER_ROADS)),
        replace(_HASHING, instances=ROADS, time_limit=10),
        _EMULATED,
        replace(_HASHING, solvers=("certified",), time_limit=10),
        _ON_CPLEX,
        replace(_ON_CPLEX, encoding="literal"),
        *_HASHES,
        # Cheaper evaluations for the figure, where the paper's counter buys only dozens.
        replace(_CHEAPER, instances=("road-1500-long",), counters=("ganak",)),
        replace(_CHEAPER, instances=SUPPLY[1:], counters=("auto",), evaluation_seconds=0.1),
        _CHECK,
        replace(_CHECK, evaluation_seconds=None),
    ),
    "paper": (
        Plan(
            instances=(*ROADS, *SUPPLY),
            seeds=5,
            time_limit=HOUR,
            solvers=tuple(SOLVERS),
            counters=(),
            backend="fitting",
        ),
    ),
}
