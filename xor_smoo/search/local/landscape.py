"""Plans as points in floats, in which more is better on every axis."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.ranges import LEAST_SHORTFALL, probability_top, value_range
from xor_smoo.model.values import log2
from xor_smoo.runtime.context import Context
from xor_smoo.search.gradients.protocol import Gradient
from xor_smoo.search.gradients.select import gradients_of
from xor_smoo.search.select import ascent_declines
from xor_smoo.structure.monotonicity import helpful_literals
from xor_smoo.structure.relevance import wanted_literals
from xor_smoo.structure.rows import dense_rows

Vector = NDArray[np.float64]
Plan = NDArray[np.uint8]

ZERO = -1e6
"""Stands for log2 of a count of 0."""

_EFFORT, _SOFTNESS = 25, 0.005  # of a gradient at the usual tolerance, and its blur
_SAFETY = 0.1  # log2; an estimate must clear a chance constraint by some margin to meet it surely


class Landscape:
    """A *position* holds each sum's gain, scaled to [-1, 1], and ±log2 of each count.

    The counts of chance constraints follow the objectives, cut off where they are safely met. So
    a plan that misses one is kept while it is nearer than the others, and leads the search there.

    Attributes
    ----------
    movable
        The decisions whose best value depends on the trade-off.
    full, empty
        The plan that is best for the counts, as far as their formulas tell, and its opposite.
    gradients
        The counts' gradients, if all are sampled circuits: one of those tells every flip at once.
    savings
        What each decision gives back, in sums and in slack, by leaving the full plan.
    """

    def __init__(self, context: Context) -> None:
        self._context, problem = context, context.problem
        n, wanted = len(problem.decisions), wanted_literals(problem)
        self.movable = np.flatnonzero([v in wanted and -v in wanted for v in range(1, n + 1)])
        self.counts = list(problem.all_counts)
        self._signs = np.array([count.gain(1) for count in problem.all_counts.values()], float)
        tops = map(probability_top, problem.all_counts.values())
        self._log_tops = np.array([log2(top) if top else np.inf for top in tops])
        self._sums = np.zeros((len(problem.objectives) + len(problem.requirements), n))
        for i, linear in problem.linears.items():
            low, high = value_range(linear)
            sign = 1 if linear.sense == "max" else -1
            self._sums[i] = [sign * c / (high - low or 1) for c in linear.coefficients]
        self._caps = np.full(len(self._sums), np.inf)
        for i, (count, least) in problem.requirements.items():
            safety = 1e-9 if context.counters[i].exact else _SAFETY
            self._caps[i] = count.gain(max(log2(count.gain(least)), ZERO)) + safety
        self.rows, self.limits = dense_rows(problem.rows, n)
        helpful = set().union(*map(helpful_literals, problem.all_counts.values()))
        self.full = np.array([v in wanted and -v not in wanted for v in range(1, n + 1)], np.uint8)
        self.full[self.movable] = [v in helpful or -v not in helpful for v in self.movable + 1]
        self.empty = self.full.copy()
        self.empty[self.movable] ^= 1
        savings = (self._sums.sum(axis=0) - self.rows.sum(axis=0)) * (1 - 2.0 * self.full)
        self.savings: Vector = np.maximum(savings, 1e-9)
        self.axes = len(self._sums)
        self.has_flips = True
        self.gradients = _circuit_gradients(context)
        self._rng = np.random.default_rng(context.common.seed)

    def fits(self, x: Plan) -> bool:
        return not len(self.limits) or bool((self.rows @ x <= self.limits).all())

    def position(self, x: Plan, rough: Accuracy) -> Vector | None:
        """Score a plan roughly, unless a counter gives up."""
        decision, position = x.tobytes(), self._sums @ x
        with suppress(OutOfTimeError, CrashError):
            for i, sign in zip(self.counts, self._signs, strict=True):
                position[i] = sign * max(log2(self._context.count(i, decision, rough).value), ZERO)
            return self._capped(position)
        return None

    def of(self, entry: Entry) -> Vector:
        position: Vector = self._sums @ np.frombuffer(entry.decision, dtype=np.uint8)
        scores = (*entry.scores, *entry.checks)
        position[self.counts] = self._signs * [
            max(log2(scores[i].value), ZERO) for i in self.counts
        ]
        return self._capped(position)

    def heights(self, positions: NDArray[np.float64]) -> Vector:
        """Add up each position's counts, with a probability as log-odds. A count of 0 gives NaN."""
        logs = positions[:, self.counts] * self._signs
        shortfalls = np.maximum(1 - np.exp2(logs - self._log_tops), LEAST_SHORTFALL)
        heights: Vector = np.where(logs > ZERO, logs - np.log2(shortfalls), np.nan) @ self._signs
        return heights

    def neighbours(self, x: Plan) -> NDArray[np.float64] | None:
        """Return the position after each movable flip, if every counter has them in one pass."""
        positions = self._sums @ x + (self._sums * (1 - 2.0 * x)).T
        for i, sign in zip(self.counts, self._signs, strict=True):
            logs = None
            with suppress(OutOfTimeError, CrashError):
                logs = self._flips(i, x) if self.has_flips else None
            if logs is None:
                self.has_flips = False
                return None
            positions[:, i] = sign * np.fmax(logs, ZERO)
        return self._capped(positions[self.movable])

    def _flips(self, index: int, x: Plan) -> Vector | None:
        context, decision = self._context, x.tobytes()
        if not self.gradients:
            return context.flips(index, decision)
        effort = _EFFORT * Accuracy().tolerance / context.common.tolerance
        level, gradient = self.gradients[index].at(np.abs(x - _SOFTNESS), effort, self._rng)
        if not (level and (value := context.count(index, decision, context.common).value)):
            return context.flips(index, decision)
        logs: Vector = np.log2(np.maximum(1 + (1 - 2.0 * x) * gradient / level, 1e-3))
        return log2(value) + logs

    def _capped(self, positions: Vector) -> Vector:
        capped: Vector = np.minimum(positions, self._caps)
        return capped


def _circuit_gradients(context: Context) -> dict[int, Gradient]:
    problem = context.problem
    sampled = all(counter.coupled for counter in context.counters.values())
    if not sampled or ascent_declines(problem, context.settings):
        return {}
    gradients = context.cached(gradients_of)
    cheap = all(i in gradients and gradients[i].cheap for i in problem.all_counts)
    return gradients if cheap else {}
