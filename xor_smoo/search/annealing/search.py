"""Where each annealing chain starts, how it cools, and which of its plans are kept."""

import math
from collections.abc import Sequence
from copy import deepcopy
from random import Random

import numpy as np

from xor_smoo.counting.bdd.graph import Graph
from xor_smoo.frontier.front import Entry
from xor_smoo.model.protocols import Decision
from xor_smoo.runtime.context import Context
from xor_smoo.search.annealing.chain import Chain, Floats, advance, advance_on_diagram, start
from xor_smoo.search.calibration import calibrated, roughly_scored
from xor_smoo.search.fractional.ascent import Work
from xor_smoo.search.protocol import Improvement
from xor_smoo.search.rows import dense_rows
from xor_smoo.search.slopes.protocol import Slopes
from xor_smoo.search.slopes.select import slopes_of
from xor_smoo.structure import structure_of

_EXACT_STEPS, _SAMPLED_STEPS = 70, 4  # of a chain, for each decision
_STEPS_AT_ONCE = 500
_SECONDS_PER_OFFER = 3e-8  # nominal
_HEATS, _COOLING = (0.05, 0.4), 4.0  # the range of a chain's first heat, and its fall
_STIFFNESSES = 0.1, 0.6
_SAMPLED_HEAT, _SAMPLED_STIFFNESS, _EFFORT = 0.3, 0.04, 2
_DECISIONS_PER_FLIP = 70  # as one step on a sample is dear, and distant flips hardly interact
_REACH = 0.15  # the share by which a cold chain's budget is then lowered, and raised
_KEPT_PER_SWEEP = 20


class Annealing:
    """Passes through plans that break the rows, and so gets on where every single flip would.

    A cost becomes one more row, with the budget of some point of the front.
    """

    def __init__(self, context: Context) -> None:
        self._context, problem = context, context.problem
        [(self._index, count)] = problem.counts.items()
        self._sign, self._size = float(count.gain(1)), len(problem.decisions)
        self._rows = dense_rows(problem.rows, self._size)
        costs = [linear.coefficients for linear in problem.linears.values()]
        self._costs = np.array(costs, np.float64).reshape(-1, self._size)
        self._rng = np.random.default_rng(0)
        self._front: Sequence[Entry] = ()
        self._plans: dict[Decision, None] = {}
        self._declined, diagram = "", context.counters[self._index].diagram
        if diagram is not None and problem.rows:
            self._steps = self._on_diagram(diagram.graph)
        elif diagram is not None:
            self._declined = "a diagram with no rows is left to the provers"
        elif structure_of(count).reachability or not (slopes := context.cached(slopes_of)):
            self._declined = "the count is neither a diagram nor a circuit"
        else:
            self._steps = self._on_samples(slopes[self._index])

    def improve(
        self, front: Sequence[Entry], hints: Sequence[Entry], seconds: float, rng: Random
    ) -> Improvement:
        if self._declined:
            return Improvement([], declined=self._declined)
        context, meter = self._context, self._context.meter(seconds)
        self._rng, self._front = np.random.default_rng(rng.getrandbits(63)), [*front, *hints]
        ended = False
        for spent in self._steps:
            ended |= spent == 0
            if not meter.step(spent):
                break
        entries, self._plans = roughly_scored(context, self._plans, rng), {}
        return Improvement(calibrated(context, entries, front), opening=not ended)

    def _on_diagram(self, graph: Graph) -> Work[None]:
        """Run chain after chain, each with its own heat and stiffness, as the best are unknown."""
        seconds = _SECONDS_PER_OFFER * (self._size + len(graph.low) / 5)
        while True:
            heat, stiffness = (self._between(*ends) for ends in (_HEATS, _STIFFNESSES))
            chain = self._chain(stiffness)
            heats = np.geomspace(heat, heat / _COOLING, _EXACT_STEPS * self._size)
            for part in np.array_split(heats, math.ceil(len(heats) / _STEPS_AT_ONCE)):
                advance_on_diagram(chain, graph, self._sign, part, self._rng)
                yield seconds * len(part)
            self._plans[chain.best.tobytes()] = None
            yield 0

    def _on_samples(self, slopes: Slopes) -> Work[None]:
        """Cool a chain, and then let it follow its budget down and up for the plans nearby."""
        steps, cold = _SAMPLED_STEPS * self._size, _SAMPLED_HEAT / _COOLING
        while True:
            chain = self._chain(_SAMPLED_STIFFNESS, slopes)
            for heat in np.geomspace(_SAMPLED_HEAT, cold, steps).tolist():
                yield self._step(chain, slopes, heat)
            reach = _REACH * float(chain.plan @ chain.columns[:, 0]) * len(self._costs)
            for way in (1, -1):
                branch = deepcopy(chain)
                for _ in range(_KEPT_PER_SWEEP):
                    for _ in range(steps // (8 * _KEPT_PER_SWEEP) + 1):
                        yield self._step(branch, slopes, cold / 2)
                    self._plans[branch.plan.tobytes()] = None
                    branch.excess[0] += way * reach / _KEPT_PER_SWEEP
            self._plans[chain.best.tobytes()] = None
            yield 0

    def _step(self, chain: Chain, slopes: Slopes, heat: float) -> float:
        value, gradient = slopes.at(chain.plan.astype(np.float64), _EFFORT, self._rng)
        flips = 1 + self._size // _DECISIONS_PER_FLIP
        advance(chain, value, gradient, self._sign, heat, flips, self._rng)
        return _EFFORT * slopes.seconds

    def _chain(self, stiffness: float, slopes: Slopes | None = None) -> Chain:
        """Start at a random incumbent, with its cost as the budget."""
        plan, price = np.zeros(self._size, np.uint8), 0.3
        useful = [entry for entry in self._front if entry.gains[self._index]]
        if useful:
            plan = np.frombuffer(useful[self._rng.integers(len(useful))].decision, np.uint8)
        if slopes is not None and plan.any():
            price = self._margin(*slopes.at(plan.astype(np.float64), 4 * _EFFORT, self._rng), plan)
        budgets = self._costs @ plan if useful else self._costs.sum(axis=1) * self._rng.random()
        matrix, limits = np.vstack((self._costs, self._rows[0])), np.r_[budgets, self._rows[1]]
        return start(matrix, limits, plan, price, stiffness)

    def _margin(self, value: float, gradient: Floats, plan: np.ndarray) -> float:
        """Guess a budget's price: what the plan's weaker items add to its log-odds."""
        weak = float(np.quantile(np.abs(gradient[plan > 0]), 0.15))
        return min(weak / max(value * (1 - value), 1e-300), 1.0) + 0.01

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._rng.random())
