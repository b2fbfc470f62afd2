"""Where each annealing chain starts, how it cools, and which of its plans are kept."""

import math
from collections.abc import Sequence
from itertools import count
from random import Random

import numpy as np

from xor_smoo.counting.bdd.graph import Graph
from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Decision
from xor_smoo.runtime.context import Context
from xor_smoo.search.annealing.chain import Chain, Floats, Plan, records_for, start
from xor_smoo.search.calibration import calibrated, roughly_scored
from xor_smoo.search.protocol import Improvement, evenly_spread
from xor_smoo.structure import structure_of
from xor_smoo.structure.cut_sets import CutSets
from xor_smoo.structure.rows import dense_costs, dense_rows
from xor_smoo.work import Work

_STEPS = 70  # of a chain on a diagram, for each decision
_STEPS_AT_ONCE = 500
_SECONDS_PER_OFFER, _SECONDS_PER_CUT = 3e-8, 1e-7  # nominal, for one flip
_HEATS, _COOLING = (0.05, 0.13), 2.5  # the range of a chain's first heat on a diagram, and its fall
_STIFFNESSES = 0.12, 0.3
_HOT, _COLD, _STIFFNESS = 0.3, 0.04, 0.04  # of a chain on cut sets
_FIRST_SWEEPS, _MOST_SWEEPS, _CHAINS_PER_DOUBLING = 150, 2000, 12
_OPENING_STEPS, _SWEEPS_PER_STEP = 60, 6  # from the full budget down to the least
_REACH, _DRIFTS = 0.08, 10  # the share by which a cooled chain's budget is then moved, and in steps
_FIRST_CHAINS, _PERSISTENCE = 80, 2
"""A single optimum is found by luck, so its search has not stalled before so many chains, nor
before so many times those that its last improvement took."""
_MOST_NEWS = 150  # plans in one turn; the others wait for a later one
_LEAST_SHARE = 0.002  # of the full cost


