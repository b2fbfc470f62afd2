"""Objectives and constraints."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import compress
from numbers import Integral, Real
from typing import ClassVar, Literal

from xor_smoo.errors import InputError
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.protocols import Bound, Counter, Decision
from xor_smoo.model.values import Value

Sense = Literal["max", "min"]


def rational(number: Value) -> int | Fraction:
    """Read a number exactly. A float stands for the decimal that it prints as."""
    if isinstance(number, Integral):
        return int(number)
    if not isinstance(number, Fraction):
        if not isinstance(number, Real) or not math.isfinite(number):
            raise InputError(f"{number!r} is not a finite number")
        number = Fraction(repr(float(number)))
    return int(number) if number.denominator == 1 else number


def integer_row(
    terms: Iterable[tuple[int, Value]], lower: Value | None, upper: Value | None, guard: int = 0
) -> Row:
    """Scale a row with rational coefficients to the same row in coprime integers."""
    exact = [(v, rational(c)) for v, c in terms if c]
    scale = Fraction(
        math.lcm(*(c.denominator for _, c in exact)),
        math.gcd(*(c.numerator for _, c in exact)) or 1,
    )
    return Row(
        tuple((v, int(c * scale)) for v, c in exact),
        None if lower is None else math.ceil(rational(lower) * scale),
        None if upper is None else math.floor(rational(upper) * scale),
        guard,
    )


@dataclass(frozen=True)
class Count:
    """A projected model count to maximise, weighted by the product of `factors` if there are any.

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
    """

    name: str
    formula: Formula
    factors: tuple[Factor, ...] = ()
    counter: Counter | None = field(default=None, compare=False, kw_only=True)
    bound: Bound | None = field(default=None, compare=False, kw_only=True)
    increasing: bool = field(default=False, kw_only=True)

    sense: ClassVar[Sense] = "max"

    def __post_init__(self) -> None:
        object.__setattr__(self, "factors", tuple(self.factors))
        counted = set(self.formula.counted)
        for factor in self.factors:
            for v in factor.variables:
                if v not in counted and not 1 <= v <= self.formula.decisions:
                    raise InputError(
                        f"objective {self.name!r} weighs variable {v}, "
                        "which is neither counted nor a decision"
                    )


@dataclass(frozen=True)
class Linear:
    """A sum of one coefficient for each decision set to 1, to minimise or maximise."""

    name: str
    coefficients: Sequence[Value]
    sense: Sense = "min"

    def __post_init__(self) -> None:
        if self.sense not in ("max", "min"):
            raise InputError(
                f"objective {self.name!r}: sense is 'max' or 'min', not {self.sense!r}"
            )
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
    """A linear constraint with one coefficient for each decision."""

    coefficients: Sequence[Value]
    at_most: Value | None = field(default=None, kw_only=True)
    at_least: Value | None = field(default=None, kw_only=True)
    equals: Value | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if (self.equals is None) == (self.at_most is None and self.at_least is None):
            raise InputError("a constraint needs either equals, or at_most and/or at_least")
        object.__setattr__(self, "coefficients", tuple(map(rational, self.coefficients)))
        for side in ("at_most", "at_least", "equals"):
            if (limit := getattr(self, side)) is not None:
                object.__setattr__(self, side, rational(limit))

    @cached_property
    def row(self) -> Row:
        """The same constraint in integers, over variables 1 to n."""
        terms = enumerate(self.coefficients, start=1)
        if self.equals is not None:
            return integer_row(terms, self.equals, self.equals)
        return integer_row(terms, self.at_least, self.at_most)


Objective = Count | Linear
