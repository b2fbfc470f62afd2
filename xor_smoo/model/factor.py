"""Weights: tables over variables of any finite domain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, product
from typing import Any

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import in_order, integers, settle, split
from xor_smoo.model.numbers import integer, plain, weight, widened
from xor_smoo.model.values import Value


@dataclass(frozen=True, slots=True)
class Digit:
    """A variable with `size` states, written in the Boolean variables `bits`, lowest bit first."""

    bits: tuple[int, ...]
    size: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", integers(self.bits, "a variable"))
        object.__setattr__(self, "size", integer(self.size, "the number of states"))

    def cube(self, state: int) -> tuple[int, ...]:
        """Return the literals that are true in `state`."""
        return tuple(v if state >> place & 1 else -v for place, v in enumerate(self.bits))


@dataclass(frozen=True, slots=True)
class Factor:
    """A table of non-negative weights, in which the last digit of `scope` changes fastest.

    A bit pattern that names no state of its digit has weight 0. A dict or a Series gives the
    weights by state, or by a tuple of states where there are several digits.
    """

    scope: tuple[Digit, ...]
    table: tuple[Value, ...]
    stated: tuple[Value, ...] | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        settle(self, scope=in_order(self.scope, "a factor's scope"))
        if not all(isinstance(digit, Digit) for digit in self.scope):
            raise InputError("a factor's scope holds Digits; Factor.over takes variable numbers")
        if any(not 1 <= digit.size <= 2 ** len(digit.bits) for digit in self.scope):
            raise InputError("a factor's variable has more states than its bits can name")
        if len(set(self.variables)) != len(self.variables):
            raise InputError("a factor lists a variable twice")
        table = self._in_order(self.table)
        settle(self, table=tuple(map(weight, table)), stated=widened(table))
        states = math.prod(digit.size for digit in self.scope)
        if len(self.table) != states:
            raise InputError(f"a factor over {states} states has {len(self.table)} weights")

    def _in_order(self, table: Any) -> tuple[Any, ...]:
        if type(table) is tuple:
            return table
        labels, weights = split(table, "a factor's table")
        if labels is None or labels.row_numbers:
            return weights
        keys = [tuple(map(plain, key if isinstance(key, tuple) else (key,))) for key in labels]
        by_state = dict(zip(keys, weights, strict=True))
        states = list(product(*(range(digit.size) for digit in self.scope)))
        if len(keys) != len(states) or by_state.keys() != set(states):
            raise InputError(
                "the labels of a factor's table must be its states, each once: "
                f"{states[0]} to {states[-1]}"
            )
        return tuple(by_state[state] for state in states)

    @classmethod
    def over(cls, variables: tuple[int, ...], table: tuple[Value, ...]) -> "Factor":
        """Make a factor over Boolean variables. `over((v,), (0.9, 0.1))` weighs true with 0.1."""
        return cls(tuple(Digit((v,)) for v in integers(variables, "a variable")), table)

    @property
    def variables(self) -> tuple[int, ...]:
        return tuple(v for digit in self.scope for v in digit.bits)

    def entries(self) -> Iterator[tuple[tuple[int, ...], Value]]:
        """Yield each state as (its true literals, its weight)."""
        cubes = [[digit.cube(state) for state in range(digit.size)] for digit in self.scope]
        for parts, entry in zip(product(*cubes), self.table, strict=True):
            yield tuple(chain.from_iterable(parts)), entry

    def impossible(self) -> Iterator[tuple[int, ...]]:
        """Yield cubes that together hold every assignment of weight 0."""
        for digit in self.scope:
            yield from map(digit.cube, range(digit.size, 2 ** len(digit.bits)))
        yield from (cube for cube, entry in self.entries() if entry == 0)
