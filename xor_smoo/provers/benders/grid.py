"""A grid of thresholds, fixed before any scenario is drawn, so that one sample serves a front.

Each cell has one best decision in the objective that is left free. A box on the grid that holds a
feasible decision holds one of these, so the union bound need cover only them.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction

from xor_smoo.frontier.certificate import gain_range
from xor_smoo.model.objectives import Linear, Objective
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value, log2, narrow

Thresholds = Sequence[Value | None]

_PER_OCTAVE = 512  # more lose less in rounding, and widen the margin a little
_OCTAVES_OF_A_COUNT, _MOST_OCTAVES = 30, 200


class Cells:
    """`count` is the most decisions that a sample has to be true of."""

    def __init__(self, problem: Problem) -> None:
        free = min(problem.counts, default=0)
        self._axes = {i: _Axis(o) for i, o in enumerate(problem.objectives) if i != free}
        cells = math.prod(axis.size + 1 for axis in self._axes.values())
        self.count: int = min(cells, 2 ** len(problem.decisions))
        if self.count < cells:
            self._axes = {}  # to vouch for every decision is cheaper

    def outer(self, box: Thresholds) -> tuple[Value | None, ...]:
        """Return the smallest box on the grid around a box."""
        axes = self._axes
        return tuple(
            t if t is None or i not in axes else axes[i].below(t) for i, t in enumerate(box)
        )

    def inner(self, box: Thresholds) -> tuple[Value | None, ...]:
        """Return the largest box on the grid within a box."""
        axes = self._axes
        return tuple(
            t if t is None or i not in axes else axes[i].above(t) for i, t in enumerate(box)
        )


class _Axis:
    """Every value of a short sum. Otherwise 0, and magnitudes in geometric steps."""

    def __init__(self, objective: Objective) -> None:
        low, high = (Fraction(end) for end in gain_range(objective))
        self._largest, self._low = max(-low, high), low
        self._step = Fraction(objective.step) if isinstance(objective, Linear) else None
        octaves = log2(self._largest / self._step) if self._step else _OCTAVES_OF_A_COUNT
        self._depth = _PER_OCTAVE * math.ceil(min(max(octaves, 1), _MOST_OCTAVES))
        self._places = range(-self._depth * (low < 0), self._depth * (high > 0) + 1)
        if self._step and (high - low) / self._step < len(self._places):
            self._places, self._depth = range(int((high - low) / self._step) + 1), 0
        self.size = len(self._places)

    def below(self, threshold: Value) -> Value | None:
        found = bisect_right(self._places, threshold, key=self._level)
        return self._level(self._places[found - 1]) if found else None

    def above(self, threshold: Value) -> Value | None:
        if threshold < self._low:
            return None
        found = bisect_left(self._places, threshold, key=self._level)
        return self._level(self._places[found]) if found < self.size else threshold

    def _level(self, place: int) -> Value:
        if self._step and not self._depth:
            return _plain(self._low + place * self._step)
        share = Fraction(math.exp2((abs(place) - self._depth) / _PER_OCTAVE))
        level = self._largest * share * ((place > 0) - (place < 0))
        return _plain(level // self._step * self._step) if self._step else narrow(level)


def _plain(value: Fraction) -> Value:
    return value.numerator if value.denominator == 1 else value
