"""The problem that a problem.toml describes, with each error blamed on a line."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.dimacs import dimacs_count
from xor_smoo.formats.dimacs_syntax import parse_dimacs
from xor_smoo.formats.kinds import exists, kind_of
from xor_smoo.formats.problem_schema import (
    ConstraintTable,
    CountTable,
    ObjectiveTable,
    parse_problem_table,
)
from xor_smoo.formats.sdimacs import without_prefix
from xor_smoo.formats.text import read_text
from xor_smoo.formats.tokens import quoted, suggestion
from xor_smoo.formats.toml_syntax import Location, line_of
from xor_smoo.formats.uai import uai_count
from xor_smoo.formats.uai_companions import companion, read_evidence, read_query
from xor_smoo.formats.uai_syntax import parse_uai
from xor_smoo.model.numbers import rational
from xor_smoo.model.objectives import ChanceConstraint, Constraint, Count, Linear, Objective, Sense
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value

_log = logging.getLogger(__name__)


def toml_problem(text: str, path: Path) -> Problem:
    """Build the problem from the text of the file at `path`, and the files that it names."""
    return _Reader(text, path).read()


class _Reader:
    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.table = parse_problem_table(text, path)
        self.decisions = self.table.decisions

    def read(self) -> Problem:
        self._require_distinct_names()
        constraints = [self._constraint(*entry) for entry in enumerate(self.table.constraint)]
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
        place = ("objective", index)
        if table.count is not None:
            count = self._count(table.name, table, self._file(table.count, *place, "count"), place)
            return replace(count, sense=table.sense)
        sense: Sense = "max" if table.minimize is None else "min"
        coefficients = table.minimize or table.maximize or []
        self._require_width(coefficients, *place, f"{sense}imize")
        return Linear(table.name, coefficients, sense)

    def _constraint(self, index: int, table: ConstraintTable) -> Constraint | ChanceConstraint:
        place, limits = (
            ("constraint", index),
            {"at_most": table.at_most, "at_least": table.at_least},
        )
        if table.count is not None:
            path = self._file(table.count, *place, "count")
            name = path.name.partition(".")[0] if table.name is None else table.name
            count = self._count(name, table, path, place)
            with self._blame(*place):
                return ChanceConstraint(count, **limits)
        coefficients = table.coefficients or []
        self._require_width(coefficients, *place, "coefficients")
        with self._blame(*place):
            given = limits | {"equals": table.equals}
            sides = {side: _as_float(n) for side, n in given.items() if n is not None}
            return Constraint(list(map(_as_float, coefficients)), **sides)

    def _count(self, name: str, table: CountTable, path: Path, place: Location) -> Count:
        text = read_text(path)
        if (kind := kind_of(path, text)) == "toml":
            cause = f"{path} is a problem file, but a count is a DIMACS or UAI file"
            raise self._error(cause, *place, "count")
        read = self._uai_count if kind == "uai" else self._dimacs_count
        return replace(read(name, table, text, path, place), increasing=table.increasing)

    def _dimacs_count(
        self, name: str, table: CountTable, text: str, path: Path, place: Location
    ) -> Count:
        for key in sorted(table.model_fields_set & {"evidence", "decision_variables"}):
            raise self._error(f"{key} applies only to a UAI file", *place, key)
        file = parse_dimacs(text, path)
        if file.prefix:
            file = without_prefix(file)
        decisions = range(1, len(self.decisions) + 1)
        if file.maximised is not None and set(file.maximised) != set(decisions):
            cause = (
                f"{path} names its own decisions, and they are not variables 1 to "
                f"{len(decisions)}; renumber them, or solve that file by itself"
            )
            raise self._error(cause, *place, "count")
        last = max(file.variables, len(decisions))
        for event, _ in table.rewards or ():
            if len(event) > 1 or not 1 <= abs(event[0]) <= last:
                cause = f"a reward is for {' '.join(map(str, event))}, which is not a literal"
                raise self._error(f"{cause} of variables 1 to {last}", *place, "rewards")
        rewards = tuple((event[0], reward) for event, reward in table.rewards or ())
        return replace(dimacs_count(name, file, decisions), rewards=rewards)

    def _uai_count(
        self, name: str, table: CountTable, text: str, path: Path, place: Location
    ) -> Count:
        model = parse_uai(text, path)
        if isinstance(table.evidence, str):
            observed: Path | None = self._file(table.evidence, *place, "evidence")
        else:
            observed = None if table.evidence is False else companion(path, "evid")
        evidence = read_evidence(observed, model) if observed else {}
        given = table.decision_variables
        if isinstance(given, str):
            given = read_query(self._file(given, *place, "decision_variables"), model)
        elif given is None and self.decisions and (query := companion(path, "query")):
            message = '%s: the decisions are the first variables, unless decision_variables = "%s"'
            _log.warning(message, self.path, Path(table.count or "").with_name(query.name))
        tied = self._ties(given, *place, "decision_variables")
        with self._blame(*place, "rewards"):
            rewards = [(*model.state(event), reward) for event, reward in table.rewards or ()]
        key = "count" if table.decision_variables is None else "decision_variables"
        with self._blame(*place, key):
            return uai_count(name, model, evidence, len(self.decisions), tied, rewards)

    def _ties(
        self, given: list[int] | dict[str, int] | None, *location: str | int
    ) -> dict[int, int]:
        """Map UAI variables to the numbers of the decisions that they stand for."""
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

    def _file(self, name: str, *location: str | int) -> Path:
        path = self.path.parent / name
        if not exists(path):
            cause = f"{name!r} does not exist; paths are relative to this file"
            raise self._error(cause, *location)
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


def _as_float(number: Value) -> Value:
    """Return a printed float as one, so that a script's 0.3333333333333333 means a third."""
    printed = isinstance(number, Fraction) and abs(number) < 2**53
    return float(number) if printed and rational(float(number)) == number else number


def _first_repeat(names: Sequence[str]) -> int | None:
    first: dict[str, int] = {}
    return next((i for i, name in enumerate(names) if first.setdefault(name, i) != i), None)
