"""Writing a problem as problem.toml and standard DIMACS files."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Context, Inexact
from os import PathLike
from pathlib import Path

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.literal_weights import literal_weights
from xor_smoo.errors import InputError
from xor_smoo.formats.limits import DIGITS
from xor_smoo.formats.text import write_atomically
from xor_smoo.model.arguments import file_path
from xor_smoo.model.numbers import rational
from xor_smoo.model.objectives import ChanceConstraint, Count, Linear
from xor_smoo.model.problem import Problem, require_problem
from xor_smoo.model.values import Value

_LINE_WIDTH = 100
_LONGEST_DECIMAL = 60
_LONGEST_STEM = 60


def write_problem(problem: Problem, directory: str | PathLike[str]) -> Path:
    """Write problem.toml and one DIMACS file for each count, and return the former's path.

    Reading them back gives the same names and values. Attached counters and bounds are code, and
    are not written. Files of the same names are replaced.
    """
    require_problem(problem)
    path = file_path(directory, "directory") / "problem.toml"
    counts = dict(problem.counts)
    for i, constraint in enumerate(problem.constraints, start=len(problem.objectives)):
        if isinstance(constraint, ChanceConstraint):
            counts[i] = constraint.count
    for reason in filter(None, map(why_not_written, counts.values())):
        raise InputError(reason, path)
    names = {i: _file_name(i, count.name) for i, count in counts.items()}
    # Everything is rendered first, so that a refusal leaves the folder as it was.
    files = {names[i]: "\n".join(_dimacs(count, path)) for i, count in counts.items()}
    files[path.name] = "\n".join(_toml(problem, names, path))
    for name, text in files.items():
        write_atomically(path.with_name(name), text + "\n")
    return path


def why_not_written(count: Count) -> str | None:
    """Return the reason why problem.toml cannot state a count, if there is one."""
    if count.opaque:
        return f"{count.name!r} is a Python function, and a file can hold only a formula"
    if count.risk != "mean":
        return f"{count.name!r} has the risk {count.risk}, and a problem file states only means"
    return None


def _file_name(index: int, name: str) -> str:
    """The number keeps names apart, and clear of those that Windows reserves."""
    stem = "-".join(re.findall(r"[A-Za-z0-9_]+", name))[:_LONGEST_STEM]
    return f"{index + 1}-{stem or 'count'}.cnf"


def _dimacs(count: Count, path: Path) -> Iterator[str]:
    weighted, weights = literal_weights(replace(count, rewards=()))
    formula = to_cnf(weighted, keep_parities=True)
    constraints = [_listed(clause) for clause in formula.clauses]
    for parity in formula.parities:
        if parity.variables:
            first, *others = parity.variables
            constraints.append("x" + _listed([first if parity.odd else -first, *others]))
        elif parity.odd:
            constraints.append(_listed(()))
    yield "c t pwmc" if weights else "c t pmc"
    yield f"p cnf {formula.variables} {len(constraints)}"
    yield "c p show " + _listed(formula.counted)
    for variable, (if_false, if_true) in weights.items():
        yield f"c p weight {variable} {_exact(if_true, path)} 0"
        yield f"c p weight {-variable} {_exact(if_false, path)} 0"
    yield from constraints


def _listed(literals: Iterable[int]) -> str:
    return " ".join(map(str, (*literals, 0)))


def _toml(problem: Problem, files: dict[int, str], path: Path) -> Iterator[str]:
    yield f"format = {_oldest_format(problem)}"
    if all(name == str(number) for number, name in enumerate(problem.decisions, start=1)):
        yield f"decisions = {len(problem.decisions)}"
    else:
        yield _array("decisions", map(_string, problem.decisions))
    for index, objective in enumerate(problem.objectives):
        yield f"\n[[objective]]\nname = {_string(objective.name)}"
        if isinstance(objective, Linear):
            key = f"{objective.sense}imize"
            yield _array(key, (_number(c, path) for c in objective.coefficients))
        else:
            yield from _count_keys(objective, files[index], path)
            if objective.sense == "min":
                yield 'sense = "min"'
    for index, constraint in enumerate(problem.constraints, start=len(problem.objectives)):
        yield "\n[[constraint]]"
        if isinstance(constraint, ChanceConstraint):
            yield f"name = {_string(constraint.count.name)}"
            yield from _count_keys(constraint.count, files[index], path)
        else:
            yield _array("coefficients", (_number(c, path) for c in constraint.coefficients))
        for side in ("at_least", "at_most", "equals"):
            if (limit := getattr(constraint, side, None)) is not None:
                yield f"{side} = {_number(limit, path)}"


def _oldest_format(problem: Problem) -> int:
    """Write format 1 where it suffices, as every version reads it."""
    plain = all(count.sense == "max" and not count.rewards for count in problem.counts.values())
    return 1 if plain and not problem.requirements else 2


def _count_keys(count: Count, file: str, path: Path) -> Iterator[str]:
    yield f"count = {_string(file)}"
    if count.increasing:
        yield "increasing = true"
    if count.rewards:
        yield _array("rewards", (f"[{lit}, {_number(r, path)}]" for lit, r in count.rewards))


def _array(key: str, items: Iterable[str]) -> str:
    rows = [""]
    for item in items:
        if rows[-1] and len(rows[-1]) + len(item) > _LINE_WIDTH - len("    ,"):
            rows.append("")
        rows[-1] += f"{item}, "
    if len(rows) == 1:
        return f"{key} = [{rows[0].removesuffix(', ')}]"
    return "\n".join([f"{key} = [", *(f"    {row.rstrip()}" for row in rows), "]"])


def _string(text: str) -> str:
    """JSON's escapes are TOML's too, but TOML also forbids a bare delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _number(value: Value, path: Path) -> str:
    """Quote what TOML has no number for: fractions, and integers beyond 64 bits."""
    text = _exact(value, path)
    return f'"{text}"' if "/" in text or not -(2**63) <= value < 2**63 else text


def _exact(value: Value, path: Path) -> str:
    """Write a decimal if a short one is exact, and else a fraction."""
    number = rational(value)
    DIGITS.check(max(abs(number.numerator), number.denominator).bit_length() * 31 // 100, path)
    if number.denominator == 1:
        return str(number)
    try:
        context = Context(prec=_LONGEST_DECIMAL, traps=[Inexact])
        return str(context.divide(number.numerator, number.denominator)).lower()
    except Inexact:
        return str(number)
