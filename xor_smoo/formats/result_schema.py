"""The keys of result.json, and what each must hold."""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, Field, PlainValidator, StrictInt, model_validator

from xor_smoo.formats.value_text import from_json, readable
from xor_smoo.model.objectives import Sense
from xor_smoo.model.result import (
    Axis,
    GridAnswer,
    Outcome,
    Point,
    Requirement,
    StopReason,
    TaskSummary,
    Verdict,
)
from xor_smoo.model.settings import Method, Settings
from xor_smoo.model.values import Score, Value


def _finite(value: Value) -> Value:
    if abs(value) == math.inf:
        raise ValueError("a point's value must be finite")
    return value


_Value = Annotated[Value, PlainValidator(from_json)]
_Finite = Annotated[_Value, AfterValidator(_finite)]


class _Requirement(BaseModel):
    name: str
    sense: Sense
    limit: _Finite


class _Check(BaseModel):
    value: _Finite
    interval: tuple[_Value, _Value] | None = None


class _Point(BaseModel):
    selected: tuple[str, ...]
    values: tuple[_Finite, ...]
    intervals: tuple[tuple[_Value, _Value] | None, ...] | None = None
    checks: tuple[_Check, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _unround(cls, entry: Any) -> Any:
        if not isinstance(entry, dict) or not isinstance(entry.get("unrounded"), list):
            return entry
        if [readable(from_json(item)) for item in entry["unrounded"]] != entry.get("values"):
            raise ValueError('"values" and "unrounded" disagree')
        return entry | {"values": entry["unrounded"]}

    @model_validator(mode="after")
    def _check_intervals(self) -> Self:
        intervals = (*(self.intervals or ()), *(check.interval for check in self.checks))
        if any(interval and interval[0] > interval[1] for interval in intervals):
            raise ValueError("an interval ends below its start")
        return self

    def point(self) -> Point:
        intervals = self.intervals or (None,) * len(self.values)
        checks = tuple(Score(check.value, check.interval) for check in self.checks)
        return Point(self.selected, self.values, intervals, checks)


class _Answer(BaseModel):
    thresholds: tuple[_Value | None, ...]
    verdict: Verdict


class _Guarantee(BaseModel):
    gamma: Annotated[float, Field(ge=1, strict=True)] | None
    delta: Annotated[float, Field(ge=0, lt=1, strict=True)]


class Document(BaseModel):
    """The whole file."""

    objectives: Annotated[tuple[Axis, ...], Field(min_length=1)]
    front: tuple[_Point, ...]
    guarantee: _Guarantee
    stopped: StopReason
    seconds: Annotated[float, Field(ge=0, strict=True)]
    method: Method
    seed: StrictInt
    settings: Settings
    problem: str
    backends: tuple[str, ...] = ()
    parameters: dict[str, int | float | str] = {}
    statistics: dict[str, int | float] = {}
    versions: dict[str, str] = {}
    notes: tuple[str, ...] = ()
    recognised: dict[str, str] = {}
    unused: dict[str, str] = {}
    tasks: tuple[TaskSummary, ...] = ()
    history: tuple[tuple[float, float], ...] = ()
    source: str = ""
    required: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    starts: dict[str, _Point] = {}
    outer: tuple[tuple[_Value, ...], ...] = ()
    grid: tuple[_Answer, ...] = ()
    requirements: tuple[_Requirement, ...] = ()

    @model_validator(mode="after")
    def _check_widths(self) -> Self:
        width = len(self.objectives)
        if len({axis.name for axis in self.objectives}) < width:
            raise ValueError("two objectives have the same name")
        lengths = {
            "front[{}].values": [len(point.values) for point in self.front],
            "front[{}].intervals": [len(point.intervals or point.values) for point in self.front],
            "starts[{}].values": [len(point.values) for point in self.starts.values()],
            "outer[{}]": [len(corner) for corner in self.outer],
            "grid[{}].thresholds": [len(answer.thresholds) for answer in self.grid],
        }
        for place, rows in lengths.items():
            for row, length in enumerate(rows):
                if length != width:
                    raise ValueError(f"{place.format(row)}: expected {width} entries, not {length}")
        for row, point in enumerate(self.front):
            if len(point.checks) != len(self.requirements):
                raise ValueError(f"front[{row}].checks: expected one for each of the requirements")
        return self

    def outcome(self) -> Outcome:
        return Outcome(
            objectives=self.objectives,
            front=tuple(entry.point() for entry in self.front),
            gamma=self.guarantee.gamma,
            delta=self.guarantee.delta,
            stopped=self.stopped,
            seconds=self.seconds,
            settings=replace(self.settings, method=self.method, seed=self.seed),
            problem=self.problem,
            outer=self.outer,
            grid=tuple(GridAnswer(answer.thresholds, answer.verdict) for answer in self.grid),
            backends=self.backends,
            parameters=self.parameters,
            statistics=self.statistics,
            versions=self.versions,
            notes=self.notes,
            recognised=self.recognised,
            unused=self.unused,
            tasks=self.tasks,
            history=self.history,
            source=self.source,
            required=self.required,
            forbidden=self.forbidden,
            starts={label: entry.point() for label, entry in self.starts.items()},
            requirements=tuple(Requirement(r.name, r.sense, r.limit) for r in self.requirements),
        )
