"""Reading the collections, names and paths that the public functions are given.

A list or an array is read by position. A dict or a labelled Series is matched by label, or refused.
"""

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from xor_smoo.errors import InputError
from xor_smoo.model.numbers import described, integer, is_blank, plain


class Labels(tuple[Any, ...]):
    """The keys of a dict, or the index of a Series.

    With `row_numbers` they may mean nothing: they are the rising whole numbers by which pandas
    counts the rows of a table, filtered or not.
    """

    row_numbers = False


class Labelled(tuple[Any, ...]):
    """Values that keep their labels until there are names to match them with."""

    labels: Labels


def with_labels(values: Iterable[Any], labels: Labels | None) -> tuple[Any, ...]:
    if labels is None:
        return tuple(values)
    labelled = Labelled(values)
    labelled.labels = labels
    return labelled


def split(data: Any, what: str) -> tuple[Labels | None, tuple[Any, ...]]:
    """Return the labels of an ordered collection, if it has any, and its members."""
    if isinstance(data, Labelled):
        return data.labels, tuple(data)
    if isinstance(data, Mapping):
        return Labels(data), tuple(data.values())
    if hasattr(data, "columns"):
        raise InputError(f"{what} must be one column, not a whole {type(data).__name__}")
    if _is_series(data):
        labels = Labels(data.index)
        counting = data.index.dtype.kind in "iu" and data.index.name is None
        labels.row_numbers = counting and data.index.is_monotonic_increasing
        return labels, tuple(data.array)  # iterating over a Series would pad its narrow floats
    if isinstance(data, set | frozenset):
        raise InputError(f"{what} must be in order, and a set has none; pass a list")
    return None, members(data, what)


def members(data: Any, what: str) -> tuple[Any, ...]:
    """Return what a collection holds, where neither order nor labels matter."""
    if isinstance(data, Mapping):
        return tuple(data.values())
    if not isinstance(data, str) and not hasattr(data, "columns"):
        try:
            items = iter(data)
        except TypeError:
            pass
        else:
            return tuple(items)
    raise InputError(f"{what} must be a list or the like, not {described(data)}")


def in_order(data: Any, what: str) -> tuple[Any, ...]:
    """Return the members of a collection that can only be read by position."""
    labels, values = split(data, what)
    if labels and not labels.row_numbers:
        raise InputError(
            f"{what} must be a list in order; labels such as {labels[0]!r} are not read"
        )
    return values


def integers(data: Any, what: str) -> tuple[int, ...]:
    """Return a tuple of plain ints: the same object, if it is one already."""
    if type(data) is tuple and set(map(type, data)) <= {int}:
        return data
    if isinstance(data, Set):
        data = tuple(data)
    return tuple(integer(n, what) for n in in_order(data, f"a sequence with {what} in each place"))


def pairs(data: Any, what: str) -> tuple[Any, ...]:
    """Return the items of a dict or a Series, or the members of a collection of pairs."""
    if isinstance(data, Mapping) or _is_series(data):
        labels, values = split(data, what)
        if not any(isinstance(value, tuple) for value in values):
            return tuple(zip(labels or (), values, strict=True))
    return members(data, what)


def places(labels: Labels | None, names: Sequence[str], what: str, kind: str) -> list[int] | None:
    """Return where each label stands among `names`, or None if the reading is by position."""
    if labels is None:
        return None
    known = {name: place for place, name in enumerate(names)}
    found = [known.get(name_among(label, known)) for label in labels]
    if labels.row_numbers:
        untouched = labels == tuple(range(len(names)))
        if (untouched and None in found) or set(found) <= {None}:
            return None
        if untouched and tuple(found) != labels:
            raise InputError(
                f"{what}: the index may count rows or name {kind}s; pass a list, or a dict"
            )
    seen: dict[int, None] = {}
    for label, place in zip(labels, found, strict=True):
        if place is None:
            cause = unknown(str(label), names, kind)
            raise InputError(f"{what}: {cause} (a list or an array is read by position)")
        if place in seen:
            raise InputError(f"{what}: the {kind} {names[place]!r} is given twice")
        seen[place] = None
    return list(seen)


def by_name(data: Any, names: Sequence[str], what: str, kind: str, absent: Any = ...) -> list[Any]:
    """Return a value for each of `names`. Without `absent`, none may be left out."""
    labels, values = split(data, what)
    if (found := places(labels, names, what, kind)) is None:
        if len(values) != len(names):
            raise InputError(f"{what}: give {len(names)}, one for each {kind}, not {len(values)}")
        return list(values)
    given = dict(zip(found, values, strict=True))
    if absent is ... and len(given) < len(names):
        missing = next(name for place, name in enumerate(names) if place not in given)
        raise InputError(f"{what}: the {kind} {missing!r} is left out")
    return [given.get(place, absent) for place in range(len(names))]


def name(label: Any, what: str) -> str:
    """Return a name as text. Numbers, and tuples such as a graph's edges, may serve as names."""
    several = isinstance(label, list | Mapping | Set) or getattr(label, "ndim", 0) > 0
    if is_blank(label) or several:
        raise InputError(f"{what} must be a name, not {described(label)}")
    return str(label)


def name_among(label: Any, known: Mapping[str, object]) -> str:
    """Return a label as text, spelt as in `known` if it is a whole number: 2 and 2.0 are one."""
    spellings = [str(label)]
    if type(number := plain(label)) in (int, float) and number % 1 == 0:
        spellings += [str(int(number)), f"{int(number)}.0"]
    return next((spelling for spelling in spellings if spelling in known), spellings[0])


def unknown(label: str, names: Sequence[str], kind: str) -> str:
    close = get_close_matches(label, names, n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    return f"the problem has no {kind} named {label!r}{hint}"


def flag(value: Any, what: str) -> bool:
    """Read a yes or a no, where None is no. Text is refused, since "False" would be true."""
    if not isinstance(truth := plain(value), int | float | None) or truth not in (None, 0, 1):
        raise InputError(f"{what} must be True or False, not {described(value)}")
    return bool(truth)


def choice(value: Any, what: str, choices: Sequence[str]) -> Any:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {described(value)}")
    return str(value)


def file_path(value: Any, what: str) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{what} must be a path, not {described(value)}")
    return Path(os.fsdecode(value))


def require_kind(parts: Iterable[object], kinds: tuple[type, ...], what: str) -> None:
    for part in parts:
        if not isinstance(part, kinds):
            names = " or a ".join(kind.__name__ for kind in kinds)
            raise InputError(f"{what} must be a {names}, not {type(part).__name__}")


def settle(frozen: object, **normal: object) -> None:
    """Replace fields of a frozen dataclass by the forms in which they were read."""
    for field, value in normal.items():
        object.__setattr__(frozen, field, value)


def _is_series(data: object) -> bool:
    return hasattr(data, "iloc") and not hasattr(data, "columns")
