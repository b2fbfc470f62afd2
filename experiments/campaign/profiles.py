"""The campaigns that `reproduce` knows. Each is one plan, or several that share a folder."""

from dataclasses import replace

from baselines.settings import BASELINES
from experiments.campaign.plan import HOUR, Plan

_ROADS = ("road-500", "road-1000", "road-1500")
_TIGHT = tuple(f"{road}-tight" for road in _ROADS)
_SUPPLY = ("burma7", "burma14", "ulysses16")
_FULL = (*_ROADS, *_TIGHT, *_SUPPLY)
_SINGLE_VISIT = tuple(f"{name}-single-visit" for name in _SUPPLY)
_REAL_FRONTS = (*_TIGHT[1:], "road-1500-long", *_SINGLE_VISIT)

_HASHING = Plan(
    instances=_REAL_FRONTS, seeds=3, time_limit=300, solvers=("progressive",), backend="fitting"
)
_EMULATED = replace(
    _HASHING, time_limit=HOUR, solvers=tuple(BASELINES), counters=(), evaluation_seconds="measured"
)
_CHECK = replace(
    _EMULATED, instances=("burma7-single-visit",), seeds=1, time_limit=300, solvers=("nsga2",)
)

PROFILES = {
    "quick": (
        Plan(
            instances=("helsinki", "ulysses7", "ulysses16"),
            seeds=2,
            time_limit=5,
            backend="fitting",
        ),
    ),
    "standard": (Plan(instances=_FULL, seeds=5, time_limit=30),),
    "evaluators": (
        Plan(
            instances=("road-500-tight", "road-1000-tight", "burma7"),
            seeds=2,
            time_limit=10,
            counters=("ganak", "toulbar2"),
        ),
    ),
    "regime": (
        replace(_HASHING, instances=("burma14-single-visit",), seeds=1, time_limit=HOUR),
        _HASHING,
        replace(_HASHING, solvers=("certified",), seeds=1, time_limit=60),  # for the reference
        _EMULATED,
        # Cheaper evaluations for the figure, where the paper's counter buys only dozens.
        replace(_EMULATED, instances=("road-1500-long",), counters=("ganak",)),
        replace(_EMULATED, instances=_SINGLE_VISIT[1:], counters=("auto",), evaluation_seconds=0.1),
        _CHECK,
        replace(_CHECK, evaluation_seconds=None),
    ),
    "paper": (Plan(instances=_FULL, seeds=5, time_limit=HOUR, counters=(), backend="fitting"),),
}
