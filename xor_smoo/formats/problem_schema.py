"""The keys of problem.toml, and one-line messages for the ways to get them wrong."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import DECISIONS, DIGITS, PROBLEM_CHARACTERS
from xor_smoo.formats.tokens import Exact, exact_number, filled_lines, quoted, suggestion

FORMAT = 1

Location = tuple[str | int, ...]
"""The way to a value, such as ("objective", 0, "count")."""

_TABLE_HEADER = re.compile(r"""\[\[?\s*["']?([\w-]+)["']?\s*\]\]?\s*(?:#.*)?""")
_KEY = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([\w-]+))\s*[=.]""")
_SYNTAX_ERROR = re.compile(r"(.*) \(at line (\d+), column \d+\)")


@dataclass(frozen=True)
class _Float:
    """A TOML float as it was written, so that 0.1 can be read as exactly one tenth."""

    digits: str


def _number(value: object, info: ValidationInfo) -> Exact:
    assert isinstance(info.context, Path)
    if type(value) is int:
        DIGITS.check(value.bit_length() * 3 // 10, info.context)
        return value
    if isinstance(value, _Float | str):
        word = value.strip() if isinstance(value, str) else value.digits.replace("_", "")
        try:
            return exact_number(word, info.context, None)
        except InputError:
            raise ValueError(f"{quoted(word)} is not a finite number") from None
    raise ValueError('expected a number, such as 3, 0.25 or "1/3"')


def _names(value: object, info: ValidationInfo) -> tuple[str, ...]:
    assert isinstance(info.context, Path)
    if type(value) is int and value >= 0:
        DECISIONS.check(value, info.context)
        return tuple(map(str, range(1, value + 1)))
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        DECISIONS.check(len(value), info.context)
        return tuple(value)
    raise ValueError("expected how many there are, or a list of their names in quotes")


def _evidence(value: object) -> str | Literal[False]:
    if isinstance(value, str) or value is False:
        return value
    raise ValueError("expected a file name in quotes, or false for no evidence")


def _ties(value: object) -> list[int] | dict[str, int]:
    if isinstance(value, list | dict):
        variables = value.values() if isinstance(value, dict) else value
        if all(type(v) is int for v in variables):
            if len(set(variables)) != len(variables):
                raise ValueError("two decisions are tied to the same variable")
            return value
    raise ValueError("expected a list of UAI variables, or a table from decision names to them")


_Number = Annotated[Exact, PlainValidator(_number)]
_Numbers = Annotated[list[_Number], Field(fail_fast=True)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class ObjectiveTable(_Table):
    """One [[objective]]."""

    name: str
    count: str | None = None
    minimize: _Numbers | None = None
    maximize: _Numbers | None = None
    increasing: bool = False
    evidence: Annotated[str | Literal[False], PlainValidator(_evidence)] | None = None
    decision_variables: Annotated[list[int] | dict[str, int], PlainValidator(_ties)] | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if len(self.model_fields_set & {"count", "minimize", "maximize"}) != 1:
            raise ValueError("give exactly one of count, minimize and maximize")
        others = self.model_fields_set - {"name", "minimize", "maximize"}
        if self.count is None and others:
            raise ValueError(f"{min(others)} applies only to a count")
        return self


class ConstraintTable(_Table):
    """One [[constraint]]."""

    coefficients: _Numbers
    at_most: _Number | None = None
    at_least: _Number | None = None
    equals: _Number | None = None


class ProblemTable(_Table):
    """The whole file. `decisions` always holds names."""

    format: Literal[1] = 1
    decisions: Annotated[tuple[str, ...], PlainValidator(_names)]
    objective: list[ObjectiveTable]
    constraint: list[ConstraintTable] = []


def parse_problem_table(text: str, path: Path) -> ProblemTable:
    """Parse and validate the text of the problem file at `path`."""
    PROBLEM_CHARACTERS.check(len(text), path)
    content = _parse_toml(text, path)
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        cause = f"the file's format is newer than {FORMAT}, which this xor-smoo reads; upgrade it"
        raise InputError(cause, path, line_of(("format",), text))
    try:
        return ProblemTable.model_validate(content, context=path)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the spelling is what has to be mended.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        cause = _explain(first["type"], first["loc"], first["msg"])
        raise InputError(cause, path, line_of(first["loc"], text)) from None


def line_of(location: Location, text: str) -> int | None:
    """Find the line of a key, or else of its table. tomllib keeps no positions."""
    lines: dict[Location, int] = {}
    table: Location = ()
    uses: dict[str, int] = {}
    for number, content in filled_lines(text):
        if header := _TABLE_HEADER.fullmatch(content):
            name = header[1]
            table = (name, uses.get(name, 0))
            uses[name] = uses.get(name, 0) + 1
            lines.setdefault((name,), number)
            lines[table] = number
        elif key := _KEY.match(content):
            lines.setdefault((*table, key[1] or key[2] or key[3]), number)
    enclosing = (location[:length] for length in range(len(location), 0, -1))
    return next((lines[place] for place in enclosing if place in lines), None)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=_Float)
    except tomllib.TOMLDecodeError as error:
        match = _SYNTAX_ERROR.fullmatch(str(error))
        cause, line = (match[1], int(match[2])) if match else (error, text.rstrip().count("\n") + 1)
        raise InputError(f"not valid TOML: {cause}", path, line) from None
    except (ValueError, RecursionError):
        raise InputError("a number is too long, or lists are nested too deeply", path) from None


def _explain(kind: str, location: Location, message: str) -> str:
    key = str(location[-1])
    if kind == "extra_forbidden":
        return _unknown_key(key, location[0] if len(location) > 1 else None)
    if kind == "missing":
        return f"{_describe(location[:-1]) or 'the file'} needs the key {key!r}"
    if kind in ("list_type", "model_type") and len(location) <= 2:
        return f"start each {location[0]} with the line [[{location[0]}]]"
    cause = message.removeprefix("Value error, ").replace("Input should be", "expected")
    return f"{_describe(location)}: {cause}"


def _unknown_key(key: str, table: str | int | None) -> str:
    if table is not None and key in ProblemTable.model_fields:
        return f"the key {key!r} belongs at the top, before the first table"
    tables: dict[object, type[_Table]] = {
        "objective": ObjectiveTable,
        "constraint": ConstraintTable,
    }
    known = tables.get(table, ProblemTable).model_fields
    hint = suggestion(key.lower(), known) or f"; the keys here are {', '.join(known)}"
    return f"unknown key {quoted(key)}{hint}"


def _describe(location: Location) -> str:
    """Turn ("objective", 0, "minimize", 2) into "objective 1, minimize 3"."""
    parts = (f" {part + 1}" if isinstance(part, int) else f", {part}" for part in location)
    return "".join(parts).removeprefix(", ")
