"""The keys of problem.toml, and one-line messages for the ways to get them wrong."""

from pathlib import Path
from typing import Annotated, Literal, Self, cast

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
from xor_smoo.formats.tokens import Exact, exact_number, quoted, suggestion
from xor_smoo.formats.toml_syntax import Float, Location, line_of, parse_toml
from xor_smoo.model.objectives import Sense

FORMAT = 2
_SINCE_FORMAT_2 = {"objective": {"sense", "rewards"}, "constraint": {"count"}}

Ties = list[int] | dict[str, int] | str
"""The UAI variable of each decision: in order, by name, or as a query file lists them."""

Reward = tuple[tuple[int, ...], Exact]
"""What is rewarded, as a literal or as a UAI variable and its state, and by how much."""


def _number(value: object, info: ValidationInfo) -> Exact:
    assert isinstance(info.context, Path)
    if type(value) is int:
        DIGITS.check(value.bit_length() * 3 // 10, info.context)
        return value
    if isinstance(value, Float | str):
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


def _ties(value: object) -> Ties:
    if isinstance(value, str):
        return value
    if isinstance(value, list | dict):
        variables = value.values() if isinstance(value, dict) else value
        if all(type(v) is int for v in variables):
            if len(set(variables)) != len(variables):
                raise ValueError("two decisions are tied to the same variable")
            return value
    raise ValueError(
        "expected a list of UAI variables, a table from names to them, or a query file"
    )


def _reward(value: object, info: ValidationInfo) -> Reward:
    match value:
        case [*given, amount] if len(given) in (1, 2) and all(type(n) is int for n in given):
            if (reward := _number(amount, info)) < 0:
                raise ValueError("a reward cannot be negative; reward the opposite literal")
            return tuple(cast(list[int], given)), reward
    raise ValueError("expected a [literal, reward] pair, as in rewards = [[-7, 2.5], [9, 1]]")


_Reward = Annotated[Reward, PlainValidator(_reward)]
_Number = Annotated[Exact, PlainValidator(_number)]
_Numbers = Annotated[list[_Number], Field(fail_fast=True)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class CountTable(_Table):
    """The keys that describe a count, in an objective or in a constraint."""

    count: str | None = None
    rewards: Annotated[list[_Reward], Field(fail_fast=True, min_length=1)] | None = None
    increasing: bool = False
    evidence: Annotated[str | Literal[False], PlainValidator(_evidence)] | None = None
    decision_variables: Annotated[Ties, PlainValidator(_ties)] | None = None

    def _require_one_kind(self, linear: set[str], shared: set[str]) -> Self:
        if len(self.model_fields_set & {"count", *linear}) != 1:
            raise ValueError(f"give exactly one of {', '.join(sorted(linear))} and count")
        if self.count is None and (others := self.model_fields_set - linear - shared):
            raise ValueError(f"{min(others)} applies only to a count")
        return self


class ObjectiveTable(CountTable):
    """One [[objective]]."""

    name: str
    sense: Sense = "max"
    minimize: _Numbers | None = None
    maximize: _Numbers | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        return self._require_one_kind({"minimize", "maximize"}, {"name"})


class ConstraintTable(CountTable):
    """One [[constraint]]."""

    name: str | None = None
    coefficients: _Numbers | None = None
    at_most: _Number | None = None
    at_least: _Number | None = None
    equals: _Number | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.count is not None and self.equals is not None:
            raise ValueError("a count is limited by at_least and at_most, not by equals")
        return self._require_one_kind({"coefficients"}, {"at_most", "at_least", "equals"})


class ProblemTable(_Table):
    """The whole file. `decisions` always holds names."""

    format: Literal[1, 2] = 2
    decisions: Annotated[tuple[str, ...], PlainValidator(_names)]
    objective: list[ObjectiveTable]
    constraint: list[ConstraintTable] = []


def parse_problem_table(text: str, path: Path) -> ProblemTable:
    """Parse and validate the text of the problem file at `path`."""
    PROBLEM_CHARACTERS.check(len(text), path)
    content = parse_toml(text, path)
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        cause = f"the file's format is newer than {FORMAT}, which this xor-smoo reads; upgrade it"
        raise InputError(cause, path, line_of(("format",), text))
    try:
        table = ProblemTable.model_validate(content, context=path)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the spelling is what has to be mended.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        cause = _explain(first["type"], first["loc"], first["msg"])
        raise InputError(cause, path, line_of(first["loc"], text)) from None
    for kind, keys in _SINCE_FORMAT_2.items() if table.format == 1 else ():
        for index, entry in enumerate(getattr(table, kind)):
            for key in sorted(keys & entry.model_fields_set):
                cause = f"format 1 has no {key} in a {kind} table; write format = 2 at the top"
                raise InputError(cause, path, line_of((kind, index, key), text))
    return table


def _explain(kind: str, location: Location, message: str) -> str:
    key = str(location[-1])
    if kind == "extra_forbidden":
        return _unknown_key(key, location[0] if len(location) > 1 else None)
    if kind == "missing":
        return f"{_describe(location[:-1]) or 'the file'} needs the key {key!r}"
    if kind == "too_short":
        return f"{_describe(location)}: the list is empty"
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
