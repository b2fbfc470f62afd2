"""The exact counter for a narrow undirected network, by the frontier method.

Links are taken in an order that keeps few nodes half done. A state says which of those are joined,
and which are supplied. The states and their transitions do not depend on the probabilities, so
they are built once, and scoring a plan is one pass over them.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from xor_smoo.counting.graph.frontier_kernels import Transitions, build, carry_demand
from xor_smoo.counting.graph.frontier_order import Steps, ordered_steps
from xor_smoo.counting.graph.outages import failure_under
from xor_smoo.counting.protocol import Scorer, flips_one_by_one
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score, settled
from xor_smoo.structure.reachability import Floats, Reachability

_STATES_PER_SECOND, _MOST_STATES = 4e6, 2e7  # nominal, to build them; and in all
_SECONDS_PER_STATE = 1.5e-8  # nominal, to score a plan
_MOST_LINKS, _MOST_SCENARIOS = 3000, 64
_MOST_LAYERED_LINKS, _MOST_LAYERED_STATES = 500, 20_000
_STARTS = 12  # nodes from which an order is tried
_FLIP_SECONDS = 0.05


class Frontier(Scorer):
    name, flip_cost = "frontier", 1.0

    def __init__(self, graph: Reachability, steps: Steps, transitions: Transitions) -> None:
        self.graph, self.steps, self.transitions = graph, steps, transitions
        self._figures = np.array([graph.failure_in(s) for s in range(len(graph.scenarios.weights))])
        self.loads = graph.demands[steps.nodes] * steps.entering
        lonely = ~graph.supplies
        lonely[steps.nodes] = False
        self.always_lost = float(graph.demands[lonely].sum())
        self.states = len(transitions.targets)
        self.seconds_per_plan = self.states * len(self._figures) * _SECONDS_PER_STATE

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        failure = failure_under(self.graph, self._figures, decision)
        losses = [carry_demand(self.steps, self.transitions, row, self.loads)[0] for row in failure]
        weights = self.graph.scenarios.weights
        return Score(settled(float((np.array(losses) + self.always_lost) @ weights)))

    def flips(self, decision: Decision, accuracy: Accuracy) -> Floats | None:
        quick = len(decision) * self.seconds_per_plan < _FLIP_SECONDS
        return flips_one_by_one(self, decision, accuracy) if quick else None


class ExactWhenFinal(Scorer):
    """Samples for rough scores, and gives final ones exactly as far as the time allows."""

    name, exact, coupled = Frontier.name, False, True

    def __init__(self, frontier: Frontier, sampler: Scorer) -> None:
        self._frontier, self._sampler, self._used = frontier, sampler, set[str]()

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return self.count_many([decision], accuracy)[0]

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        affordable = min(max(self.seconds / self._frontier.seconds_per_plan, 1), len(decisions))
        exact = 0 if accuracy.rough else int(affordable)
        self._sampler.seconds, scores = self.seconds / 2, []
        for counter, plans in (
            (self._frontier, decisions[:exact]),
            (self._sampler, decisions[exact:]),
        ):
            scores += counter.count_many(plans, accuracy) if plans else []
            self._used |= counter.used if plans else set()
        return scores

    @property
    def used(self) -> set[str]:
        return self._used


def declines(graph: Reachability) -> str | None:
    """Return the reason why the method does not apply to a network, if there is one."""
    if graph.one_way.any() or graph.may_fail[graph.links : graph.assets].any():
        return "the network has one-way links or failing nodes"
    if graph.limit < np.inf:
        return "trips have a limit"
    if graph.links > _MOST_LINKS or len(graph.scenarios.weights) > _MOST_SCENARIOS:
        return "the network has too many links or scenarios"
    return None


@lru_cache(maxsize=8)
def layered_frontier(graph: Reachability) -> Frontier | None:
    """Return the counter if its states are few, and one decision at most sways each link."""
    plain = len(graph.scenarios.weights) == 1 and np.diff(graph.first_option).max() <= 1
    if not plain or declines(graph) or graph.links > _MOST_LAYERED_LINKS:
        return None
    return build_frontier(graph, _MOST_LAYERED_STATES / _STATES_PER_SECOND)


def build_frontier(graph: Reachability, seconds: float) -> Frontier | None:
    """Return the counter, or None if its states would take more than about `seconds` to build."""
    orders = (ordered_steps(graph.arcs, graph.supplies, start) for start in _starts(graph))
    steps, states = min(orders, key=lambda order: order[1])
    most = min(seconds * _STATES_PER_SECOND, _MOST_STATES)
    if states > 30 * most or not len(steps.links):
        return None
    transitions = build(steps, np.zeros(graph.nodes, np.bool_), int(most))
    return Frontier(graph, steps, transitions) if len(transitions.targets) else None


def _starts(graph: Reachability) -> list[int]:
    """Return the supplies, and other nodes of low degree from all over the network."""
    degrees = np.diff(graph.arcs[0])
    edge = np.flatnonzero(degrees <= np.quantile(degrees, 0.05))
    spread = edge[np.linspace(0, len(edge) - 1, _STARTS).astype(int)]
    return list(dict.fromkeys([*np.flatnonzero(graph.supplies)[:2].tolist(), *spread.tolist()]))
