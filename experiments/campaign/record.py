"""The record of one run, and its file format."""

import json
import math
import re
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from baselines.scale import Range
from experiments.campaign.plan import Family, Run, require_solvers
from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.model.objectives import Sense
from xor_smoo.model.result import Verdict
from xor_smoo.model.values import Value, narrow, show

FORMAT = 2

_DIGITS = 12
_SCIENTIFIC = re.compile(r"-?[0-9](\.[0-9]{1,20})?e[-+][0-9]{1,7}")


def _write_value(value: Value) -> int | float | str:
    """Keep short integers whole, and round the rest so that float noise breaks no tie."""
    if isinstance(value, int) and abs(value) < 10**15:
        return value
    text = show(value, _DIGITS)
    return float(text) if isinstance(narrow(Fraction(value)), float) else text


def _read_value(stored: object) -> Value:
    if isinstance(stored, str) and _SCIENTIFIC.fullmatch(stored):
        return narrow(Fraction(stored))
    if isinstance(stored, int | Fraction) or (isinstance(stored, float) and math.isfinite(stored)):
        return stored
    raise ValueError("not a finite number")


Number = Annotated[Value, PlainValidator(_read_value), PlainSerializer(_write_value)]
Moment = tuple[float, int, float, float, float | None]
"""Seconds, points, hypervolume, log-scale hypervolume and proved γ, by the solver's own scores."""


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")


class Objective(_Part):
    """An objective, and the range under which this record's history was normalised."""

    name: str
    sense: Sense
    worst: Number
    best: Number
    logarithmic: bool
    floor: Number | None = None

    @property
    def range(self) -> Range:
        return Range(self.worst, self.best, self.logarithmic, self.floor)


class Findings(_Part):
    """What a finished run found. `docs/experiments.md` describes the fields."""

    objectives: tuple[Objective, ...] = Field(min_length=1)
    seconds: float
    stopped: str
    gamma: float | None
    tolerance: float | None
    backends: tuple[str, ...] = ()
    parameters: dict[str, int | float | str] = Field(default_factory=dict)
    statistics: dict[str, int | float] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()
    front: tuple[tuple[Number, ...], ...]
    decisions: tuple[str, ...]
    history: tuple[Moment, ...]
    grid: dict[Verdict, tuple[tuple[Number | None, ...], ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_value_for_each_objective(self) -> Self:
        queries = [query for queries in self.grid.values() for query in queries]
        if any(len(point) != len(self.objectives) for point in (*self.front, *queries)):
            raise ValueError("a point does not have one value for each objective")
        return self


class Record(_Part):
    """One run: what was asked, where it ran, and either its findings or its error."""

    format: Literal[1, 2] = 2
    key: str
    instance: str
    family: Family
    fingerprint: str
    inputs: dict[str, str]
    run: Run
    revision: int = 1
    settings: dict[str, object]
    versions: dict[str, str]
    hardware: dict[str, int | str]
    finished: str
    error: str | None = None
    findings: Findings | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_solvers([self.run.solver])
        if (self.error is None) == (self.findings is None):
            raise ValueError("a record holds either findings or an error")
        return self


def slug(name: str) -> str:
    """Make a name safe as part of a file name."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:60].lower() or "problem"


def write_record(record: Record, path: Path) -> None:
    write_atomically(path, record.model_dump_json() + "\n")


def read_record(path: Path) -> Record:
    try:
        stored = json.loads(read_text(path, strict=True))
    except json.JSONDecodeError as error:
        raise InputError(f"not a record: {error.msg}", path, error.lineno) from error
    version = stored.get("format") if isinstance(stored, dict) else None
    if not isinstance(version, int):
        raise InputError("not a record: it has no format number", path)
    if version > FORMAT:
        raise InputError(f"record format {version} is newer than {FORMAT}; upgrade xor-smoo", path)
    if version == 1 and isinstance(run := stored.get("run"), dict):
        # Format 1 has no `completion`, and its progressive runs all completed at random.
        run["completion"] = "random" if run.get("solver") == "progressive" else "none"
    try:
        return Record.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "record"
        raise InputError(f"{place}: {first['msg']}", path) from error


def read_records(directory: Path) -> list[Record]:
    """Read every record of a campaign's folder."""
    paths = sorted((directory / "records").glob("*/*.json"))
    if not paths:
        raise InputError("no records here; `reproduce` or `compare` writes them", directory)
    return [read_record(path) for path in paths]
