"""A problem's linear constraints and objectives, as rows of the master."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from xor_smoo.model.numbers import rational
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value


class LinearRow:
    """A gain that is a multiple of `step`, as a loss whose largest coefficient is 1."""

    def __init__(self, gains: Sequence[Value], step: Value = 1) -> None:
        self._step = Fraction(step)
        terms = {place: Fraction(gain) for place, gain in enumerate(gains) if gain}
        self._norm = max(map(abs, terms.values()), default=0) or self._step
        self.row = np.zeros(len(gains))
        self.row[list(terms)] = [float(-gain / self._norm) for gain in terms.values()]
        self.vacuous = float(np.abs(self.row).sum()) + 1
        """A limit that every decision meets."""

    def limit(self, threshold: Value) -> float:
        """Return the most that the row is, where the gain exceeds `threshold`."""
        least = (Fraction(threshold) // self._step + 1) * self._step
        most = min(max(-least / self._norm, Fraction(-self.vacuous)), Fraction(self.vacuous))
        return float(most) if float(most) >= most else math.nextafter(float(most), math.inf)

    def ceiling(self, limit: float) -> Value:
        """Return the most that the gain is, where the row is above `limit`."""
        if limit >= self.vacuous:
            return -math.inf
        return rational((math.ceil(-Fraction(limit) * self._norm / self._step) - 1) * self._step)

    def pace(self, limit: float) -> float:
        """Return how far a limit moves as the gain changes by its own size."""
        return max(abs(limit), float(self._step / self._norm), 1e-6)


def objective_rows(problem: Problem) -> dict[int, LinearRow]:
    return {
        i: LinearRow([c if linear.sense == "max" else -c for c in linear.coefficients], linear.step)
        for i, linear in problem.linears.items()
    }


def constraint_rows(problem: Problem) -> list[tuple[LinearRow, float]]:
    """Return each side of each constraint, with its limit."""
    sides = [side for row in problem.rows for side in row.sides()]
    rows = [LinearRow([-c for c in side.dense(len(problem.decisions))]) for side in sides]
    return [(row, row.limit(-side.limit - 1)) for row, side in zip(rows, sides, strict=True)]
