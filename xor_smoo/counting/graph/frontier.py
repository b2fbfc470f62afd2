"""The exact counter for a narrow network, by the frontier method.

Links are taken in an order that keeps few nodes half done. A state says which of those are joined,
and which are supplied. The states and their transitions do not depend on the probabilities, so
they are built once, and scoring a plan is one pass over them.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise, permutations

import numpy as np

from xor_smoo.counting.graph.frontier_kernels import Transitions, build, carry_demand, loss_slopes
from xor_smoo.counting.graph.frontier_order import Steps, ordered_steps, with_failing_nodes
from xor_smoo.counting.graph.outages import failure_under
from xor_smoo.counting.protocol import Scorer
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score, settled
from xor_smoo.structure.directions import directions_matter
from xor_smoo.structure.reachability import Floats, Reachability

_STATES_PER_SECOND, _MOST_STATES = 4e6, 2e7  # nominal, to build them; and in all
_SECONDS_PER_STATE = 1.5e-8  # nominal, to score a plan
_MOST_LINKS, _MOST_SCENARIOS = 3000, 64
_MOST_LAYERED_LINKS, _MOST_LAYERED_STATES = 500, 20_000
_STARTS = 12  # nodes from which an order is tried

SCORES_PER_GRADIENT = 4
"""What the slopes of all assets cost."""


class Frontier(Scorer):
    name = "frontier"

    def __init__(self, graph: Reachability, steps: Steps, transitions: Transitions) -> None:
        self.frontier, self.graph, self.steps, self.transitions = self, graph, steps, transitions
        self.figures = np.array([graph.failure_in(s) for s in range(len(graph.scenarios.weights))])
        self.loads = graph.demands[steps.nodes] * steps.entering
        lonely = ~graph.supplies
        lonely[steps.nodes] = False
        self.always_lost = float(graph.demands[lonely].sum())
        self.states = len(transitions.targets)
        self.seconds_per_plan = self.states * len(self.figures) * _SECONDS_PER_STATE
        self.flip_cost = SCORES_PER_GRADIENT / graph.decisions
        alike = (range(*ends) for ends in pairwise(graph.first_option.tolist()))
        pairs = [pair for options in alike for pair in permutations(options, 2)]
        self._rivals = np.array(pairs, np.int64).reshape(-1, 2).T

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        failure = failure_under(self.graph, self.figures, decision)
        parts = self.steps, self.transitions
        losses = [carry_demand(*parts, row, self.loads, False)[0] for row in failure]
        weights = self.graph.scenarios.weights
        return Score(settled(float((np.array(losses) + self.always_lost) @ weights)))

    def flips(self, decision: Decision, accuracy: Accuracy) -> Floats | None:
        """The loss is linear in each asset's chance of failure, so its slopes give every flip."""
        graph, owners = self.graph, self.graph.option_assets
        failure = failure_under(graph, self.figures, decision)
        loss, slopes = self.slopes(failure)
        taken = np.frombuffer(decision, np.bool_)[graph.option_decisions]
        options, without = self.figures[:, graph.assets :], self.figures[:, owners]
        mine, theirs = self._rivals[:, taken[self._rivals[1]]]
        np.minimum.at(without.T, mine, options.T[theirs])
        shifts = np.where(taken, without, np.minimum(without, options)) - failure[:, owners]
        changes = (shifts * slopes[:, owners]).sum(axis=0)
        values = loss + np.bincount(graph.option_decisions, changes, graph.decisions)
        logs: Floats = np.log2(values, out=np.full(len(values), -np.inf), where=values > 0)
        return logs

    def slopes(self, failure: Floats) -> tuple[float, Floats]:
        """Return the loss, and its derivative by each asset's failure in each scenario."""
        losses, slopes = np.zeros(len(failure)), np.zeros_like(failure)
        for scenario, row in enumerate(failure):
            parts = self.steps, self.transitions, row, self.loads
            losses[scenario], _, _, masses = carry_demand(*parts, True)
            slopes[scenario] = loss_slopes(*parts, masses)
        weights = self.graph.scenarios.weights
        return float((losses + self.always_lost) @ weights), slopes * weights[:, None]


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
    if graph.limit < np.inf:
        return "trips have a limit"
    if graph.links > _MOST_LINKS or len(graph.scenarios.weights) > _MOST_SCENARIOS:
        return "the network has too many links or scenarios"
    if directions_matter(graph):
        return "a one-way link may bar a way that would serve some demand"
    return None


@lru_cache(maxsize=8)
def layered_frontier(graph: Reachability) -> Frontier | None:
    """Return the counter if its states, in all scenarios, are few enough for a prover's layers."""
    if graph.links > _MOST_LAYERED_LINKS or declines(graph):
        return None
    states = _MOST_LAYERED_STATES / len(graph.scenarios.weights) ** 0.5
    return build_frontier(graph, states / _STATES_PER_SECOND)


def build_frontier(graph: Reachability, seconds: float) -> Frontier | None:
    """Return the counter, or None if its states would take more than about `seconds` to build."""
    two_way = replace(graph, one_way=np.zeros_like(graph.one_way))
    failing = graph.may_fail[graph.links : graph.assets]
    sure = graph.supplies & ~failing
    orders = (ordered_steps(two_way.arcs, sure, start) for start in _starts(two_way))
    steps, states = min(orders, key=lambda order: order[1])
    most = min(seconds * _STATES_PER_SECOND, _MOST_STATES)
    if states > 30 * most or not len(steps.assets):
        return None
    assets = {node: graph.links + node for node in np.flatnonzero(failing).tolist()}
    steps = with_failing_nodes(steps, assets, graph.supplies)
    transitions = build(steps, np.zeros(graph.nodes, np.bool_), int(most))
    return Frontier(graph, steps, transitions) if len(transitions.targets) else None


def _starts(graph: Reachability) -> list[int]:
    """Return the supplies, and other nodes of low degree from all over the network."""
    degrees = np.diff(graph.arcs[0])
    edge = np.flatnonzero(degrees <= np.quantile(degrees, 0.05))
    spread = edge[np.linspace(0, len(edge) - 1, _STARTS).astype(int)]
    return list(dict.fromkeys([*np.flatnonzero(graph.supplies)[:2].tolist(), *spread.tolist()]))
