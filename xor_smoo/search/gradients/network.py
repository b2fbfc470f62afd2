"""The gradient of a network's risk, from every asset's effect in each of a few scenarios."""

import math

import numpy as np

from xor_smoo.counting.graph.outages import layout_of
from xor_smoo.counting.outcomes.measures import tail_weights
from xor_smoo.model.risk import Risk
from xor_smoo.search.gradients.effects import Damage, Ramp, sample_effects
from xor_smoo.search.gradients.protocol import Floats
from xor_smoo.structure.reachability import Reachability

_SCENARIOS = 16  # for an effort of 1
_SECONDS_PER_ARC = 7e-9  # nominal, in one scenario
_MOSTLY_TWO_WAY = 0.1  # the share of one-way links up to which bridges tell what a link carries
_REMEMBERED_LOSSES = 2000  # from which the value at risk is estimated
_LEAK = 0.02  # the slope outside a ramp, so that a plan far from the tail still has a gradient


class NetworkGradient:
    """A tail risk is smoothed to a ramp in the loss. Severe scenarios are drawn more often."""

    exact, cheap = False, False

    def __init__(self, graph: Reachability, risk: Risk) -> None:
        self._graph, self._risk, self._layout = graph, risk, layout_of(graph)
        table = graph.scenarios
        self._damage = Damage(graph.failure, table.first_entry, table.states, table.failure)
        owners = np.repeat(np.arange(len(table.weights)), np.diff(table.first_entry))
        added = (table.failure - graph.failure[table.states]) * (table.states < graph.assets)
        failures = graph.failure[: graph.assets].sum() + np.bincount(
            owners, added, len(table.weights)
        )
        chances = table.weights * (np.maximum(failures, 0) + 1e-3)
        self._chances = chances / chances.sum()
        self.by_bridges = graph.limit == math.inf and graph.one_way.mean() <= _MOSTLY_TWO_WAY
        self.seconds = _SCENARIOS * _SECONDS_PER_ARC * (len(graph.arcs[1]) + 100)
        self.seconds *= 1 if self.by_bridges else 4
        self._recent = np.zeros((2, 0))
        self._least_demand = float(graph.demands[graph.at_risk].min(initial=1))

    def at(self, shares: Floats, effort: float, rng: np.random.Generator) -> tuple[float, Floats]:
        graph, size, ramp = self._graph, math.ceil(_SCENARIOS * effort), self._ramp()
        drawn = np.repeat(np.arange(len(self._chances)), rng.multinomial(size, self._chances))
        weights = graph.scenarios.weights[drawn] / self._chances[drawn] / size
        taken, seed = shares[graph.option_decisions], rng.bit_generator.random_raw(1)
        losses, benefits = sample_effects(
            self._layout, self._damage, taken, drawn, weights, ramp, self.by_bridges, seed
        )
        if self._risk.kind == "cvar":
            latest = np.array([losses, weights * size])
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
