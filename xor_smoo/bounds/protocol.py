"""What every bound offers."""

from collections.abc import Callable
from typing import Protocol

from xor_smoo.counting.protocol import Scorer
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Budget, Partial
from xor_smoo.model.values import Value


class Limit(Protocol):
    """Limits one count with certainty: from above if it is maximised, and else from below."""

    def best(self, partial: Partial, budget: Budget | None) -> Value:
        """Return a value that no completion of `partial` within the budget beats."""
        ...


LimitMaker = Callable[[Count, Scorer], Limit | None]
"""Makes a limit for a count that has this counter, or returns None where it does not apply."""
