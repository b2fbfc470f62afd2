"""What a user may attach to a count: a faster counter, or a tighter bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import flag, in_order, settle
from xor_smoo.model.numbers import integer, real
from xor_smoo.model.values import Score, Value

Decision = bytes
"""One byte for each decision variable: 0 or 1."""

Partial = bytes
"""A decision in which some bytes may be `FREE`."""

FREE = 2


@dataclass(frozen=True, slots=True)
class Accuracy:
    """What is asked of a counter that has to estimate. Exact counters ignore it.

    The interval must hold with probability 1 - `delta` over the draws made from `seed`, and
    should lie within `tolerance` of the estimate. With `rough`, the value only steers a search:
    the counter should be quick, however wide its interval gets.
    """

    tolerance: float = 0.02
    delta: float = 0.01
    seed: int = 0
    rough: bool = False

    def __post_init__(self) -> None:
        kinds = type(self.tolerance), type(self.delta), type(self.seed), type(self.rough)
        if kinds != (float, float, int, bool):
            settle(
                self,
                tolerance=float(real(self.tolerance, "tolerance")),
                delta=float(real(self.delta, "delta")),
                seed=integer(self.seed, "seed"),
                rough=flag(self.rough, "rough"),
            )
        if not (self.tolerance >= 0 and 0 <= self.delta <= 1 and self.seed >= 0):
            raise InputError(f"{self} needs a delta from 0 to 1, and no negative tolerance or seed")


class Counter(Protocol):
    """Scores decisions for one objective. It is pickled and sent to worker processes.

    It may also have a method `flips(decision, accuracy)`, which returns log2 of the value after
    each single flip. Those only steer the search, so they may be approximate. An attribute
    `smooth = True` says that its rough scores have no noise, so that the search can trust them.

    A run compares the counter with its formula. `opaque = True` says that the formula is only a
    placeholder, and `checked = True` that the two are known to agree.
    """

    def count(self, decision: Decision, accuracy: Accuracy) -> Score: ...


@dataclass(frozen=True, slots=True)
class Budget:
    """The free decisions that are set to 1 cost at most `left`. No cost is negative."""

    costs: Sequence[float]
    left: float

    def __post_init__(self) -> None:
        if not isinstance(self.costs, list | tuple):
            settle(self, costs=[real(cost, "costs") for cost in in_order(self.costs, "costs")])
        settle(self, left=real(self.left, "left"))


class Bound(Protocol):
    """Bounds one objective from above, with certainty. A wrong bound makes γ wrong."""

    def upper(self, partial: Partial, budget: Budget | None) -> Value:
        """Return at least the value of every completion of `partial` that keeps the budget."""
        ...
