"""What a run finds, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from xor_smoo.model.objectives import Sense
from xor_smoo.model.protocols import Decision
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Score, Value

Verdict = Literal["sat", "unsat", "unknown"]
StopReason = Literal[
    "complete", "gamma", "infeasible", "converged", "time_limit", "work_limit", "interrupted"
]


@dataclass(frozen=True)
class Axis:
    """An objective's name and direction."""

    name: str
    sense: Sense


@dataclass(frozen=True)
class Requirement:
    """One limit of a chance constraint: "max" for at least, and "min" for at most."""

    name: str
    sense: Sense
    limit: Value


@dataclass(frozen=True)
class Point:
    """A decision and its own scores. `intervals` has None for each value that is exact.

    `checks` holds its score in each of the outcome's `requirements`.
    """

    selected: tuple[str, ...]
    values: tuple[Value, ...]
    intervals: tuple[tuple[Value, Value] | None, ...]
    checks: tuple[Score, ...] = ()


@dataclass(frozen=True)
class GridAnswer:
    """One query of the paper or progressive method.

    `thresholds` are in the objectives' own units, with None where the query set none.
    """

    thresholds: tuple[Value | None, ...]
    verdict: Verdict


@dataclass(frozen=True)
class TaskSummary:
    """The time that one task of the certified method took, and what came of it.

    `plans` counts the plans that it added to the front or to the candidates for it, and `boxes`
    the boxes that it refuted. `gain` adds up the shares of the remaining gap that its jobs closed.
    """

    name: str
    jobs: int
    seconds: float
    plans: int
    boxes: int
    gain: float


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The data of a `Result`.

    Attributes
    ----------
    front
        Scored decisions, in rising order of the first objective.
    gamma, delta
        With probability 1 - delta, the front is within the factor gamma of every feasible
        decision in every objective. `gamma` is None where nothing is proved.
    outer
        Corners of the region not ruled out: every feasible decision is no better than one of them.
        Empty if the method proves nothing. Better solutions lie only between it and the front.
    backends
        The back ends that answered queries; none, if the run needed no query.
    parameters
        What the method derived from the settings, such as the number of copies.
    statistics
        Tallies of queries, evaluations and time.
    notes
        Sentences for the user, such as why a guarantee was weakened.
    problem
        The problem's fingerprint.
    tasks
        Where the certified method's time went.
    recognised
        What was recognised in each count, by its name.
    unused
        Why a counter, search or prover was not used, by its name.
    history
        The seconds at which γ fell, each with its new value.
    required, forbidden
        The decisions that were fixed. γ speaks of the plans that obey them.
    starts
        The plans that were brought to the search, with their scores, by their labels.
    source
        The problem's file, if it came from one on the command line.
    """

    objectives: tuple[Axis, ...]
    front: tuple[Point, ...]
    gamma: float | None
    delta: float
    stopped: StopReason
    seconds: float
    settings: Settings
    problem: str
    outer: tuple[tuple[Value, ...], ...] = ()
    grid: tuple[GridAnswer, ...] = ()
    backends: tuple[str, ...] = ()
    parameters: Mapping[str, int | float | str] = field(default_factory=dict)
    statistics: Mapping[str, int | float] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    tasks: tuple[TaskSummary, ...] = ()
    recognised: Mapping[str, str] = field(default_factory=dict)
    unused: Mapping[str, str] = field(default_factory=dict)
    history: tuple[tuple[float, float], ...] = ()
    required: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    starts: Mapping[str, Point] = field(default_factory=dict)
    source: str = ""


@dataclass(frozen=True)
class Progress:
    """A running search, as told to a `progress` callback several times a second.

    `front` holds each point's values, and `decisions` its decision. `rough` holds the values of
    candidates that have only a rough estimate so far. `notes` only ever grows; the paper method's
    first note is its plan, sent before the first query.
    """

    seconds: float
    front: tuple[tuple[Value, ...], ...]
    gamma: float | None
    queries: int
    notes: tuple[str, ...]
    decisions: tuple[Decision, ...] = ()
    rough: tuple[tuple[Value, ...], ...] = ()
