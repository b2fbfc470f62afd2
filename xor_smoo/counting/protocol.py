"""What every counter offers. Nothing asks for a counter's class, or decides by its name."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value, log2

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from xor_smoo.counting.bdd.graph import Diagram
    from xor_smoo.counting.graph.frontier import Frontier


class Scorer(ABC):
    """A `Counter` for one count, which also says what else it can do and what a call costs."""

    name: str
    """What results call it."""

    exact = True
    """Whether no score of it is an estimate."""

    slow = False
    """Whether a call takes about a second or more. It then gives up after `seconds`."""

    coupled = False
    """Whether its rough estimates with one seed and tolerance share their scenarios.

    Their differences are then far more accurate than they are, and `count_many` is cheap.
    """

    smooth = False
    """Whether its rough estimates are approximations without noise, which ignore the seed."""

    provisional = False
    """Whether it only stands in for an exact counter that would take longer to prepare."""

    flip_cost = 0.02
    """What `flips` costs for each decision, as a share of a rough score."""

    seconds = math.inf
    """The time limit of each call, which its caller may set. A sampler settles for a wider
    interval by then, and a quick counter ignores it."""

    rough_seconds = 0.0
    """The nominal time that a rough score may take if a larger common sample fits into it. Its
    caller may set this."""

    diagram: "Diagram | None" = None
    """The count's decision diagram, if this counter has one for provers to use."""

    frontier: "Frontier | None" = None
    """The frontier method's counter, if this is one, for a search to take gradients from."""

    passed_over: Mapping[str, str] = MappingProxyType({})
    """By name, why each counter that would have been preferred to this one was not used."""

    @abstractmethod
    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        """Score a decision, or raise `OutOfTimeError`."""

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        """Score several decisions. Each interval holds by itself with the confidence asked."""
        return [self.count(decision, accuracy) for decision in decisions]

    def flips(self, decision: Decision, accuracy: Accuracy) -> "NDArray[np.float64] | None":
        """Return log2 of the value after each single flip, if one pass can give them all.

        They only steer a search. A value of 0 gives minus infinity.
        """
        return None

    def relaxed(self, partial: Partial) -> Value | None:
        """Return a value that no completion surely beats in the count's sense, if there is one."""
        return None

    @property
    def used(self) -> set[str]:
        """The names of the counters that have scored on its behalf."""
        return {self.name}


def flips_one_by_one(
    counter: Scorer, decision: Decision, accuracy: Accuracy
) -> "NDArray[np.float64]":
    """Return `flips` for a counter that is quick, but has no better way than to score each."""
    import numpy as np

    flipped = np.frombuffer(decision, np.uint8) ^ np.eye(len(decision), dtype=np.uint8)
    scores = counter.count_many([row.tobytes() for row in flipped], accuracy)
    return np.array([log2(score.value) for score in scores])


Builder = Callable[[Count, float], Scorer | None]
"""Prepares a counter in about so many seconds, or returns None where it does not apply.

The seconds are nominal: a builder turns them into a limit on its work, so that a seeded run
repeats. What it returns can be sent to another process.
"""
