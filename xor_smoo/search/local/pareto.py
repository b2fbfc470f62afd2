"""Pareto local search: which move to make next, and on how many scenarios."""

from collections.abc import Sequence
from itertools import count
from random import Random

import numpy as np

from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Decision
from xor_smoo.runtime.context import Context
from xor_smoo.search.calibration import calibrated
from xor_smoo.search.local.archive import Archive
from xor_smoo.search.local.landscape import ZERO, Landscape, Plan, Vector
from xor_smoo.search.local.moves import Moves
from xor_smoo.search.protocol import Improvement
from xor_smoo.search.select import left_to_annealing
from xor_smoo.work import SECONDS_PER_STEP, Work

_FINEST_TOLERANCE = 0.0025  # of the common sample; each halving makes every score four times dearer
_CHEAP_TOLERANCE = 0.01  # down to here, a score takes less than the code around it
_PLANNING = 10 * SECONDS_PER_STEP  # what choosing a move costs
_IMPROVEMENT_SHARE = 1  # how long to search on one sample, as a multiple of its opening
_POLISHING = 2000 * SECONDS_PER_STEP  # how long to search on a sample that has no opening
_LEAST_SURVIVING = 0.3  # the share of the archive that must survive an opening for that to pay
_LARGEST_PERTURBATION = 4
_PATIENCE = 3  # flips past the last that improved, before a repair ends


