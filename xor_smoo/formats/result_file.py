"""result.json: strict JSON that holds the whole of an `Outcome`."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    PlainValidator,
    StrictInt,
    ValidationError,
    model_validator,
)

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.formats.value_text import decimal_form, from_json, to_json
from xor_smoo.model.result import Axis, GridAnswer, Outcome, Point, StopReason, Verdict
from xor_smoo.model.settings import Method, Settings
from xor_smoo.model.values import Value

FORMAT = 1


def write_result(outcome: Outcome, path: Path) -> None:
    """Write the file atomically, with a line for each key and for each point."""

    def encode(item: object) -> str:
        if isinstance(item, list) and item:
            return "[\n  " + ",\n  ".join(json.dumps(x, allow_nan=False) for x in item) + "\n ]"
        return json.dumps(item, allow_nan=False)

    lines = (f' "{key}": {encode(item)}' for key, item in _document(outcome).items())
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_result(path: Path) -> Outcome:
    """Read and validate the file. Keys that this version does not know are passed over."""
    document = _parse(read_text(path, strict=True), path)
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError('not a result file: it has no "format" number', path)
    if version > FORMAT:
        raise InputError(f"format {version} is newer than this xor-smoo reads; upgrade it", path)
    try:
        return _Document.model_validate(document).outcome()
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{place[1:]}: {cause}" if place else cause, path) from None
    except InputError as error:
        raise InputError(str(error), path) from None


def _document(outcome: Outcome) -> dict[str, object]:
    settings = asdict(outcome.settings)
    gamma = outcome.gamma if outcome.gamma is not None and math.isfinite(outcome.gamma) else None
    return {
        "format": FORMAT,
        "objectives": [asdict(axis) for axis in outcome.objectives],
        "guarantee": {"gamma": gamma, "delta": outcome.delta},
        "stopped": outcome.stopped,
        "seconds": outcome.seconds,
        "method": settings.pop("method"),
        "backends": outcome.backends,
        "seed": settings.pop("seed"),
        "settings": settings,
        "parameters": _tallies(outcome.parameters),
        "statistics": _tallies(outcome.statistics),
        "versions": dict(outcome.versions),
        "problem": outcome.problem,
        "notes": list(outcome.notes),
        "front": [_point(point) for point in outcome.front],
        "outer": [_values(corner) for corner in outcome.outer],
        "grid": [{"thresholds": _values(a.thresholds), "verdict": a.verdict} for a in outcome.grid],
    }


def _values(values: Iterable[Value | None]) -> list[int | float | str | None]:
    return [None if value is None else to_json(value) for value in values]


def _tallies(tallies: Mapping[str, int | float | str]) -> dict[str, int | float | str]:
    return {key: x if isinstance(x, str) else to_json(x) for key, x in tallies.items()}


def _readable(value: Value) -> int | float | str:
    number = decimal_form(value)
    return str(number) if isinstance(number, Decimal) else number


def _point(point: Point) -> dict[str, object]:
    entry: dict[str, object] = {
        "selected": point.selected,
        "values": [_readable(value) for value in point.values],
    }
    if any(point.intervals):
        entry["intervals"] = [interval and _values(interval) for interval in point.intervals]
    if any(isinstance(value, Fraction) and value.denominator > 1 for value in point.values):
        entry["unrounded"] = _values(point.values)
    return entry


def _parse(text: str, path: Path) -> object:
    """Parse JSON, refusing what Python's reader would silently turn into something else."""

    def number(literal: str) -> float:
        value = float(literal)
        if not math.isfinite(value) or (value == 0 and Decimal(literal) != 0):
            raise ValueError(f"{literal} is not a number within the range of a float")
        return value

    def mapping(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(items := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise ValueError(f"the key {key!r} appears twice")
        return items

    try:
        return json.loads(
            text,
            parse_int=lambda literal: int(Decimal(literal)),
            parse_float=number,
            parse_constant=number,
            object_pairs_hook=mapping,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}", path) from None


def _finite(value: Value) -> Value:
    if abs(value) == math.inf:
        raise ValueError("a point's value must be finite")
    return value


_Value = Annotated[Value, PlainValidator(from_json)]
_Finite = Annotated[_Value, AfterValidator(_finite)]


class _Point(BaseModel):
    selected: tuple[str, ...]
    values: tuple[_Finite, ...]
    intervals: tuple[tuple[_Value, _Value] | None, ...] | None = None

    @model_validator(mode="before")
    @classmethod
    def _unround(cls, entry: Any) -> Any:
        if not isinstance(entry, dict) or not isinstance(entry.get("unrounded"), list):
            return entry
        if [_readable(from_json(item)) for item in entry["unrounded"]] != entry.get("values"):
            raise ValueError('"values" and "unrounded" disagree')
        return entry | {"values": entry["unrounded"]}

    @model_validator(mode="after")
    def _check_intervals(self) -> Self:
        if any(interval and interval[0] > interval[1] for interval in self.intervals or ()):
            raise ValueError("an interval ends below its start")
        return self

    def point(self) -> Point:
        return Point(self.selected, self.values, self.intervals or (None,) * len(self.values))


class _Answer(BaseModel):
    thresholds: tuple[_Value | None, ...]
    verdict: Verdict


class _Guarantee(BaseModel):
    gamma: Annotated[float, Field(ge=1, strict=True)] | None
    delta: Annotated[float, Field(ge=0, lt=1, strict=True)]


class _Document(BaseModel):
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
    outer: tuple[tuple[_Value, ...], ...] = ()
    grid: tuple[_Answer, ...] = ()

    @model_validator(mode="after")
    def _check_widths(self) -> Self:
        width = len(self.objectives)
        if len({axis.name for axis in self.objectives}) < width:
            raise ValueError("two objectives have the same name")
        lengths = {
            "front[{}].values": [len(point.values) for point in self.front],
            "front[{}].intervals": [len(point.intervals or point.values) for point in self.front],
            "outer[{}]": [len(corner) for corner in self.outer],
            "grid[{}].thresholds": [len(answer.thresholds) for answer in self.grid],
        }
        for place, rows in lengths.items():
            for row, length in enumerate(rows):
                if length != width:
                    raise ValueError(f"{place.format(row)}: expected {width} entries, not {length}")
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
        )
