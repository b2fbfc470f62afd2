"""Matching labelled data to a problem's decisions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from xor_smoo.errors import InputError
from xor_smoo.model import arguments
from xor_smoo.model.arguments import Labelled, Labels, by_name, places, settle, split
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.numbers import plain
from xor_smoo.model.objectives import ChanceConstraint, Constraint, Count, Linear
from xor_smoo.model.protocols import Decision

Part = TypeVar("Part")


def decision_names(decisions: Any) -> tuple[Labels | None, tuple[str, ...]]:
    """Return the index of a Series of names, if that is what was given, and the names."""
    if isinstance(decisions, Mapping | set | frozenset | str):
        decisions = list(decisions)
    index, given = split(decisions, "decisions")
    numeric = not any(isinstance(label, str) for label in given)
    if index and numeric and all(isinstance(label, str) for label in index):
        raise InputError("decisions: pass the Series' index, or a list of its values")
    return index, tuple(arguments.name(label, "each of the decisions") for label in given)


def matched(part: Part, names: Sequence[str], index: Labels | None) -> Part:
    """Return an objective or a constraint in the order of `names`, and without its labels.

    `index` labels the names themselves where they came as a Series, so that the columns of one
    table fit together however it is indexed.
    """
    if isinstance(part, ChanceConstraint) and part.count.labels is not None:
        return replace(part, count=_renumbered(part.count, names))
    if isinstance(part, Count) and part.labels is not None:
        return _renumbered(part, names)  # type: ignore[return-value]
    if not isinstance(part, Linear | Constraint) or not isinstance(part.coefficients, Labelled):
        return part
    given, what = part.coefficients, "the coefficients of a constraint"
    if isinstance(part, Linear):
        what = f"the coefficients of {part.name!r}"
    if index is not None and given.labels == index:
        ordered = list(given)
    else:
        rows = list(map(str, index or ()))
        if set(map(str, given.labels)) == set(rows) != set(names):  # one table, in two orders
            names, given = rows, Labelled(given)
            given.labels = Labels(part.coefficients.labels)
        ordered = by_name(given, names, what, "decision", ... if isinstance(part, Linear) else 0)
    settled = replace(part, coefficients=ordered)
    if tuple(ordered) == part.coefficients:
        settle(settled, stated=part.stated)
    return settled


def _renumbered(count: Count, names: Sequence[str]) -> Count:
    """Order a formula's decisions by their labels. Labels that name no decision say nothing."""
    known = dict.fromkeys(names)
    named = [arguments.name_among(label, known) in known for label in count.labels or ()]
    what = f"the decisions of {count.name!r}"
    found = places(count.labels, names, what, "decision") if any(named) else None
    if found is None or found == list(range(len(names))) or len(found) != len(names):
        return replace(count, labels=None)
    if count.counter is not None or count.bound is not None:
        raise InputError(f"{what} must be in the problem's order, as it has a counter or a bound")

    def move(literal: int) -> int:
        if not 0 < abs(literal) <= len(names):
            return literal
        return (found[abs(literal) - 1] + 1) * (1 if literal > 0 else -1)

    def moved(factor: Factor) -> Factor:
        scope = tuple(Digit(tuple(map(move, digit.bits)), digit.size) for digit in factor.scope)
        return Factor(scope, factor.table)

    return replace(
        count,
        formula=count.formula.renamed(move, len(names), count.formula.variables),
        factors=tuple(map(moved, count.factors)),
        rewards=tuple((move(literal), reward) for literal, reward in count.rewards),
        labels=None,
    )


def selection(selected: Any, names: Sequence[str]) -> Decision:
    """Read a plan: the names that it selects, or a flag for each decision."""
    if isinstance(selected, str):
        raise InputError(f"selected is a list of names; for one name, write [{selected!r}]")
    if isinstance(selected, set | frozenset):
        selected = list(selected)
    labels, given = split(selected, "selected")
    if _is_mask(selected, labels, given, names):
        flags = by_name(arguments.with_labels(given, labels), names, "selected", "decision", False)
        for name, on in zip(names, flags, strict=True):
            if plain(on) is None:
                raise InputError(f"selected: the flag of {name!r} is blank")
        return bytes(arguments.flag(on, "each value of selected") for on in flags)
    known = dict.fromkeys(names)
    chosen = {arguments.name_among(label, known) for label in given}
    for name in sorted(chosen.difference(names)):
        raise InputError(arguments.unknown(name, names, "decision"))
    if len(chosen) < len(given) and not all(isinstance(label, str) for label in given):
        raise InputError("selected repeats a number; pass names, or a True or False for each")
    return bytes(name in chosen for name in names)


def _is_mask(data: Any, labels: Labels | None, given: Sequence[Any], names: Sequence[str]) -> bool:
    if isinstance(data, Mapping | bytes):
        return True
    kinds = {type(plain(value)) for value in given}
    if bool in kinds:
        return True
    labelled_by_name = bool(labels and not labels.row_numbers and str(labels[0]) in names)
    return labelled_by_name and kinds <= {int, float, type(None)}
