"""The master: a linear program over the decisions, and proofs that do not trust its solver."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Protocol

import numpy as np

from xor_smoo.provers.benders.protocol import Floats, Indices, Relaxation

_ROUND_OFF = 1e-8  # of the sizes of a sum's terms; enough for sums of 10^7 floats
_PENALTY = 1e3  # for breaking a rigid row: any finite price keeps the program feasible
_FAR = 1e4
_LEAST_VIOLATION = 1e-7
_PATIENCE = 12  # solves for which a cut may lie idle; the pools can give it again
_LEAST_ROOM, _CUTS_PER_ROUND = 600, 200
_SECONDS_PER_SOLVE, _SECONDS_PER_ENTRY = 1e-3, 5e-8


class LinearProgram(Protocol):
    """Minimises costs over bounded variables, subject to rows `row @ z <= limit`."""

    def add(self, rows: Floats, limits: Floats) -> None: ...

    def remove(self, rows: Indices) -> None: ...

    def restate(self, row: int, coefficients: dict[int, float], limit: float) -> None: ...

    def solve(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """Bound the first variables anew. Return a solution and the rows' prices, or give up."""
        ...


ProgramMaker = Callable[[Floats, Floats, Floats], LinearProgram]
"""Takes the variables' costs, lower bounds and upper bounds."""


@dataclass(frozen=True)
class RightHandSide:
    """A limit for each of the master's own rows. At a slack t, it is `limits + t * steps`."""

    limits: Floats
    steps: Floats


@dataclass(frozen=True)
class Proof:
    """No decision in a node meets any limits for which `prices @ limits < bound`."""

    prices: Floats
    bound: float

    def slack(self, sides: RightHandSide) -> float:
        """Return how far the limits can be eased and stay refuted. Above 0, they are refuted."""
        sizes = float(self.prices @ np.abs(sides.limits)) + abs(self.bound)
        excess = self.bound - float(self.prices @ sides.limits) - _ROUND_OFF * sizes
        if not (pace := float(self.prices @ sides.steps)):
            return math.inf if excess > 0 else -math.inf
        return excess / pace - _ROUND_OFF * abs(excess / pace)


@dataclass(frozen=True)
class Solution:
    point: Floats
    shortfalls: Floats
    proof: Proof
    stakes: Floats
    """How much each decision takes part in the proof."""


def most_cuts(variables: int) -> int:
    """A solution rests on at most one cut for each variable; the rest are kept for the next."""
    return max(_LEAST_ROOM, 2 * variables)


