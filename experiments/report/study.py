"""Sorts records into comparable groups, and measures each run against its instance."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from baselines import metrics
from baselines.history import Front
from baselines.scale import Range, normalise
from experiments.campaign.plan import SOLVERS, Family, Run, is_own
from experiments.campaign.record import Findings, Objective, Record
from xor_smoo.model.values import magnitude

Key = TypeVar("Key", bound=Hashable)

_MARKS = {
    "backend": "{}",
    "encoding": "{}",
    "completion": "completion {}",
    "copies": "copies {}",
    "hashes": "hashes {}",
    "genes": "{} genes",
}
"""The fields of a run that set rows of one solver apart, and how a label shows each."""


@dataclass(frozen=True, eq=False)
class Yardstick:
    """An instance's one normalisation, and its reference front: all of its runs' fronts, merged."""

    objectives: tuple[Objective, ...]
    reference: Front

    @classmethod
    def of(cls, found: Sequence[Findings]) -> "Yardstick":
        objectives = tuple(map(_widest, zip(*(each.objectives for each in found), strict=True)))
        points = [point for each in found for point in each.front]
        kept = metrics.nondominated(points, [objective.sense for objective in objectives])
        return cls(objectives, tuple(sorted(points[k] for k in kept)))

    @cached_property
    def scale(self) -> list[Range]:
        return [objective.range for objective in self.objectives]

    @cached_property
    def normalised_reference(self) -> metrics.Points:
        return normalise(self.reference, self.scale)

    def over_its_range(self) -> "Yardstick":
        """Normalise each objective by the values that the reference front spans instead."""
        objectives = []
        for objective, values in zip(
            self.objectives, zip(*self.reference, strict=True), strict=True
        ):
            best, worst = sorted((min(values), max(values)), reverse=objective.sense == "max")
            objectives.append(objective.model_copy(update={"best": best, "worst": worst}))
        return replace(self, objectives=tuple(objectives))

    @property
    def has_log_scale(self) -> bool:
        return any(objective.logarithmic or objective.floor for objective in self.objectives)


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
        hypervolume. Exact scores are left as they are. A minimised count's range gives no such
        proportion, so its curve is scaled to end at the final hypervolume.
        """
        # A hypervolume is inversely proportional to the value that each count is divided by.
        unit = math.prod(
            common.share(own.best, log=log)
            for common, own in zip(self.yardstick.scale, self.found.objectives, strict=True)
        )
        curve = [(m[0], unit * (m[3] if log else m[2])) for m in self.found.history]
        peak, final = max((volume for _, volume in curve), default=0), self.hypervolume(log=log)
        proportional = all(
            (own.worst, own.floor) == (common.worst, common.floor)
            for own, common in zip(self.found.objectives, self.yardstick.objectives, strict=True)
        )
        shrink = final / peak if peak > final or (peak and not proportional) else 1
        return [(seconds, volume * shrink) for seconds, volume in curve]


@dataclass(frozen=True)
class Entry:
    """One solver's runs on one instance, by rising seed: a row of a table."""

    label: str
    run: Run
    revision: int
    trials: tuple[Trial, ...]
    failures: tuple[Record, ...]

    @property
    def solver(self) -> str:
        return self.run.solver

    @property
    def evaluation_seconds(self) -> float | None:
        return self.run.evaluation_seconds

    @property
    def is_own(self) -> bool:
        return is_own(self.solver)

    @property
    def order(self) -> tuple[object, ...]:
        return _row_order(self.run)


@dataclass(frozen=True)
class Case:
    """One instance. It has no yardstick if all of its runs failed."""

    label: str
    instance: str
    fingerprint: str
    yardstick: Yardstick | None
    entries: tuple[Entry, ...]

    @property
    def order(self) -> tuple[bool, int, str, str]:
        return _instance_order(self)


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
        return Case(label, same[0].instance, fingerprint, yardstick, _entries(same, yardstick))

    groups = _grouped(records, lambda r: (r.family, r.run.counter, r.run.time_limit))
    return [
        Study(*key, tuple(map(case, _grouped(same, _instance_order).values())))
        for key, same in sorted(groups.items())
    ]


def _widest(same: Sequence[Objective]) -> Objective:
    """Merge the ranges that several runs saw of one objective."""
    widest = max(same, key=lambda objective: magnitude(objective.best - objective.worst))
    floors = [objective.floor for objective in same if objective.floor is not None]
    return widest.model_copy(update={"floor": min(floors, default=None)})


def _entries(records: Sequence[Record], yardstick: Yardstick | None) -> tuple[Entry, ...]:
    """Make a row of each variant of a solver, labelled with what sets it apart."""

    def label(record: Record) -> str:
        run = record.run
        kin = [other for other in records if other.run.solver == run.solver]
        marks = [
            mark.format(getattr(run, field))
            for field, mark in _MARKS.items()
            if any(getattr(other.run, field) != getattr(run, field) for other in kin)
        ]
        if run.solver == "progressive" and run.completion != "none":
            marks = [*dict.fromkeys([*marks, f"completion {run.completion}"])]
        marks += [f"revision {record.revision}"] * any(o.revision != record.revision for o in kin)
        if run.evaluation_seconds is not None:
            marks.append(f"emulated at {run.evaluation_seconds:g} s")
        return SOLVERS.get(run.solver, run.solver) + (f" ({', '.join(marks)})" if marks else "")

    return tuple(
        Entry(
            name,
            same[0].run,
            same[0].revision,
            tuple(Trial(r.findings, yardstick) for r in same if r.findings and yardstick),
            tuple(record for record in same if record.findings is None),
        )
        for name, same in _grouped(records, label).items()
    )


def _latest(records: Iterable[Record]) -> list[Record]:
    """Sort the records. Of several for one run, as after a new revision, keep the last."""
    by_age = sorted(records, key=lambda record: (record.revision, record.finished, record.key))
    latest = {(record.instance, record.fingerprint, record.run): record for record in by_age}
    return sorted(
        latest.values(),
        key=lambda r: (_instance_order(r), _row_order(r.run), r.revision, r.run.seed),
    )


def _row_order(run: Run) -> tuple[object, ...]:
    """Put the solvers in their usual order with users' own last, and then their variants."""
    place = [*SOLVERS, run.solver].index(run.solver)
    variant = (run.hashes, run.copies or 0, run.backend, run.encoding, run.completion, run.genes)
    return place, run.solver, *variant, run.evaluation_seconds or 0


def _instance_order(named: Record | Case) -> tuple[bool, int, str, str]:
    """Put smaller instances first, by the number in their name, and tight ones last."""
    name = named.instance
    size = int("".join(filter(str.isdecimal, name)) or 0)
    return name.endswith("-tight"), size, name, named.fingerprint


def _grouped(records: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return groups
