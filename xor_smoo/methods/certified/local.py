"""Improving the front by greedy chains and Pareto local search. Nothing here proves anything."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import count
from random import Random

import numpy as np
from numpy.typing import NDArray

from xor_smoo.bounds.monotonicity import helpful_literals
from xor_smoo.bounds.relevance import wanted_literals
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.front import Entry
from xor_smoo.methods.certified.provers.propagation import relaxed_rows
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.ranges import value_range
from xor_smoo.model.values import Value, log2
from xor_smoo.runtime.context import Context

Vector = NDArray[np.float64]
Steps = Iterator[None]
"""Work that pauses after each evaluation, so that it can go on in a later job."""

_NOTHING = -1e6  # stands for log2 of a count of 0
_TRIED_COMBINATIONS = 40
_LANDMARKS = 8
_SECOND_LOOK = Accuracy(tolerance=0.06, delta=0.3)


def improve(
    context: Context, known: list[Entry], seconds: float, rng: Random, part: int
) -> list[Entry]:
    """Search around the `known` entries, and return the new ones that nothing covers.

    `part` varies the opening, so that workers do not repeat one another.
    """
    search = context.cached(_LocalSearch)
    search.prepare(known, rng, part)
    meter = context.meter(seconds if known or not context.counts_slowly else 0)
    for _ in search.steps:
        if not meter.step():
            break
    return search.new_entries()


class _LocalSearch:
    """Keeps an archive as float *positions*: log2 of each count, and each sum's gain in [-1, 1]."""

    def __init__(self, context: Context) -> None:
        self._context = context
        problem = context.problem
        n, wanted = len(problem.decisions), wanted_literals(problem)
        self._movable = [i for i in range(n) if i + 1 in wanted and -i - 1 in wanted]
        self._lean = np.array([v in wanted and -v not in wanted for v in range(1, n + 1)], np.uint8)
        self._sums = np.zeros((len(problem.objectives), n))
        for i, linear in problem.linears.items():
            low, high = value_range(linear)
            sign = 1 if linear.sense == "max" else -1
            self._sums[i] = [sign * c / (high - low or 1) for c in linear.coefficients]
        self._rows, self._limits = relaxed_rows(list(problem.rows), n)
        self._counts = list(problem.counts)
        self._rich, self._poor = self._lean.copy(), self._lean.copy()
        helpful = set().union(*map(helpful_literals, problem.counts.values()))
        for i in self._movable:
            self._rich[i] = i + 1 in helpful or -i - 1 not in helpful
            self._poor[i] = 1 - self._rich[i]
        self._entries: list[Entry] = []
        self._positions = np.zeros((0, len(problem.objectives)))
        self._known: set[Decision] = set()
        self._visits: dict[Decision, int] = {}
        self._rng, self._part = Random(0), 0
        self.steps = self._search()

    def prepare(self, known: list[Entry], rng: Random, part: int) -> None:
        self._rng, self._part = rng, part
        self._entries = list(known)
        self._known = {entry.decision for entry in known}
        positions = [self._position(entry) for entry in known]
        self._positions = np.array(positions).reshape(len(known), len(self._sums))

    def new_entries(self) -> list[Entry]:
        return [entry for entry in self._entries if entry.decision not in self._known]

    def _search(self) -> Steps:
        second = self._part % 2  # read now, as the first pause may last until a later job
        yield from self._visit(self._poor)
        slow = self._context.counts_slowly
        if not second:
            yield from self._landmarks() if slow else self._chain(None)
        if not slow and (second or all(e.exact for e in self._entries)):  # noise drags it out
            yield from self._chain(np.ones(len(self._counts)))
        for turn in count(second):
            yield None
            visits = [self._visits.get(e.decision, 0) for e in self._entries]
            fewest = min(visits, default=2)
            if fewest > 1 and self._rng.random() < 0.05:
                yield from self._chain(np.array([self._rng.random() for _ in self._counts]))
            elif self._entries:
                fresh = [k for k, made in enumerate(visits) if made == fewest]
                # On a linear scale only the largest counts show, so they get every other turn.
                chosen = self._rng.choice(fresh) if turn % 2 else max(fresh, key=self._richness)
                decision = self._entries[chosen].decision
                self._visits[decision] = fewest + 1
                x = np.frombuffer(decision, dtype=np.uint8).copy()
                yield from self._explore(self._kicked(x) if fewest else x)
            else:
                yield from self._explore(self._kicked(self._poor.copy()))

    def _richness(self, place: int) -> float:
        return float(self._positions[place, self._counts].sum())

    def _fits(self, x: NDArray[np.uint8]) -> bool:
        return bool((self._rows @ x <= self._limits).all())

    def _savings(self) -> Vector:
        """Return what each decision gives back, in sums and in slack, by leaving the richest."""
        saving = (self._sums.sum(axis=0) - self._rows.sum(axis=0)) * (1 - 2.0 * self._rich)
        floored: Vector = np.maximum(saving, 1e-9)
        return floored

    def _landmarks(self) -> Steps:
        """Visit a few ever richer decisions, cheapest first: all that a slow counter can afford."""
        x = self._poor.copy()
        cheapest = sorted(self._movable, key=self._savings().__getitem__)
        counted = False
        for part in np.array_split(np.array(cheapest, dtype=np.intp), _LANDMARKS):
            x[part] ^= 1
            if not self._fits(x):
                continue
            position = yield from self._visit(x)
            if (position[self._counts] > _NOTHING).any():
                counted = True
            elif counted:  # the counter gave up, and richer decisions are harder still
                return

    def _chain(self, weights: Vector | None) -> Steps:
        """Strip the richest decision down, giving up the least count for each unit saved.

        Without `weights` for the counts, go by the saving alone, but keep every count above 0.
        """
        x = self._rich.copy()
        here = yield from self._visit(x)
        saving = self._savings()
        # Losses seldom shrink as the decision is stripped, so old ones serve as estimates.
        queue = [(-1.0, -saving[i], self._rng.random(), i) for i in self._movable]
        heapify(queue)
        while queue:
            before, *ties, i = heappop(queue)
            x[i] ^= 1
            there = yield from self._visit(x)
            loss = (here - there)[self._counts]
            if weights is None:
                ratio = float(loss.max(initial=0) > -_NOTHING / 2 and before < 0) or -1.0
            else:
                ratio = max(float(loss @ weights), 0.0) / saving[i]
            if queue and ratio > queue[0][0]:
                heappush(queue, (ratio, ties[0], ties[1], i))
                x[i] ^= 1
            else:
                here = there

    def _explore(self, x: NDArray[np.uint8]) -> Steps:
        """Try every flip, then the sets of two to four flips whose summed effects look best."""
        here = yield from self._visit(x)
        moves = self._rng.sample(self._movable, len(self._movable))
        changes = np.zeros((len(moves), len(here)))
        for k, i in enumerate(moves):
            x[i] ^= 1
            changes[k] = (yield from self._visit(x)) - here
            x[i] ^= 1
        if len(moves) < 2:
            return
        rng = np.random.default_rng(self._rng.getrandbits(63))
        loads = self._rows[:, moves].T * (1 - 2.0 * x[moves, None])
        for width in (2, 3, 4):
            combos = np.sort(rng.integers(len(moves), size=(min(len(moves) ** width, 1500), width)))
            combos = combos[(np.diff(combos) > 0).all(axis=1)]
            combos = combos[
                (self._rows @ x + loads[combos].sum(axis=1) <= self._limits).all(axis=1)
            ]
            predicted = here + changes[combos].sum(axis=1)
            for combo in combos[
                np.argsort(-self._merits(predicted), kind="stable")[:_TRIED_COMBINATIONS]
            ]:
                y = x.copy()
                y[[moves[k] for k in combo]] ^= 1
                yield from self._visit(y)

    def _merits(self, positions: NDArray[np.float64]) -> Vector:
        """Return how far each position is ahead of the archive, or behind it if negative."""
        held = self._positions
        if not len(held):
            return np.zeros(len(positions))
        ahead = np.full((len(positions), len(held)), -np.inf, np.float32)
        for mine, theirs in zip(positions.T, held.T, strict=True):
            spread = np.ptp(np.append(theirs[theirs > _NOTHING], theirs.max())) or 1.0
            np.maximum(
                ahead,
                np.subtract.outer(mine / spread, theirs / spread, dtype=np.float32),
                out=ahead,
            )
        merits: Vector = ahead.min(axis=1).astype(np.float64)
        return merits

    def _kicked(self, x: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Flip a few decisions, about as many on as off."""
        for value in (0, 1):
            same = [i for i in self._movable if x[i] == value]
            x[self._rng.sample(same, min(len(same), self._rng.randint(1, 3)))] ^= 1
        return x

    def _visit(self, x: NDArray[np.uint8]) -> Generator[None, None, Vector]:
        """Score a decision, archive it if it is feasible and new, and return its position."""
        position: Vector = self._sums @ x
        position[self._counts] = _NOTHING
        with suppress(OutOfTimeError, CrashError):
            self._score(x, position)
        yield None
        return position

    def _score(self, x: NDArray[np.uint8], position: Vector) -> None:
        context, decision = self._context, x.tobytes()
        rough = Accuracy(rough=True, seed=self._rng.getrandbits(63))
        for i in self._counts:
            position[i] = _height(context.count(i, decision, rough).value)
        if not (self._fits(x) and self._is_new(position, decision)):
            return
        entry = context.score(decision, rough)
        if not entry.exact and not context.counts_slowly:
            # A second, better look, so that luck alone does not get it in.
            entry = context.score(decision, replace(_SECOND_LOOK, seed=rough.seed + 1))
            position[:] = self._position(entry)
        if self._is_new(position, decision) and context.problem.feasible(decision):
            kept = np.flatnonzero((position < self._positions).any(axis=1))
            self._entries = [*(self._entries[k] for k in kept), entry]
            self._positions = np.vstack((self._positions[kept], position))

    def _is_new(self, position: Vector, decision: Decision) -> bool:
        covered = (self._positions >= position - 1e-13).all(axis=1).any()
        return not covered and decision not in self._known

    def _position(self, entry: Entry) -> Vector:
        position: Vector = self._sums @ np.frombuffer(entry.decision, dtype=np.uint8)
        position[self._counts] = [_height(entry.gains[i]) for i in self._counts]
        return position


def _height(count: Value) -> float:
    return log2(count) if count > 0 else _NOTHING
