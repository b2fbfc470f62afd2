"""A counter that the user attached to a count."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.protocol import Scorer
from xor_smoo.errors import InputError
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Counter, Decision
from xor_smoo.model.ranges import clipped, value_range
from xor_smoo.model.values import Score


class Attached(Scorer):
    """Passes scores on, once they are seen to be possible."""

    name, exact = "attached", False

    def __init__(self, count: Count, counter: Counter) -> None:
        self._label, self._counter, self._most = count.name, counter, value_range(count)[1]
        self.smooth = bool(getattr(counter, "smooth", False))

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        score = self._counter.count(decision, accuracy)
        if not (isinstance(score, Score) and score.low <= score.high and score.high >= 0):
            raise InputError(
                f"the counter of {self._label!r} returned {score!r}; it must return a Score "
                "that is not negative, with its interval as (low, high)"
            )
        return score if score.low > self._most else clipped(score, self._most)

    def flips(self, decision: Decision, accuracy: Accuracy) -> NDArray[np.float64] | None:
        offered = getattr(self._counter, "flips", None)
        logs = None if offered is None else offered(decision, accuracy)
        if logs is not None and np.shape(logs) != (len(decision),):
            raise InputError(f"the counter of {self._label!r} must give one flip for each decision")
        return None if logs is None else np.asarray(logs, np.float64)
