"""Sure upper bounds on a count's gain, over every completion of a partial decision."""

import math

import numpy as np

from xor_smoo.encoding.rewards import with_selector
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.model.protocols import FREE, Accuracy, Budget, Partial
from xor_smoo.model.values import Value
from xor_smoo.provers.packing import packing_bound
from xor_smoo.runtime.context import Context
from xor_smoo.structure import structure_of
from xor_smoo.structure.monotonicity import helpful_literals

_ROUGH = Accuracy(rough=True)
_SLOW_COUNT_SECONDS = 2.0


class Ceiling:
    """The bounds on one counting objective. None of them rests on an estimate."""

    def __init__(self, context: Context, index: int) -> None:
        self._context, self._index = context, index
        count = context.problem.all_counts[index]
        self.helpful = helpful_literals(count)
        variables = range(1, count.formula.decisions + 1)
        best = [(v in self.helpful) + (v in self.helpful and -v in self.helpful) for v in variables]
        self.best = bytes(best)
        """Each decision's best value, or FREE where the count is not monotone in it."""
        self._best = np.array(best, dtype=np.uint8)
        self.matters = np.array([v in self.helpful or -v in self.helpful for v in variables], bool)
        self._gain, self._counter = count.gain, context.counters[index]
        packs = count.sense == "max" and structure_of(count).no_formula is None
        packing = packing_bound(with_selector(count)) if packs else None
        self._bounds = [bound for bound in (count.bound, packing) if bound is not None]
        self._timeout_size = math.inf

    @property
    def sees_budget(self) -> bool:
        return bool(self._bounds)

    def within(self, partial: Partial, budget: Budget | None) -> Value:
        """Bound the completions that keep a budget. This counts nothing, and so is quick."""
        return min((bound.upper(partial, budget) for bound in self._bounds), default=math.inf)

    def at_best(self, partial: Partial) -> Value:
        """Count with every free decision at its best. Infinite if that cannot be done exactly."""
        given = np.frombuffer(partial, dtype=np.uint8)
        filled = np.where((given != FREE) & self.matters, given, self._best)
        size = int(np.count_nonzero(filled == self._best))
        if size >= self._timeout_size:
            return math.inf
        completed = filled.tobytes()
        try:
            if FREE in completed:
                self._counter.seconds = _SLOW_COUNT_SECONDS
                relaxed = self._counter.relaxed(completed)
                return math.inf if relaxed is None else self._gain(relaxed)
            score = self._context.count(self._index, completed, _ROUGH)
            if score.exact:
                return self._gain(score.value)
        except (OutOfTimeError, CrashError):
            pass
        # Richer decisions are likely to be as hard. Skipping them loses a bound, never a proof.
        self._timeout_size = size
        return math.inf


def ceilings(context: Context) -> dict[int, Ceiling]:
    return {index: Ceiling(context, index) for index in context.problem.all_counts}
