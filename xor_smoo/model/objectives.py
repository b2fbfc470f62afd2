"""Objectives and constraints."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Any, Literal

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import (
    Labels,
    flag,
    members,
    name,
    pairs,
    require_kind,
    settle,
    split,
    with_labels,
)
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula, Row, integer_row
from xor_smoo.model.numbers import described, integer, plain, rational, weight, widened
from xor_smoo.model.origin import Origin, Parts, origin_of
from xor_smoo.model.protocols import Bound, Counter, Decision
from xor_smoo.model.risk import Risk
from xor_smoo.model.roundoff import intended
from xor_smoo.model.sparse import Sparse
from xor_smoo.model.values import Value, narrow, settled

Sense = Literal["max", "min"]


def read_name_and_sense(objective: Any) -> None:
    """Check an objective's name and sense, and put them in their plain forms."""
    label = name(objective.name, "an objective's name")
    if not isinstance(objective.sense, str) or objective.sense not in ("max", "min"):
        sense = described(objective.sense)
        raise InputError(f"objective {label!r}: sense is 'max' or 'min', not {sense}")
    settle(objective, name=label, sense=str(objective.sense))


def _coefficients(data: Any, what: str) -> tuple[Labels | None, tuple[Any, ...]]:
    if hasattr(data, "iter_terms") or hasattr(data, "left_expr"):
        raise InputError(
            f"{what} are numbers, one for each decision, and not a docplex expression; "
            "[expression.get_coef(v) for v in decisions] gives them"
        )
    return split(data, what)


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
    risk
        "mean", or for a count with rewards a measure of their sum's tail. "exceed:X" is the weight
        of a sum above X, and "cvar:0.95" is the mean of the worst 5% of sums.
    labels
        What the formula's decisions are called, if its source said so. A problem whose decisions
        have these names in another order renumbers the formula.
    """

    name: str
    formula: Formula
    factors: tuple[Factor, ...] = ()
    counter: Counter | None = field(default=None, compare=False, kw_only=True)
    bound: Bound | None = field(default=None, compare=False, kw_only=True)
    increasing: bool = field(default=False, kw_only=True)
    sense: Sense = field(default="max", kw_only=True)
    rewards: tuple[tuple[int, Value], ...] = field(default=(), kw_only=True)
    risk: str = field(default="mean", kw_only=True)
    labels: Labels | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        read_name_and_sense(self)
        settle(self, risk=str(Risk.parse(self.risk)))
        settle(self, increasing=flag(self.increasing, "increasing"))
        for part, method in (("counter", "count"), ("bound", "upper")):
            settle(self, **{part: (given := plain(getattr(self, part)))})
            if given is not None and not callable(getattr(given, method, None)):
                raise InputError(f"the {part} of {self.name!r} needs a method named {method}")
        if self.sense == "min" and self.bound is not None:
            raise InputError(f"objective {self.name!r} is minimised, so an upper bound is no use")
        if self.origin is None:
            self._check_parts()

    def _check_parts(self) -> None:
        settle(self, factors=members(self.factors, f"the factors of {self.name!r}"))
        require_kind((self.formula,), (Formula,), f"the formula of {self.name!r}")
        require_kind(self.factors, (Factor,), f"a factor of {self.name!r}")
        rewards = pairs(self.rewards, f"the rewards of {self.name!r}")
        settle(self, rewards=tuple(map(self._checked, rewards)))
        if self.risk != "mean" and not self.rewards and self.counter is None:
            raise InputError(f"objective {self.name!r} needs rewards to have the risk {self.risk}")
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
            return literal, rational(weight((widened(pair) or pair)[1]))
        except InputError as error:
            raise InputError(f"objective {self.name!r}, reward {term!r}: {error}") from None

    @property
    def origin(self) -> Origin | None:
        """The network that the formula, factors and rewards stand for, if there is one."""
        return origin_of(Parts(self.formula, self.factors, self.rewards))

    @property
    def opaque(self) -> bool:
        """Whether the formula says nothing, as the counter declares with `opaque = True`."""
        return bool(getattr(self.counter, "opaque", False))

    @property
    def weighted(self) -> bool:
        """Whether values are real numbers, and not whole counts."""
        return bool(self.origin or self.opaque or self.factors or self.rewards)

    def gain(self, value: Value) -> Value:
        """Negate a value if it is minimised, so that more is better. It is its own inverse."""
        return value if self.sense == "max" else -value


@dataclass(frozen=True)
class Linear:
    """A sum of one coefficient for each decision set to 1, to minimise or maximise.

    A dict or a labelled Series of coefficients is matched to the problem's decisions by name.
    """

    name: str
    coefficients: Sequence[Value]
    sense: Sense = "min"
    stated: tuple[Value, ...] | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        read_name_and_sense(self)
        what = f"the coefficients of {self.name!r}"
        labels, given = _coefficients(self.coefficients, what)
        settle(self, coefficients=with_labels((rational(c, what) for c in given), labels))
        settle(self, stated=(wide := widened(given)) and tuple(map(rational, wide)))

    @cached_property
    def step(self) -> int | Fraction:
        """Every value is a whole multiple of this."""
        exact = [Fraction(c) for c in set(self.coefficients)]
        multiple = math.gcd(*(c.numerator for c in exact)) or 1
        return rational(Fraction(multiple, math.lcm(*(c.denominator for c in exact))))

    def value(self, decision: Decision) -> Value:
        """Return the exact sum."""
        multiples, denominator = self._over_one_denominator
        total = sum(compress(multiples, decision))
        return total if denominator == 1 else Fraction(total, denominator)

    @cached_property
    def _over_one_denominator(self) -> tuple[list[int], int]:
        denominator = self.step.denominator
        return [int(c * denominator) for c in self.coefficients], denominator


@dataclass(frozen=True)
class Constraint:
    """A linear constraint with one coefficient for each decision.

    A dict or a labelled Series is matched to the decisions by name, with 0 for those left out.
    A float stands for the simple number that it is a rounding of, so three times 1 / 3 is 1.
    `stated` is the row with each float as it prints, for the fingerprint that checkpoints store.
    """

    coefficients: Sequence[Value]
    at_most: Value | None = field(default=None, kw_only=True)
    at_least: Value | None = field(default=None, kw_only=True)
    equals: Value | None = field(default=None, kw_only=True)
    stated: Row = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        sides = {side: getattr(self, side) for side in ("at_most", "at_least", "equals")}
        limits = {side: limit for side, limit in sides.items() if plain(limit) is not None}
        if not limits or ("equals" in limits and len(limits) > 1):
            raise InputError("a constraint needs either equals, or at_most and/or at_least")
        settle(self, **dict.fromkeys(sides) | {s: _meant(limit, s) for s, limit in limits.items()})
        if isinstance(self.coefficients, Sparse):
            settle(self, stated=self.row)
            return
        what = "the coefficients of a constraint"
        labels, given = _coefficients(self.coefficients, what)
        settle(self, coefficients=with_labels((_meant(c, what) for c in given), labels))
        numbers = (*given, *sides.values())
        *coefficients, at_most, at_least, equals = map(plain, widened(numbers) or numbers)
        settle(self, stated=_row(coefficients, at_most, at_least, equals))

    @cached_property
    def row(self) -> Row:
        """The same constraint in integers, over variables 1 to n."""
        return _row(self.coefficients, self.at_most, self.at_least, self.equals)


def _row(
    coefficients: Sequence[Value],
    at_most: Value | None,
    at_least: Value | None,
    equals: Value | None,
) -> Row:
    pairs = coefficients.terms if isinstance(coefficients, Sparse) else enumerate(coefficients, 1)
    terms = [(v, c) for v, c in pairs if c]
    if equals is not None:
        return integer_row(terms, equals, equals)
    return integer_row(terms, at_least, at_most)


def _meant(number: object, what: str) -> int | Fraction:
    if type(number) is int:  # as nearly all of a long row are
        return number
    exact = rational(number, what)
    return intended(plain(number)) if isinstance(plain(number), float) else exact


@dataclass(frozen=True)
class ChanceConstraint:
    """Limits on a count, such as the probability that a plan works. Its own sense is ignored."""

    count: Count
    at_most: Value | None = field(default=None, kw_only=True)
    at_least: Value | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_kind((self.count,), (Count,), "what a chance constraint limits")
        for side in ("at_most", "at_least"):
            limit = plain(getattr(self, side))
            settle(self, **{side: None if limit is None else rational(limit, side)})
        if self.at_most is None and self.at_least is None:
            raise InputError("a constraint on a count needs at_most and/or at_least")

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
