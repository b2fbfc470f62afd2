"""Reading a problem: a problem.toml, or one DIMACS, Max#SAT, SDIMACS or UAI file."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal

from xor_smoo.errors import InputError
from xor_smoo.formats.dimacs import dimacs_count
from xor_smoo.formats.dimacs_syntax import parse_dimacs
from xor_smoo.formats.limits import DECISIONS
from xor_smoo.formats.problem_schema import ObjectiveTable, line_of, parse_problem_table
from xor_smoo.formats.sdimacs import without_prefix
from xor_smoo.formats.text import read_text
from xor_smoo.formats.tokens import filled_lines, quoted, suggestion
from xor_smoo.formats.uai import parse_uai, read_evidence, sibling_evidence, uai_count
from xor_smoo.model.objectives import Constraint, Count, Linear, Objective, Sense
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value

# A table header or a key, but not a DIMACS comment such as "c =====".
_TOML_START = re.compile(r"""\[|["']?[\w-]{2,}["']?\s*=""")
_UAI_START = re.compile(r"(BAYES|MARKOV)\b", re.IGNORECASE)


def read_problem(path: str | PathLike[str]) -> Problem:
    """Read a problem from a file, whose kind is told by its extension or else its content.

    Parameters
    ----------
    path
        A problem.toml, or the folder that holds one; or a Max#SAT or exist-random SDIMACS file,
        whose decisions are named by their numbers; or a plain DIMACS or UAI file, which gives a
        problem with one count and no decisions.

    Raises
    ------
    InputError
        A file is missing or wrong. The message names the file, the line and the cause.
    TooLargeError
        A file is over one of the stated limits.
    """
    path = Path(path)
    if _exists(path / "problem.toml"):
        path /= "problem.toml"
    text = read_text(path)
    match _kind(path, text):
        case "toml":
            # Names are kept, so here a guess at a legacy encoding would not be harmless.
            return _TomlReader(
                text if text.isascii() else read_text(path, strict=True), path
            ).read()
        case "uai":
            model, observed = parse_uai(text, path), sibling_evidence(path)
            evidence = read_evidence(observed, model) if observed else {}
            return Problem((), [uai_count("count", model, evidence, 0, {})])
        case "dimacs":
            return _dimacs_problem(text, path)


def _kind(path: Path, text: str) -> Literal["toml", "uai", "dimacs"]:
    name = path.name.lower().removesuffix(".gz")
    start = next((line for _, line in filled_lines(text) if not line.startswith("#")), "")
    if name.endswith(".uai") or _UAI_START.match(start):
        return "uai"
    return "toml" if name.endswith(".toml") or _TOML_START.match(start) else "dimacs"


def _exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on a name that is too long)


def _dimacs_problem(text: str, path: Path) -> Problem:
    file, name = parse_dimacs(text, path), "count"
    if file.prefix:
        file, name = without_prefix(file), "probability"
    decisions = sorted(set(file.maximised or ()))
    DECISIONS.check(len(decisions), path)
    return Problem([str(v) for v in decisions], [dimacs_count(name, file, decisions)])


class _TomlReader:
    """Builds the problem that a problem.toml describes, and blames each error on a line."""

    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.table = parse_problem_table(text, path)
        self.decisions = self.table.decisions

    def read(self) -> Problem:
        self._require_distinct_names()
        constraints = []
        for index, table in enumerate(self.table.constraint):
            self._require_width(table.coefficients, "constraint", index, "coefficients")
            with self._blame("constraint", index):
                constraints.append(Constraint(**dict(table)))
        objectives = [self._objective(*entry) for entry in enumerate(self.table.objective)]
        with self._blame("objective"):
            return Problem(self.decisions, objectives, constraints)

    def _require_distinct_names(self) -> None:
        if (index := _first_repeat(self.decisions)) is not None:
            raise self._error(f"two decisions are named {self.decisions[index]!r}", "decisions")
        names = [table.name for table in self.table.objective]
        if (index := _first_repeat(names)) is not None:
            cause = f"two objectives are named {names[index]!r}"
            raise self._error(cause, "objective", index, "name")

    def _objective(self, index: int, table: ObjectiveTable) -> Objective:
        if table.count is not None:
            count = self._count(index, table, self._file(table.count, index, "count"))
            return replace(count, increasing=True) if table.increasing else count
        sense: Sense = "max" if table.minimize is None else "min"
        coefficients = table.minimize or table.maximize or []
        self._require_width(coefficients, "objective", index, f"{sense}imize")
        return Linear(table.name, coefficients, sense)

    def _count(self, index: int, table: ObjectiveTable, path: Path) -> Count:
        text = read_text(path)
        match _kind(path, text):
            case "uai":
                return self._uai_count(index, table, text, path)
            case "dimacs":
                return self._dimacs_count(index, table, text, path)
            case "toml":
                cause = f"{path} is a problem file, but a count is a DIMACS or UAI file"
                raise self._error(cause, "objective", index, "count")

    def _dimacs_count(self, index: int, table: ObjectiveTable, text: str, path: Path) -> Count:
        for key in sorted(table.model_fields_set & {"evidence", "decision_variables"}):
            raise self._error(f"{key} applies only to a UAI file", "objective", index, key)
        file = parse_dimacs(text, path)
        if file.prefix:
            file = without_prefix(file)
        decisions = range(1, len(self.decisions) + 1)
        if file.maximised is not None and set(file.maximised) != set(decisions):
            cause = (
                f"{path} names its own decisions, and they are not variables 1 to "
                f"{len(decisions)}; renumber them, or solve that file by itself"
            )
            raise self._error(cause, "objective", index, "count")
        return dimacs_count(table.name, file, decisions)

    def _uai_count(self, index: int, table: ObjectiveTable, text: str, path: Path) -> Count:
        model = parse_uai(text, path)
        if isinstance(table.evidence, str):
            observed: Path | None = self._file(table.evidence, index, "evidence")
        else:
            observed = None if table.evidence is False else sibling_evidence(path)
        evidence = read_evidence(observed, model) if observed else {}
        tied = self._ties(index, table.decision_variables)
        key = "count" if table.decision_variables is None else "decision_variables"
        with self._blame("objective", index, key):
            return uai_count(table.name, model, evidence, len(self.decisions), tied)

    def _ties(self, index: int, given: list[int] | dict[str, int] | None) -> dict[int, int]:
        """Map UAI variables to the numbers of the decisions that they stand for."""
        location = ("objective", index, "decision_variables")
        if not isinstance(given, dict):
            variables = range(len(self.decisions)) if given is None else given
            self._require_width(variables, *location)
            return {variable: number for number, variable in enumerate(variables, start=1)}
        numbers = {name: number for number, name in enumerate(self.decisions, start=1)}
        for name in given:
            if name not in numbers:
                cause = f"no decision is named {quoted(name)}{suggestion(name, numbers)}"
                raise self._error(cause, *location)
        return {variable: numbers[name] for name, variable in given.items()}

    def _file(self, name: str, index: int, key: str) -> Path:
        path = self.path.parent / name
        if not _exists(path):
            cause = f"{name!r} does not exist; paths are relative to this file"
            raise self._error(cause, "objective", index, key)
        return path

    def _require_width(self, values: Sequence[Value], *location: str | int) -> None:
        if len(values) != len(self.decisions):
            cause = f"{location[-1]} has {len(values)} numbers for {len(self.decisions)} decisions"
            raise self._error(cause, *location)

    def _error(self, cause: str, *location: str | int) -> InputError:
        return InputError(cause, self.path, line_of(location, self.text))

    @contextmanager
    def _blame(self, *location: str | int) -> Iterator[None]:
        """Give a place in this file to an error of the model, which knows no files."""
        try:
            yield
        except InputError as error:
            raise self._error(str(error), *location) from None


def _first_repeat(names: Sequence[str]) -> int | None:
    first: dict[str, int] = {}
    return next((i for i, name in enumerate(names) if first.setdefault(name, i) != i), None)
