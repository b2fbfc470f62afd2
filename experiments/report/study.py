"""Sorts records into comparable groups, and measures each run against its instance."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from baselines import metrics
from baselines.history import Front
from baselines.scale import Range, normalise
from experiments.campaign.plan import SOLVERS, Family
from experiments.campaign.record import Findings, Objective, Record

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """An instance's one normalisation, and its reference front: all of its runs' fronts, merged."""

    objectives: tuple[Objective, ...]
    reference: Front

    @classmethod
    def of(cls, found: Sequence[Findings]) -> "Yardstick":
        objectives = tuple(
            max(same, key=lambda objective: objective.best)
            for same in zip(*(each.objectives for each in found), strict=True)
        )
        points = [point for each in found for point in each.front]
        kept = metrics.nondominated(points, [objective.sense for objective in objectives])
        return cls(objectives, tuple(sorted(points[k] for k in kept)))

    @cached_property
    def scale(self) -> list[Range]:
        return [objective.range for objective in self.objectives]

    @cached_property
    def normalised_reference(self) -> metrics.Points:
        return normalise(self.reference, self.scale)

    @property
    def has_log_scale(self) -> bool:
        return any(objective.logarithmic for objective in self.objectives)


@dataclass(frozen=True)
class Trial:
    """A finished run, with its metrics."""

    found: Findings
    yardstick: Yardstick

    @cached_property
    def _points(self) -> metrics.Points:
        return normalise(self.found.front, self.yardstick.scale)

    @property
    def gd(self) -> float:
        return metrics.generational_distance(self._points, self.yardstick.normalised_reference)

    @property
    def igd(self) -> float:
        reference = self.yardstick.normalised_reference
        return metrics.inverted_generational_distance(self._points, reference)

    @property
    def spacing(self) -> float:
        return metrics.spacing(self._points)

    @cached_property
    def achieved_factor(self) -> float:
        senses = [objective.sense for objective in self.yardstick.objectives]
        if not self.found.front and self.found.stopped not in ("complete", "infeasible"):
            return math.inf
        return metrics.achieved_factor(self.found.front, self.yardstick.reference, senses)

    def hypervolume(self, *, log: bool = False) -> float:
        scale = self.yardstick.scale
        return metrics.hypervolume(
            normalise(self.found.front, scale, log=True) if log else self._points
        )

    def curve(self, *, log: bool = False) -> list[tuple[float, float]]:
        """Return (seconds, hypervolume) over the run, with the luck of its estimates taken out.

        The history rests on the solver's own scores, and a front keeps the lucky ones. The
        curve is therefore shrunk until its peak is no more than the rescored final front's
        hypervolume. Exact scores are left as they are.
        """
        # A hypervolume is inversely proportional to the value that each count is divided by.
        unit = math.prod(
            common.share(own.best, log=log)
            for common, own in zip(self.yardstick.scale, self.found.objectives, strict=True)
        )
        curve = [(m[0], unit * (m[3] if log else m[2])) for m in self.found.history]
        peak, final = max((volume for _, volume in curve), default=0), self.hypervolume(log=log)
        shrink = final / peak if peak > final else 1
        return [(seconds, volume * shrink) for seconds, volume in curve]


@dataclass(frozen=True)
class Entry:
    """One solver's runs on one instance, by rising seed: a row of a table."""

    solver: str
    label: str
    trials: tuple[Trial, ...]
    failures: tuple[Record, ...]


@dataclass(frozen=True)
class Case:
    """One instance. It has no yardstick if all of its runs failed."""

    label: str
    yardstick: Yardstick | None
    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class Study:
    """The runs of one scenario that had the same counter and time limit: one table."""

    family: Family
    counter: str
    time_limit: float
    cases: tuple[Case, ...]

    @property
    def name(self) -> str:
        return f"{self.family}-{self.suffix}"

    @property
    def suffix(self) -> str:
        return f"{self.counter}-{self.time_limit:g}s"

    @property
    def conditions(self) -> str:
        return f"{self.time_limit:g} s a run on one core, counter {self.counter}"


def studies(records: Sequence[Record]) -> list[Study]:
    """Group the records. The order in which they come makes no difference."""
    records = _latest(records)
    yardsticks = {
        fingerprint: Yardstick.of(found)
        for fingerprint, same in _grouped(records, lambda record: record.fingerprint).items()
        if (found := [record.findings for record in same if record.findings is not None])
    }
    namesakes = _grouped(records, lambda record: record.instance)

    def case(same: Sequence[Record]) -> Case:
        label, fingerprint = same[0].instance, same[0].fingerprint
        if any(record.fingerprint != fingerprint for record in namesakes[label]):
            label += f" ({fingerprint[:8]})"
        yardstick = yardsticks.get(fingerprint)
        return Case(label, yardstick, _entries(same, yardstick))

    groups = _grouped(records, lambda r: (r.family, r.run.counter, r.run.time_limit))
    return [
        Study(*key, tuple(map(case, _grouped(same, _instance_order).values())))
        for key, same in sorted(groups.items())
    ]


def _entries(records: Sequence[Record], yardstick: Yardstick | None) -> tuple[Entry, ...]:
    groups = _grouped(records, lambda record: (record.run.solver, record.run.backend))
    solvers = [solver for solver, _ in groups]
    return tuple(
        Entry(
            solver,
            SOLVERS[solver] + (f" ({backend})" if solvers.count(solver) > 1 else ""),
            tuple(Trial(r.findings, yardstick) for r in same if r.findings and yardstick),
            tuple(record for record in same if record.findings is None),
        )
        for (solver, backend), same in groups.items()
    )


def _latest(records: Iterable[Record]) -> list[Record]:
    """Sort the records. Of several for one run, as after a change of defaults, keep the last."""
    by_age = sorted(records, key=lambda record: (record.finished, record.key))
    latest = {(record.instance, record.fingerprint, record.run): record for record in by_age}
    order = list(SOLVERS)
    return sorted(
        latest.values(),
        key=lambda r: (_instance_order(r), order.index(r.run.solver), r.run.backend, r.run.seed),
    )


def _instance_order(record: Record) -> tuple[bool, int, str, str]:
    """Put smaller instances first, by the number in their name, and tight ones last."""
    name = record.instance
    size = int("".join(filter(str.isdecimal, name)) or 0)
    return name.endswith("-tight"), size, name, record.fingerprint


def _grouped(records: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return groups
