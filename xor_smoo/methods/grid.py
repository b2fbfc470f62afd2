"""The grid of thresholds on which the paper and progressive methods ask their queries.

Level 0 of every axis sets no threshold, so that a decision that scores 0 there is not missed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from random import Random

from xor_smoo.encoding.embedding import Embedding
from xor_smoo.encoding.query import Query, linear_rows
from xor_smoo.frontier.geometry import Box
from xor_smoo.model.numbers import rational
from xor_smoo.model.objectives import Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.ranges import value_range
from xor_smoo.model.settings import Encoding
from xor_smoo.model.values import Value, exp2, log2, reported

Levels = tuple[int, ...]


@dataclass(frozen=True)
class Grid:
    """One axis for each objective.

    Level j of a count asks for j - 1 XORs on its embedding. Level j of a linear objective asks
    for threshold j - 1 of its list, which runs from easy to hard.
    """

    problem: Problem
    axes: tuple[Embedding | tuple[Value, ...], ...]
    encoding: Encoding = "tuned"

    @property
    def top(self) -> Levels:
        return tuple(a.levels + 1 if isinstance(a, Embedding) else len(a) for a in self.axes)

    @property
    def size(self) -> int:
        """The paper's |P|."""
        return math.prod(level + 1 for level in self.top)

    def linear_part(self, levels: Levels) -> Query:
        """Return the query for the constraints and linear objectives: these need no hash."""
        axes = enumerate(zip(self.axes, levels, strict=True))
        thresholds = {i: a[level - 1] for i, (a, level) in axes if level and isinstance(a, tuple)}
        rows = linear_rows(self.problem, thresholds)
        return Query.over(len(self.problem.decisions), rows, self.encoding)

    def hashed_part(self, levels: Levels) -> list[tuple[Embedding, int]]:
        """Return each count that has a threshold, and its number of XORs."""
        axes = zip(self.axes, levels, strict=True)
        return [(a, level - 1) for a, level in axes if level and isinstance(a, Embedding)]

    def query(self, levels: Levels, copies: int, rng: Random) -> Query:
        query = self.linear_part(levels)
        for embedding, xor_count in self.hashed_part(levels):
            query = query.with_majority(embedding.formula, xor_count, copies, rng)
        return query

    def thresholds(self, levels: Levels) -> tuple[Value | None, ...]:
        """Return a grid point in the objectives' own units."""
        return tuple(
            None
            if not level
            else reported(a.value_at(level - 1) if isinstance(a, Embedding) else a[level - 1])
            for a, level in zip(self.axes, levels, strict=True)
        )

    def refuted(self, levels: Levels, gap: int) -> Box:
        """Return the gains that are out of reach if an oracle with this gap says UNSAT."""
        box: list[Value | None] = []
        for objective, axis, level in zip(self.problem.objectives, self.axes, levels, strict=True):
            if not level:
                box.append(None)
            elif isinstance(axis, Embedding):
                box.append(axis.ceiling(level - 1 + gap if level > 1 else -math.inf))
            elif isinstance(objective, Linear):
                gain = axis[level - 1] * (1 if objective.sense == "max" else -1)
                box.append(gain - objective.step)
        return tuple(box)


def geometric_thresholds(linear: Linear, log_ratio: float) -> list[Value]:
    """Return 0, the largest value, and thresholds between them at most a ratio apart."""
    _, most = value_range(linear)
    least = min((c for c in linear.coefficients if c > 0), default=0)
    if not least:
        return [0]
    steps = math.ceil((log2(most) - log2(least)) / log_ratio)
    between = (exp2(log2(least) + step * log_ratio) for step in range(1, steps))
    return [0, least, *between, most]


def even_thresholds(linear: Linear, steps: int) -> list[Value]:
    least, most = (Fraction(end) for end in value_range(linear))
    return [least + (most - least) * step / steps for step in range(steps + 1)]


def linear_axis(linear: Linear, thresholds: Sequence[Value]) -> tuple[Value, ...]:
    """Round thresholds to values that the sum can take, and order them from easy to hard."""
    rounding = math.floor if linear.sense == "min" else math.ceil
    distinct = {_on_lattice(linear, threshold, rounding) for threshold in thresholds}
    return tuple(sorted(distinct, reverse=linear.sense == "min"))[1:]  # all meet the easiest


def _on_lattice(linear: Linear, value: Value, rounding: Callable[[Fraction], int]) -> Value:
    return rational(rounding(Fraction(value) / linear.step) * linear.step)
