"""Objectives and constraints."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Literal

from xor_smoo.errors import InputError
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula, Row, integer_row
from xor_smoo.model.numbers import integer, rational, weight
from xor_smoo.model.protocols import Bound, Counter, Decision
from xor_smoo.model.roundoff import intended
from xor_smoo.model.values import Value, narrow, settled

Sense = Literal["max", "min"]


def require_kind(parts: Iterable[object], kinds: tuple[type, ...], what: str) -> None:
    for part in parts:
        if not isinstance(part, kinds):
            names = " or a ".join(kind.__name__ for kind in kinds)
            raise InputError(f"{what} must be a {names}, not {type(part).__name__}")


def _require_sense(name: str, sense: Sense) -> None:
    if sense not in ("max", "min"):
        raise InputError(f"objective {name!r}: sense is 'max' or 'min', not {sense!r}")


@dataclass(frozen=True)
class Count:
    """A projected model count, weighted by the product of `factors` if there are any.

    Parameters
    ----------
    name
        Labels the objective in results and plots.
    formula
        f(x, y). `count_from_docplex` builds it from a docplex model.
    factors
        Weights over decisions and counted variables.
    counter, bound
        A faster way to score a decision, and a tighter upper bound, if you have them.
    increasing
        Your promise that setting a decision to 1 never lowers the value. The certified method
        relies on it unchecked. Without it, it uses only what it can prove from the formula.
    sense
        "max" or "min". A risk is a probability to minimise.
    rewards
        (literal, reward) pairs, which make the value an expectation: the sum of each reward times
        the count with its literal required. A literal may belong to any variable.
    """

    name: str
    formula: Formula
    factors: tuple[Factor, ...] = ()
    counter: Counter | None = field(default=None, compare=False, kw_only=True)
    bound: Bound | None = field(default=None, compare=False, kw_only=True)
    increasing: bool = field(default=False, kw_only=True)
    sense: Sense = field(default="max", kw_only=True)
    rewards: tuple[tuple[int, Value], ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        _require_sense(self.name, self.sense)
        object.__setattr__(self, "factors", tuple(self.factors))
        require_kind((self.formula,), (Formula,), f"the formula of {self.name!r}")
        require_kind(self.factors, (Factor,), f"a factor of {self.name!r}")
        if self.sense == "min" and self.bound is not None:
            raise InputError(f"objective {self.name!r} is minimised, so an upper bound is no use")
        object.__setattr__(self, "rewards", tuple(map(self._checked, self.rewards)))
        counted = set(self.formula.counted)
        for factor in self.factors:
            for v in factor.variables:
                if v not in counted and not 1 <= v <= self.formula.decisions:
                    raise InputError(
                        f"objective {self.name!r} weighs variable {v}, "
                        "which is neither counted nor a decision"
                    )

    def _checked(self, term: tuple[int, Value]) -> tuple[int, Value]:
        try:
            if not isinstance(term, Iterable) or len(pair := tuple(term)) != 2:
                raise InputError("it is not a (literal, reward) pair")
            literal = integer(pair[0], "its literal")
            if not 1 <= abs(literal) <= self.formula.variables:
                raise InputError(f"the formula has variables 1 to {self.formula.variables}")
            return literal, rational(weight(pair[1]))
        except InputError as error:
            raise InputError(f"objective {self.name!r}, reward {term!r}: {error}") from None

    @property
    def weighted(self) -> bool:
        """Whether values are real numbers, and not whole counts."""
        return bool(self.factors or self.rewards)

    def gain(self, value: Value) -> Value:
        """Negate a value if it is minimised, so that more is better. It is its own inverse."""
        return value if self.sense == "max" else -value


@dataclass(frozen=True)
class Linear:
    """A sum of one coefficient for each decision set to 1, to minimise or maximise."""

    name: str
    coefficients: Sequence[Value]
    sense: Sense = "min"

    def __post_init__(self) -> None:
        _require_sense(self.name, self.sense)
        object.__setattr__(self, "coefficients", tuple(map(rational, self.coefficients)))

    @cached_property
    def step(self) -> int | Fraction:
        """Every value is a whole multiple of this."""
        exact = [Fraction(c) for c in self.coefficients]
        multiple = math.gcd(*(c.numerator for c in exact)) or 1
        return rational(Fraction(multiple, math.lcm(*(c.denominator for c in exact))))

    def value(self, decision: Decision) -> Value:
        """Return the exact sum."""
        return sum(compress(self.coefficients, decision))


@dataclass(frozen=True)
class Constraint:
    """A linear constraint with one coefficient for each decision.

    A float stands for the simple number that it is a rounding of, so three times 1 / 3 is 1.
    `stated` is the row with each float as it prints, for the fingerprint that checkpoints store.
    """

    coefficients: Sequence[Value]
    at_most: Value | None = field(default=None, kw_only=True)
    at_least: Value | None = field(default=None, kw_only=True)
    equals: Value | None = field(default=None, kw_only=True)
    stated: Row = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if (self.equals is None) == (self.at_most is None and self.at_least is None):
            raise InputError("a constraint needs either equals, or at_most and/or at_least")
        object.__setattr__(self, "coefficients", tuple(self.coefficients))
        object.__setattr__(self, "stated", self._row())
        object.__setattr__(self, "coefficients", tuple(map(_meant, self.coefficients)))
        for side in ("at_most", "at_least", "equals"):
            if (limit := getattr(self, side)) is not None:
                object.__setattr__(self, side, _meant(limit))

    @cached_property
    def row(self) -> Row:
        """The same constraint in integers, over variables 1 to n."""
        return self._row()

    def _row(self) -> Row:
        terms = enumerate(self.coefficients, start=1)
        if self.equals is not None:
            return integer_row(terms, self.equals, self.equals)
        return integer_row(terms, self.at_least, self.at_most)


def _meant(number: Value) -> int | Fraction:
    return intended(number) if isinstance(number, float) else rational(number)


@dataclass(frozen=True)
class ChanceConstraint:
    """Limits on a count, such as the probability that a plan works. Its own sense is ignored."""

    count: Count
    at_most: Value | None = field(default=None, kw_only=True)
    at_least: Value | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_kind((self.count,), (Count,), "what a chance constraint limits")
        if self.at_most is None and self.at_least is None:
            raise InputError("a constraint on a count needs at_most and/or at_least")
        for side in ("at_most", "at_least"):
            if (limit := getattr(self, side)) is not None:
                object.__setattr__(self, side, rational(limit))

    def sides(self) -> Iterator[tuple[Count, Value]]:
        """Yield each limit as a count with the sense that helps to meet it, and its least gain."""
        if self.at_least is not None:
            yield replace(self.count, sense="max"), self._comparable(self.at_least)
        if self.at_most is not None:
            yield replace(self.count, sense="min", bound=None), -self._comparable(self.at_most)

    def _comparable(self, limit: Value) -> Value:
        """Round a limit as weighted counts are, so that a probability of 0.95 meets 0.95."""
        return settled(narrow(Fraction(limit))) if self.count.weighted else limit


Objective = Count | Linear
