"""result.json: strict JSON that holds the whole of an `Outcome`."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from pydantic import ValidationError

from xor_smoo.errors import InputError
from xor_smoo.formats.result_schema import Document
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.formats.value_text import readable, to_json
from xor_smoo.model.result import Outcome, Point
from xor_smoo.model.values import Value

FORMAT = 2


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
        return Document.model_validate(document).outcome()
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
    limits = [asdict(r) | {"limit": to_json(r.limit)} for r in outcome.requirements]
    return {
        "format": FORMAT,
        "objectives": [asdict(axis) for axis in outcome.objectives],
        **({"requirements": limits} if limits else {}),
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
        "recognised": dict(outcome.recognised),
        "unused": dict(outcome.unused),
        "tasks": [asdict(task) for task in outcome.tasks],
        "history": outcome.history,
        "source": outcome.source,
        "required": outcome.required,
        "forbidden": outcome.forbidden,
        "starts": {label: _point(point) for label, point in outcome.starts.items()},
        "front": [_point(point) for point in outcome.front],
        "outer": [_values(corner) for corner in outcome.outer],
        "grid": [{"thresholds": _values(a.thresholds), "verdict": a.verdict} for a in outcome.grid],
    }


def _values(values: Iterable[Value | None]) -> list[int | float | str | None]:
    return [None if value is None else to_json(value) for value in values]


def _tallies(tallies: Mapping[str, int | float | str]) -> dict[str, int | float | str]:
    return {key: x if isinstance(x, str) else to_json(x) for key, x in tallies.items()}


def _point(point: Point) -> dict[str, object]:
    entry: dict[str, object] = {
        "selected": point.selected,
        "values": [readable(value) for value in point.values],
    }
    if any(point.intervals):
        entry["intervals"] = [interval and _values(interval) for interval in point.intervals]
    if any(isinstance(value, Fraction) and value.denominator > 1 for value in point.values):
        entry["unrounded"] = _values(point.values)
    if point.checks:
        entry["checks"] = [
            {"value": to_json(s.value)} | ({"interval": _values(s.interval)} if s.interval else {})
            for s in point.checks
        ]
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
