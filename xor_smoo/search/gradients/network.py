"""The gradient of a network's risk, from every asset's effect in each of a few scenarios."""

import math

import numpy as np

from xor_smoo.counting.graph.outages import layout_of
from xor_smoo.counting.outcomes.measures import tail_weights
from xor_smoo.model.risk import Risk
from xor_smoo.search.gradients.effects import Damage, Ramp, sample_effects
from xor_smoo.search.gradients.protocol import Floats
from xor_smoo.search.gradients.repairs import BLOCK, SWEEPS, sample_repairs
from xor_smoo.structure.reachability import Reachability

_SCENARIOS = 16  # for an effort of 1
_SECONDS_PER_ARC = 7e-9  # nominal, in one scenario
_MOSTLY_TWO_WAY = 0.1  # the share of one-way links up to which bridges tell what a link carries
_REMEMBERED_LOSSES = 2000  # from which the value at risk is estimated
_LEAK = 0.02  # the slope outside a ramp, so that a plan far from the tail still has a gradient
_LEAST_FAILURE = 0.05  # of a link's own chance, so that a perfect option still shows its worth
_LEAST_SPEED_UP = 3  # that blocks must promise, before the time to trace their outages
_PAUSE = 20  # gradients that go without blocks, after one has been too slow


class NetworkGradient:
    """A tail risk is smoothed to a ramp in the loss. Severe scenarios are drawn more often.

    One pass over a scenario shows every asset's effect. A pass over a block of scenarios takes as
    long as some tens of those, but shows only the failed links' effects, so it is used where
    failures are common.
    """

    exact, cheap = False, False

    def __init__(self, graph: Reachability, risk: Risk) -> None:
        self._graph, self._risk, self._layout = graph, risk, layout_of(graph)
        table = graph.scenarios
        self._damage = Damage(graph.failure, table.first_entry, table.states, table.failure)
        self.by_bridges = graph.limit == math.inf and graph.one_way.mean() <= _MOSTLY_TWO_WAY
        self._arcs_per_scenario = (len(graph.arcs[1]) + 100) * (1 if self.by_bridges else 4)
        self.seconds = _SCENARIOS * _SECONDS_PER_ARC * self._arcs_per_scenario
        self._recent = np.zeros((2, 0))
        self._least_demand = float(graph.demands[graph.at_risk].min(initial=1))
        self._figures, self._paused = graph.failure_in(0), 0
        self._block_worth = _block_worth(graph) if risk.kind == "mean" else 0.0

    def at(self, shares: Floats, effort: float, rng: np.random.Generator) -> tuple[float, Floats]:
        self._paused = max(self._paused - 1, 0)
        if self._block_worth > _LEAST_SPEED_UP * SWEEPS and not self._paused:
            loss, slopes = self._from_blocks(shares, effort, rng)
            if not math.isnan(loss):
                return loss, slopes
            self._paused = _PAUSE
        return self._from_scenarios(shares, effort, rng)

    def _from_blocks(
        self, shares: Floats, effort: float, rng: np.random.Generator
    ) -> tuple[float, Floats]:
        """A link's effect does not depend on its own state, so its failures are a fair sample."""
        graph, owners, own = self._graph, self._graph.option_assets, self._figures
        spared = own[owners] - own[graph.assets :]
        treated = np.bincount(owners, spared * shares[graph.option_decisions], graph.assets)
        chances = np.maximum(own[: graph.assets] - treated, _LEAST_FAILURE * own[: graph.assets])
        work = _SCENARIOS * effort * self._arcs_per_scenario
        patience = self._block_worth * self._arcs_per_scenario
        seed, weight = rng.bit_generator.random_raw(1), graph.total_weight
        loss, restored = sample_repairs(self._layout, chances, work, patience, seed)
        effects = np.pad(restored, (0, graph.nodes)) / np.maximum(chances, 1e-300)
        slopes = -np.bincount(graph.option_decisions, spared * effects[owners], graph.decisions)
        return weight * loss, weight * slopes.astype(np.float64)

    def _from_scenarios(
        self, shares: Floats, effort: float, rng: np.random.Generator
    ) -> tuple[float, Floats]:
        graph, size, ramp = self._graph, math.ceil(_SCENARIOS * effort), self._ramp()
        drawn, factors = graph.draw_by_damage(rng, size)
        weights = factors / size
        taken, seed = shares[graph.option_decisions], rng.bit_generator.random_raw(1)
        losses, benefits = sample_effects(
            self._layout, self._damage, taken, drawn, weights, ramp, self.by_bridges, seed
        )
        if self._risk.kind == "cvar":
            latest = np.array([losses, factors])
            self._recent = np.hstack((self._recent, latest))[:, -max(_REMEMBERED_LOSSES, size) :]
        values = np.clip(losses - ramp.start, 0, ramp.height) + ramp.leak * losses
        floor = ramp.start * (1 - self._risk.level) if self._risk.kind == "cvar" else 0
        slopes = -np.bincount(graph.option_decisions, benefits, graph.decisions)
        return floor + float(values @ weights), slopes.astype(np.float64)

    def _ramp(self) -> Ramp:
        risk = self._risk
        if risk.kind == "exceed":
            height = max(risk.level / 2, self._least_demand)
            return Ramp(max(risk.level - height / 2, 0.0), height, _LEAK)
        losses, weights = self._recent
        if risk.kind == "mean" or not len(losses):
            return Ramp(0.0, math.inf, 0.0)
        inside = tail_weights(losses, weights / len(losses), 1 - risk.level)
        full = inside.sum() > 0.999  # else the tail reaches down to scenarios with no loss
        return Ramp(float(losses[inside > 0].min()) if full else 0.0, math.inf, _LEAK)


def _block_worth(graph: Reachability) -> float:
    """Return how many single scenarios a block is as good as, for a link that is half hardened.

    It is 0 unless only links fail, in one scenario, and a trip may be of any length.
    """
    plain = len(graph.scenarios.weights) == 1 and graph.limit == math.inf
    if (
        not plain
        or not len(graph.option_assets)
        or graph.may_fail[graph.links : graph.assets].any()
    ):
        return 0.0
    figures = graph.failure_in(0)
    before, after = figures[graph.option_assets], figures[graph.assets :]
    return BLOCK * float(np.median(np.sqrt(before * np.maximum(after, _LEAST_FAILURE * before))))
