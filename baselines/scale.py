"""Normalisation: from natural units to the unit box."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from baselines.metrics import Points, Values
from xor_smoo.model.objectives import Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value, log2


@dataclass(frozen=True)
class Range:
    """The values of one objective that map to 1 (`worst`) and to 0 (`best`).

    `logarithmic` marks an unweighted count, which the log scale reads as log(1 + count). A
    minimised count has a `floor` instead: its log scale runs from `worst` down to that, so that
    each tenfold cut in a risk counts the same.
    """

    worst: Value
    best: Value
    logarithmic: bool = False
    floor: Value | None = None

    def share(self, value: Value, *, log: bool = False) -> float:
        """Tell how far `value` lies from worst towards best, clipped to [0, 1]."""
        if self.best == self.worst:
            return 1.0
        if log and self.floor is not None:
            top = log2(self.worst)
            share = 1.0 if value <= self.floor else (top - log2(value)) / (top - log2(self.floor))
        elif log and self.logarithmic:
            share = log2(1 + value) / log2(1 + self.best)
        elif isinstance(value, float) and isinstance(self.best, float):
            share = float((value - self.worst) / (self.best - self.worst))
        else:
            worst = Fraction(self.worst)
            share = float((Fraction(value) - worst) / (Fraction(self.best) - worst))
        return min(max(share, 0.0), 1.0)


def ranges(problem: Problem, values: Values) -> tuple[Range, ...]:
    """Choose a range for each objective.

    A linear objective spans all that its coefficients allow. A count runs from 0 to the largest
    among `values`: pass the points of every front to be compared, or a known ceiling. If it is
    minimised it runs the other way, and its floor is the smallest that is not 0.
    """
    chosen = []
    for i, objective in enumerate(problem.objectives):
        if isinstance(objective, Linear):
            low = sum(c for c in objective.coefficients if c < 0)
            high = sum(c for c in objective.coefficients if c > 0)
            chosen.append(Range(low, high) if objective.sense == "max" else Range(high, low))
        elif objective.sense == "min":
            positive = [point[i] for point in values if point[i] > 0]
            worst, floor = max(positive, default=1), min(positive, default=1)
            chosen.append(Range(worst, 0, floor=floor if log2(floor) < log2(worst) else None))
        else:
            largest = max((point[i] for point in values), default=0)
            chosen.append(Range(0, largest or 1, logarithmic=not objective.weighted))
    return tuple(chosen)


def normalise(values: Values, scale: Sequence[Range], *, log: bool = False) -> Points:
    """Map points in natural units into the unit box, where 0 is best.

    Examples
    --------
    >>> normalise([(25, 3)], [Range(worst=0, best=100), Range(worst=12, best=0)])
    array([[0.75, 0.25]])
    """
    shares = [
        [span.share(value, log=log) for span, value in zip(scale, point, strict=True)]
        for point in values
    ]
    return 1 - np.array(shares, dtype=np.float64).reshape(len(values), len(scale))
