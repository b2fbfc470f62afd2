"""Counts that were built from something other than a formula, such as a network.

Such a count has a formula, factors and rewards like any other, but they are made only when
somebody looks at them. Pickling and `dataclasses.replace` do not look.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.values import Value


class Parts(NamedTuple):
    """What `Count` takes under the same names."""

    formula: Formula
    factors: tuple[Factor, ...]
    rewards: tuple[tuple[int, Value], ...]


class Origin(Protocol):
    """An expectation in its own terms."""

    @property
    def decisions(self) -> int: ...

    @property
    def total_weight(self) -> float:
        """The weight of all scenarios."""

    @property
    def total_reward(self) -> float:
        """The largest outcome that a scenario can have."""

    @property
    def parts(self) -> Parts:
        """The same expectation as a formula. It may raise `TooLargeError`."""

    def digest(self) -> str | None:
        """Return a hash of the content, or None if fingerprints must hash the formula."""


def deferred(origin: Origin) -> Parts:
    """Return stand-ins for the parts of an origin."""
    parts: Any = _Formula(origin), _Tuple(origin, "factors"), _Tuple(origin, "rewards")
    return Parts(*parts)


def origin_of(parts: Parts) -> Origin | None:
    """Return the origin, unless one of its parts has been replaced."""
    origins = [part.origin if isinstance(part, _Formula | _Tuple) else None for part in parts]
    return origins[0] if origins[0] is origins[1] is origins[2] else None


def _forwarded(name: str) -> Any:
    return property(lambda self: getattr(self.origin.parts.formula, name))


class _Formula(Formula):
    origin: Origin
    variables, counted, clauses, parities, rows, stated = map(
        _forwarded, ("variables", "counted", "clauses", "parities", "rows", "stated")
    )

    def __new__(cls, *_: Origin, **fields: Any) -> Any:
        """Return a plain formula to `dataclasses.replace`, which passes the fields by name."""
        return Formula(**fields) if fields else super().__new__(cls)

    def __init__(self, origin: Origin) -> None:
        vars(self).update(origin=origin, decisions=origin.decisions)

    def __eq__(self, other: object) -> bool:
        return self.origin.parts.formula == other

    def __hash__(self) -> int:
        return hash(self.origin.parts.formula)

    def __repr__(self) -> str:
        return f"<formula of {self.origin!r}>"


class _Tuple(Sequence[Any]):
    def __init__(self, origin: Origin, name: str) -> None:
        self.origin, self._name = origin, name

    @property
    def _items(self) -> tuple[Any, ...]:
        items: tuple[Any, ...] = getattr(self.origin.parts, self._name)
        return items

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __add__(self, other: Sequence[Any]) -> tuple[Any, ...]:
        return (*self, *other)

    def __radd__(self, other: Sequence[Any]) -> tuple[Any, ...]:
        return (*other, *self)

    def __eq__(self, other: object) -> bool:
        return self._items == other

    def __hash__(self) -> int:
        return hash(self._items)

    def __repr__(self) -> str:
        return f"<{self._name} of {self.origin!r}>"