class Master:
    """The Benders master LP: minimise the slack t on the thresholds, over fractional decisions.

    Its own rows are the `linear` ones, and then the sum of each relaxation's shortfalls. The
    variables are the decisions, the shortfalls, the slack, and how far rigid rows are broken.
    """

    def __init__(self, linear: Floats, relaxations: Sequence[Relaxation], make: ProgramMaker):
        self.relaxations, self.decisions, self.work = relaxations, linear.shape[1], 0.0
        sizes = np.array([relaxation.groups for relaxation in relaxations], np.int64)
        self._firsts = self.decisions + np.cumsum([0, *sizes])
        self._upper = np.concatenate((np.ones(self.decisions), np.repeat(sizes, sizes) * 1.001))
        width = len(self._upper)
        self._own = len(linear) + len(relaxations)
        own = np.zeros((self._own, width))
        own[: len(linear), : self.decisions] = linear
        for k in range(len(relaxations)):
            own[len(linear) + k, self._firsts[k] : self._firsts[k + 1]] = 1
        self._rows: list[tuple[Indices, Floats]] = []
        self._limits, self._idle = np.zeros(0), np.zeros(0, np.int64)
        self._room = self._own + most_cuts(width)
        self._program = make(
            np.append(np.zeros(width), (1, _PENALTY)),
            np.append(np.zeros(width), (-_FAR, 0)),
            np.append(self._upper, (np.inf, np.inf)),
        )
        self._add(own, np.zeros(self._own))

    def restate(self, sides: RightHandSide) -> None:
        slack = len(self._upper)
        for row, (limit, step) in enumerate(zip(sides.limits, sides.steps, strict=True)):
            self._program.restate(row, {slack: -step, slack + 1: -float(not step)}, limit)

    def solve(self, lower: Floats, upper: Floats) -> Solution | None:
        self._drop_idle_cuts()
        self.work += _SECONDS_PER_SOLVE + len(self._rows) * len(self._upper) * _SECONDS_PER_ENTRY
        answer = self._program.solve(lower, upper)
        if answer is None or not all(np.isfinite(part).all() for part in answer):
            return None
        values, prices = answer[0], np.maximum(answer[1], 0)
        self._idle = np.where(prices > 0, 0, self._idle + 1)
        point = np.clip(values[: self.decisions], lower, upper)
        return Solution(point, values[: len(self._upper)], *self._proof(prices, lower, upper))

    def cut(self, solution: Solution, near: Floats, active: Sequence[int]) -> float:
        """Add the cuts from a nearby point that a solution breaks. Return their priced depth."""
        depth, first_price = 0.0, self._own - len(self.relaxations)
        for k in active:
            constants, slopes = self.relaxations[k].cuts(near)
            columns = np.arange(self._firsts[k], self._firsts[k + 1])
            excess = constants + slopes @ solution.point - solution.shortfalls[columns]
            broken = np.flatnonzero(excess > _LEAST_VIOLATION)
            room = min(self._room - len(self._rows), _CUTS_PER_ROUND)
            broken = broken[np.argsort(-excess[broken], kind="stable")[:room]]
            if len(broken):
                rows = np.zeros((len(broken), len(self._upper)))
                rows[:, : self.decisions] = slopes[broken]
                rows[np.arange(len(broken)), columns[broken]] = -1
                self._add(rows, -constants[broken])
                price = solution.proof.prices[first_price + k]
                depth += (price or _PENALTY) * float(excess[broken].sum())
        return depth

    def _add(self, rows: Floats, limits: Floats) -> None:
        self._program.add(rows, limits)
        self._rows += ((np.flatnonzero(row), row[row != 0]) for row in rows)
        self._limits = np.append(self._limits, limits)
        self._idle = np.append(self._idle, np.zeros(len(rows), np.int64))

    def _proof(self, prices: Floats, lower: Floats, upper: Floats) -> tuple[Proof, Floats]:
        """Add the rows up at their prices, and take the least of the sum over the node.

        That holds for any prices that are not negative, so the solver's errors only weaken it.
        """
        used = np.union1d(np.flatnonzero(prices), [0])
        columns, entries = zip(*map(self._rows.__getitem__, used), strict=True)
        terms = np.concatenate(entries) * np.repeat(prices[used], list(map(len, entries)))
        slopes, stakes = (
            np.bincount(np.concatenate(columns), part, len(self._upper))
            for part in (terms, np.abs(terms))
        )
        lows, highs = np.zeros_like(self._upper), self._upper.copy()
        lows[: self.decisions], highs[: self.decisions] = lower, upper
        bound = np.minimum(slopes * lows, slopes * highs).sum() - prices @ self._limits
        sizes = stakes @ self._upper + prices @ np.abs(self._limits)
        proof = Proof(prices[: self._own].copy(), float(bound - _ROUND_OFF * sizes))
        return proof, stakes[: self.decisions].astype(np.float64)

    def _drop_idle_cuts(self) -> None:
        self._idle[: self._own] = 0
        crowded = len(self._rows) > self._room * 3 // 4
        kept = self._idle < (2 if crowded else _PATIENCE)
        if crowded or 4 * np.count_nonzero(~kept) > len(kept):
            self._program.remove(np.flatnonzero(~kept))
            self._rows = list(compress(self._rows, kept))
            self._limits, self._idle = self._limits[kept], self._idle[kept]