class Annealing:
    """Passes through plans that break the rows, and so gets on where every single flip would.

    A cost becomes one more row, with another budget for each chain.
    """

    def __init__(self, context: Context, lane: int) -> None:
        self._context, self._lane, problem = context, lane, context.problem
        [(self._index, objective)] = problem.counts.items()
        self._sign, self._size = float(objective.gain(1)), len(problem.decisions)
        self._rows = dense_rows(problem.rows, self._size)
        self._costs = dense_costs(problem)
        self._records = records_for(self._costs[0] if problem.linears else None, self._size)
        self._offered = self._records.merits.copy()
        self._rng = np.random.default_rng(0)
        self._front: Sequence[Entry] = ()
        self._chains, self._hopeful_chains = 0, _FIRST_CHAINS
        self._declined, diagram = "", context.counters[self._index].diagram
        if diagram is not None and problem.rows:
            self._steps = self._on_diagram(diagram.graph)
        elif (cuts := structure_of(objective).cut_sets) is not None:
            self._steps = self._on_cut_sets(cuts)
        else:
            self._declined = "the count has neither sparse cut sets, nor a diagram under rows"

    def improve(
        self, front: Sequence[Entry], hints: Sequence[Entry], seconds: float, rng: Random
    ) -> Improvement:
        if self._declined:
            return Improvement([], declined=self._declined)
        context, meter = self._context, self._context.meter(seconds)
        self._rng, self._front = np.random.default_rng(rng.getrandbits(63)), [*front, *hints]
        ended = False
        for spent in self._steps:
            ended, self._chains = ended or spent == 0, self._chains + (spent == 0)
            if not meter.step(spent) or (ended and not self._front):
                break
        news = self._news() if ended else []
        if news:
            self._hopeful_chains = max(self._hopeful_chains, _PERSISTENCE * self._chains)
        hopeful = not len(self._costs) and self._chains < self._hopeful_chains
        entries = calibrated(context, roughly_scored(context, news, rng), front)
        return Improvement(entries, opening=hopeful or not ended)

    def _news(self) -> list[Decision]:
        """Return the new records that no cheaper one beats, evenly thinned if they are many."""
        merits, before = self._records.merits, self._offered
        new = (merits > before + 1e-12) & (merits >= np.maximum.accumulate(merits))
        places = np.flatnonzero(new)[::-1]
        places = places[:: len(places) // _MOST_NEWS + 1]
        self._offered[places] = merits[places]
        return [plan.tobytes() for plan in self._records.plans[places]]

    def _on_diagram(self, graph: Graph) -> Work[None]:
        """Run chain after chain, each with its own heat and stiffness, as the best are unknown."""
        from xor_smoo.search.annealing.on_diagram import advance

        seconds = _SECONDS_PER_OFFER * (self._size + len(graph.low) / 5)
        while True:
            heat, stiffness = (self._between(*ends) for ends in (_HEATS, _STIFFNESSES))
            plan, budgets = np.zeros(self._size, np.uint8), self._costs.sum(axis=1)
            budgets *= self._rng.random()
            if useful := [entry for entry in self._front if entry.gains[self._index]]:
                plan = np.frombuffer(useful[self._rng.integers(len(useful))].decision, np.uint8)
                budgets = self._costs @ plan
            chain = self._chain(plan, budgets, 0.3, stiffness)
            heats = np.geomspace(heat, heat / _COOLING, _STEPS * self._size)
            for part in np.array_split(heats, math.ceil(len(heats) / _STEPS_AT_ONCE)):
                advance(chain, graph, self._sign, part, self._records, self._rng)
                yield seconds * len(part)
            yield 0

    def _on_cut_sets(self, cuts: CutSets) -> Work[None]:
        """Pass quickly through all budgets, and then anneal ever longer at one at a time."""
        from xor_smoo.search.annealing.on_cut_sets import advance, model_of

        model = model_of(cuts, self._size)
        seconds = _SECONDS_PER_CUT * (len(model.holders.items) + self._size)
        full = (np.diff(model.holders.first)[: self._size] > 0).astype(np.uint8)  # all that helps
        totals = self._costs @ full

        def run(chain: Chain, heats: Floats) -> Work[None]:
            for part in np.array_split(heats, math.ceil(len(heats) * seconds / 0.02)):
                advance(chain, model, part, self._records, self._rng)
                yield seconds * len(part)

        def drift(chain: Chain, shares: Floats, sweeps: int) -> Work[None]:
            """Move the budget by these shares of the full cost, one after another."""
            for share in shares.tolist() if len(self._costs) else ():
                chain.excess[0] -= share * chain.columns[:, 0] @ full
                yield from run(chain, np.full(sweeps, 2 * _COLD))

        chain = self._chain(full, totals, 1e-6, _STIFFNESS)
        stops: list[tuple[float, Plan, float]] = []  # each budget that was kept, and its price
        yield from run(chain, np.full(_FIRST_SWEEPS // 10, _COLD))
        steps = np.linspace(1, _LEAST_SHARE**0.5, _OPENING_STEPS) ** 2
        for share, step in zip(steps[1:].tolist(), np.diff(steps), strict=True):
            yield from drift(chain, step[None], _SWEEPS_PER_STEP)
            if not stops or chain.excess[0] < 0.1 * share * chain.columns[:, 0] @ full:
                stops.append((share, chain.plan.copy(), float(chain.prices.sum())))
        yield 0
        shares = np.array([share for share, _, _ in stops])
        for number in count():
            turn = number * self._context.workers + self._lane
            share = shares[-1] * (0.9 / shares[-1]) ** evenly_spread(turn)
            _, plan, price = stops[np.abs(shares - share).argmin()]
            chain = self._chain(plan, share * totals, price, _STIFFNESS)
            sweeps = int(min(_FIRST_SWEEPS * 2 ** (number / _CHAINS_PER_DOUBLING), _MOST_SWEEPS))
            yield from run(chain, np.geomspace(_HOT, _COLD, sweeps))
            for way in (1, -1):
                branch = chain._replace(
                    plan=chain.plan.copy(), excess=chain.excess.copy(), prices=chain.prices.copy()
                )
                moves = np.full(_DRIFTS, way * share * _REACH / _DRIFTS)
                yield from drift(branch, moves, sweeps // (3 * _DRIFTS))
            yield 0

    def _chain(self, plan: Plan, budgets: Floats, price: float, stiffness: float) -> Chain:
        matrix, limits = np.vstack((self._costs, self._rows[0])), np.r_[budgets, self._rows[1]]
        return start(matrix, limits, plan, price, stiffness)

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._rng.random())
