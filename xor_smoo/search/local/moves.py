"""Ways to go from one plan to others. Each pauses after every score, so that a job can end."""

from collections.abc import Iterator
from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from xor_smoo.model.protocols import Accuracy
from xor_smoo.runtime.context import Context
from xor_smoo.search.local.archive import Archive
from xor_smoo.search.local.landscape import ZERO, Landscape, Plan, Vector
from xor_smoo.work import SECONDS_PER_STEP, Work

_RESCORING = Accuracy(tolerance=0.06, delta=0.3)
_NOISE = 1e-9  # between a flip's score and the same plan's own
_NESTED_PLANS = 8
_BEST_FLIPS = 16  # in each direction, of which all pairs are ranked
_RANKED_COMBINATIONS = 600  # of each width
_TRIED_COMBINATIONS = 30


class Moves:
    """Every plan that a move scores is offered to the archive. `gains` counts those it took."""

    def __init__(self, context: Context, landscape: Landscape) -> None:
        self._context, self._landscape = context, landscape
        self.archive = Archive([], np.zeros((0, landscape.axes)))
        self.rng = np.random.default_rng(0)
        self.gains = 0
        counters = context.counters.values()
        self.noisy = any(not (c.exact or c.coupled or c.smooth or c.slow) for c in counters)
        each = 0 if landscape.gradients else max((c.flip_cost for c in counters), default=0)
        self._flips_cost = 3 + len(landscape.movable) * each

    def visit(self, x: Plan) -> Work[Vector]:
        """Score a plan, archive it if it is feasible and not covered, and return its position."""
        context, landscape, decision = self._context, self._landscape, x.tobytes()
        rough = context.common
        if self.noisy:
            rough = replace(rough, seed=int(self.rng.integers(2**62)))
        position = landscape.position(x, rough)
        if (
            position is not None
            and landscape.fits(x)
            and not self.archive.covers(position)
            and context.problem.feasible(decision)
        ):
            entry = context.score(decision, rough)
            if self.noisy and not entry.exact:  # so that luck alone does not get it in
                entry = context.score(decision, replace(_RESCORING, seed=rough.seed + 1))
            self.gains += self.archive.add(entry, landscape.of(entry))
        yield SECONDS_PER_STEP
        return np.full(landscape.axes, ZERO) if position is None else position

    def nested_plans(self) -> Work[None]:
        """Visit a few ever fuller plans, cheapest first: all that a slow counter can afford."""
        landscape, counted = self._landscape, False
        x, movable = landscape.empty.copy(), landscape.movable
        for part in np.array_split(movable[landscape.savings[movable].argsort()], _NESTED_PLANS):
            x[part] ^= 1
            if landscape.fits(x):
                position = yield from self.visit(x)
                if (position[landscape.counts] > ZERO).any():
                    counted = True
                elif counted:  # the counter gave up, and fuller plans are harder still
                    return

    def drop_dearest(self) -> Work[None]:
        """Drop the dearest decisions first, but none that would bring a count to 0."""
        landscape, x = self._landscape, self._landscape.full.copy()
        here = yield from self.visit(x)
        for i in landscape.movable[(-landscape.savings[landscape.movable]).argsort()]:
            x[i] ^= 1
            there = yield from self.visit(x)
            if (here - there).max() > -ZERO / 2:
                x[i] ^= 1
            else:
                here = there

    def greedy(
        self, x: Plan, towards: Plan, weights: Vector, patience: float = np.inf
    ) -> Work[None]:
        """Flip the decision that does best for its cost, until `x` has become `towards`.

        An old estimate of each flip serves until it comes first, and is then checked. The walk
        ends early after `patience` flips in a row that add nothing to the archive.
        """
        landscape, idle = self._landscape, 0
        here = yield from self.visit(x)

        def loss(there: Vector, i: int | NDArray[np.intp]) -> Vector:
            ratio: Vector = (here - there)[..., landscape.counts] @ weights / landscape.savings[i]
            return ratio

        queue: list[tuple[float, float, int]] = []
        checks, moved = 0, False
        while (open_ := (x != towards)[landscape.movable]).any() and idle < patience:
            if not queue or (landscape.has_flips and moved and checks > 2 * self._flips_cost):
                left, checks, moved = landscape.movable[open_], 0, False
                if (positions := landscape.neighbours(x)) is None:
                    losses = np.full(len(left), -np.inf)
                else:
                    losses = loss(positions[open_], left)
                    yield self._flips_cost * SECONDS_PER_STEP
                ties = landscape.savings[left] * np.where(x == landscape.full, -1, 1)[left]
                queue = list(zip(losses.tolist(), ties.tolist(), left.tolist(), strict=True))
                heapify(queue)
            (expected, tie, i), gains = heappop(queue), self.gains
            x[i] ^= 1
            there, checks = (yield from self.visit(x)), checks + 1
            if queue and (ratio := float(loss(there, i))) > max(queue[0][0], expected + _NOISE):
                heappush(queue, (ratio, tie, i))
                x[i] ^= 1
            else:
                here, moved, idle = there, True, idle + landscape.fits(x)
            idle *= gains == self.gains

    def explore(self, x: Plan) -> Work[None]:
        """Try every flip, then the sets of two to four flips whose summed effects look best."""
        landscape, movable = self._landscape, self._landscape.movable
        here = yield from self.visit(x)
        positions = landscape.neighbours(x)
        if positions is None:
            positions = np.zeros((len(movable), len(here)))
            for k in self.rng.permutation(len(movable)):
                positions[k] = yield from self.visit(_flipped(x, movable[[k]]))
        else:
            yield self._flips_cost * SECONDS_PER_STEP
        loads = landscape.rows[:, movable].T * (1 - 2.0 * x[movable, None])
        slack, changes = landscape.limits - landscape.rows @ x, positions - here
        for combos in self._combinations(self.archive.merits(positions, here), x[movable]):
            combos = combos[(loads[combos].sum(axis=1) <= slack).all(axis=1)]
            merits = self.archive.merits(here + changes[combos].sum(axis=1), here)
            ranked = np.argsort(-merits, kind="stable")[:_TRIED_COMBINATIONS]
            if combos.shape[1] == 1 or landscape.gradients:
                ranked = ranked[merits[ranked] > 0]
            for combo in combos[ranked]:
                yield from self.visit(_flipped(x, movable[combo]))

    def _combinations(self, merits: Vector, bits: Plan) -> Iterator[NDArray[np.intp]]:
        """Yield sets of flips of one width at a time, mostly of those that do best alone."""
        order = np.argsort(-merits, kind="stable")
        best = np.concatenate([order[bits[order] == bit][:_BEST_FLIPS] for bit in (0, 1)])
        yield order[:, None]
        for width in range(2, min(len(bits), 4) + 1):
            shape = (_RANKED_COMBINATIONS // 2, width)
            among = (
                np.array(list(combinations(best, 2)))
                if width == 2
                else self.rng.choice(best, shape)
            )
            combos = np.sort(np.vstack((among, self.rng.integers(len(bits), size=shape))))
            combos = combos[(np.diff(combos) > 0).all(axis=1)]
            yield combos[np.unique(combos @ len(bits) ** np.arange(width), return_index=True)[1]]


def _flipped(x: Plan, places: NDArray[np.intp]) -> Plan:
    y = x.copy()
    y[places] ^= 1
    return y