class ParetoLocalSearch:
    """Greedy walks between the full plan and the empty one, then flips and swaps along the front.

    Under common random numbers it keeps its own archive, as only scores on one sample compare.
    """

    def __init__(self, context: Context, lane: int) -> None:
        self._context, self._landscape, self._lane = context, Landscape(context), lane
        self._moves = Moves(context, self._landscape)
        self._coupled = any(counter.coupled for counter in context.counters.values())
        self._seen: set[Decision] = set()
        self._visits: dict[Decision, int] = {}
        self._in_opening = False
        self._steps = self._search()

    def improve(
        self, front: Sequence[Entry], hints: Sequence[Entry], seconds: float, rng: Random
    ) -> Improvement:
        context = self._context
        if self._coupled and left_to_annealing(context):
            return Improvement([], declined="the count is left to annealing")
        self._moves.rng = np.random.default_rng(rng.getrandbits(63))
        self._start_from(front, hints)
        meter = context.meter(seconds if front or hints or not context.counts_slowly else 0)
        for cost in self._steps:
            sample_cost = max(_CHEAP_TOLERANCE / context.common.tolerance, 1) ** 2
            if not meter.step(cost * sample_cost):
                break
        return Improvement(self._new_entries(front, hints), self._in_opening)

    def _start_from(self, front: Sequence[Entry], hints: Sequence[Entry]) -> None:
        if self._coupled:
            self._take([*front, *hints])
            return
        positions = np.array([self._landscape.of(entry) for entry in front])
        infeasible = [entry for entry in self._moves.archive.entries if not entry.feasible]
        self._moves.archive = Archive(list(front), positions.reshape(-1, self._landscape.axes))
        for entry in (*hints, *infeasible):
            self._moves.archive.add(entry, self._landscape.of(entry))

    def _new_entries(self, front: Sequence[Entry], hints: Sequence[Entry]) -> list[Entry]:
        known = {entry.decision for entry in (front if self._coupled else (*front, *hints))}
        new = [entry for entry in self._moves.archive.entries if entry.decision not in known]
        return calibrated(self._context, new, front) if self._coupled else new

    def _take(self, entries: list[Entry]) -> None:
        """Score on the common sample the plans that have not been, and archive them."""
        unseen = (entry for entry in entries if entry.decision not in self._seen)
        decisions = [entry.decision for entry in sorted(unseen, key=lambda entry: entry.gains)]
        self._seen.update(decisions)
        for entry in self._context.score_many(decisions, self._context.common):
            self._moves.archive.add(entry, self._landscape.of(entry))

    def _search(self) -> Work[None]:
        """Open and improve on ever larger samples.

        Where the empty plan scores 0, a walk can only start from the full one. Two workers then
        take alternate sizes of sample, so as not to repeat each other. Where there are gradients,
        the ascent soon beats any greedy walk, so only one is made.
        """
        moves, second, gradients = self._moves, self._lane % 2, self._landscape.gradients
        zero_when_empty = bool(((yield from moves.visit(self._landscape.empty)) == ZERO).any())
        if zero_when_empty and second:
            self._refine(2)
        for level in count():
            allowance = 0.0
            if not gradients or level == second == 0:
                walk = self._opening(second=bool((second + level) % 2), upwards=not zero_when_empty)
                allowance = yield from self._allowance_after(walk)
            if gradients:
                allowance = _POLISHING
            last = not self._coupled or self._context.common.tolerance <= _FINEST_TOLERANCE
            for turn in count(second):
                if allowance <= 0 and not last:
                    break
                for cost in self._improvement(turn):
                    allowance -= cost
                    yield cost
            self._refine(4 if zero_when_empty else 2)

    def _allowance_after(self, opening: Work[None]) -> Work[float]:
        """Make an opening, and return the nominal seconds for which to improve on it."""
        before, allowance = {entry.decision for entry in self._moves.archive.entries}, 0.0
        self._in_opening = True
        for cost in opening:
            allowance += _IMPROVEMENT_SHARE * cost
            yield cost
        self._in_opening, entries = False, self._moves.archive.entries
        kept = sum(entry.decision in before for entry in entries)
        # Where a larger sample changes much, polishing would be wasted.
        return allowance if kept >= len(entries) * _LEAST_SURVIVING else 0

    def _refine(self, factor: float) -> None:
        if self._coupled:
            self._context.resample(max(self._context.common.tolerance / factor, _FINEST_TOLERANCE))
            entries, self._seen, self._visits = self._moves.archive.entries, set(), {}
            self._moves.archive = Archive([], np.zeros((0, self._landscape.axes)))
            self._take(entries)

    def _opening(self, *, second: bool, upwards: bool) -> Work[None]:
        moves, landscape = self._moves, self._landscape
        full, empty, evenly = landscape.full, landscape.empty, np.ones(len(landscape.counts))
        if self._context.counts_slowly:
            yield from () if second else moves.nested_plans()
            return
        if not second and not self._coupled:
            yield from moves.drop_dearest()
        if second and upwards and landscape.has_flips:
            yield from moves.greedy(empty.copy(), full, evenly)
        elif second or landscape.has_flips or not moves.noisy:
            yield from moves.greedy(full.copy(), empty, evenly)

    def _improvement(self, turn: int) -> Work[None]:
        moves, landscape, rng = self._moves, self._landscape, self._moves.rng
        yield _PLANNING
        entries = moves.archive.entries
        if not entries:
            yield from moves.explore(self._perturbed(self._perturbed(landscape.empty, 1), 0))
            return
        decision = entries[self._next_start(turn)].decision
        x = np.frombuffer(decision, dtype=np.uint8)
        before = self._visits.get(decision, 0)
        self._visits[decision] = before + 1
        if landscape.has_flips and landscape.counts and rng.random() < (0.7 if before else 0.3):
            yield from self._repair(x)
        elif before > 1 and rng.random() < 0.05:
            yield from moves.greedy(landscape.full.copy(), landscape.empty, self._weights())
        else:
            yield from moves.explore(
                self._perturbed(self._perturbed(x, 0), 1) if before else x.copy()
            )

    def _next_start(self, turn: int) -> int:
        """Choose the member of the archive to move from: mostly one that had the fewest visits.

        Noise crowds a sampled front's flat end, where nothing is to be gained, so its members are
        mostly drawn evenly by height.
        """
        archive, landscape, rng = self._moves.archive, self._landscape, self._moves.rng
        if self._coupled and turn % 4:
            heights = landscape.heights(archive.positions)
            if len(known := heights[~np.isnan(heights)]):
                return int(np.nanargmin(np.abs(heights - rng.uniform(known.min(), known.max()))))
        visits = [self._visits.get(e.decision, 0) + (not e.feasible) for e in archive.entries]
        fewest = np.flatnonzero(np.array(visits) == min(visits))
        if turn % 2 or self._coupled:
            return int(rng.choice(fewest))
        # On a linear scale only the largest counts show, so they get every other turn.
        return int(fewest[archive.positions[fewest][:, landscape.counts].sum(axis=1).argmax()])

    def _repair(self, x: Plan) -> Work[None]:
        """Take a few decisions one way at random, and come back greedily by others."""
        landscape, down = self._landscape, int(self._moves.rng.integers(2))
        y = self._perturbed(x, down)
        towards = np.where(x == y, landscape.full if down else landscape.empty, y)
        patience = int(np.count_nonzero(x != y)) + _PATIENCE
        yield from self._moves.greedy(y, towards, self._weights(), patience)

    def _weights(self) -> Vector:
        return self._moves.rng.random(len(self._landscape.counts))

    def _perturbed(self, x: Plan, down: int) -> Plan:
        """Flip a few of the decisions that are as in the full plan, or a few that are not."""
        landscape, rng, y = self._landscape, self._moves.rng, x.copy()
        places = landscape.movable[(x == landscape.full)[landscape.movable] == down]
        y[rng.permutation(places)[: rng.integers(1, _LARGEST_PERTURBATION + 1)]] ^= 1
        return y
