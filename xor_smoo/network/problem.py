"""A network as an ordinary Problem: the demand that is cut off, against the cost of a plan."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from xor_smoo.errors import InputError
from xor_smoo.model.numbers import rational
from xor_smoo.model.objectives import Constraint, Count, Linear
from xor_smoo.model.origin import deferred
from xor_smoo.model.problem import Problem
from xor_smoo.model.risk import Risk
from xor_smoo.model.sparse import Sparse
from xor_smoo.model.values import Value, show
from xor_smoo.network.model import Network, Scenarios
from xor_smoo.structure.reachability import Reachability, ScenarioTable

_NAMES = {"mean": "loss", "exceed": "exceedance", "cvar": "cvar"}
_ROUND_OFF = 1e-12  # so that lengths of 0.1 and 0.2 are within 0.3


def hardening_problem(
    network: Network, budget: Value | None = None, risks: Sequence[str] = ("mean",)
) -> Problem:
    """Minimise each risk under each hazard, and then the cost, which may be at most `budget`."""
    if not any(node.supplies for node in network.nodes.values()):
        raise InputError("no node has a supply above 0")
    graphs = [reachability_of(network, hazard) for hazard in range(len(network.hazards))]
    if not any(len(graph.at_risk) for graph in graphs):
        raise InputError("no node without a supply has a demand above 0, so nothing can be lost")
    if not network.decisions:
        raise InputError("no link can be hardened: none has both a cost and a failure_hardened")
    for name, uses in Counter(decision.name for decision in network.decisions).items():
        if uses > 1:
            raise InputError(f"a link and a node are both called {name!r}; rename one of them")
    if budget is not None and rational(budget) < 0:
        raise InputError(f"the budget {show(budget)} is negative")
    costs = [decision.option.cost for decision in network.decisions]
    limits = [] if budget is None else [Constraint(costs, at_most=budget)]
    return Problem(
        [decision.name for decision in network.decisions],
        [*_losses(network.hazards, graphs, risks), Linear("cost", costs)],
        [*limits, *_one_option_each(network)],
    )


def reachability_of(network: Network, hazard: int) -> Reachability:
    """Return the network under one hazard, in arrays."""
    number = {name: index for index, name in enumerate(network.nodes)}
    links, nodes, figures = network.links, network.nodes.values(), network.figures(hazard)
    graph = Reachability(
        decisions=len(network.decisions),
        supplies=np.array([node.supplies for node in nodes], np.bool_),
        demands=np.array([node.demand for node in nodes], np.float64),
        tails=np.array([number[link.start] for link in links], np.int64),
        heads=np.array([number[link.end] for link in links], np.int64),
        one_way=np.array([link.one_way for link in links], np.bool_),
        lengths=np.array([link.length for link in links], np.float64),
        option_assets=np.array([decision.asset for decision in network.decisions], np.int64),
        option_decisions=np.arange(len(network.decisions)),
        failure=np.array(figures, np.float64),
        limit=math.inf if network.within is None else float(network.within) * (1 + _ROUND_OFF),
        table=_table(network, network.scenarios[hazard]) if network.scenarios else None,
        stated=(
            tuple(figure.as_integer_ratio() for figure in figures),
            tuple(node.demand.as_integer_ratio() for node in nodes),
        ),
    )
    for option in np.flatnonzero(graph.harmful_options).tolist():
        raise InputError(f"{network.decisions[option].name!r} makes its asset fail more often")
    return graph


def _table(network: Network, scenarios: Scenarios) -> ScenarioTable:
    """Sort the entries by scenario and asset, and leave out the scenarios of weight 0."""
    weights = np.array(scenarios.weights, np.float64)
    if not weights.any():
        raise InputError("no scenario has a weight above 0")
    owners = np.array([*range(len(network.assets)), *(d.asset for d in network.decisions)])
    order = np.lexsort((scenarios.columns, owners[scenarios.columns], scenarios.rows))
    order = order[weights[scenarios.rows[order]] > 0]
    first_entry = np.searchsorted(scenarios.rows[order], [*np.flatnonzero(weights), len(weights)])
    states = scenarios.columns[order].astype(np.int64)
    return ScenarioTable(weights[weights > 0], first_entry, states, scenarios.failures[order])


def _losses(
    hazards: Sequence[str], graphs: Sequence[Reachability], risks: Sequence[str]
) -> Iterator[Count]:
    """Name an objective for its risk, and for its level and hazard where there are several."""
    measures = list(dict.fromkeys(map(Risk.parse, [risks] if isinstance(risks, str) else risks)))
    for risk in measures or [Risk()]:
        several = sum(other.kind == risk.kind for other in measures) > 1
        level = str(risk).partition(":")[2] if several else ""
        for hazard, graph in zip(hazards, graphs, strict=True):
            words = _NAMES[risk.kind], level, hazard if len(hazards) > 1 else ""
            name = "_".join(filter(None, words))
            risk.check_weight(graph.total_weight, name)
            formula, factors, rewards = deferred(graph)
            yield Count(name, formula, factors, sense="min", rewards=rewards, risk=str(risk))


def _one_option_each(network: Network) -> Iterator[Constraint]:
    for _, options in groupby(enumerate(network.decisions, 1), lambda pair: pair[1].asset):
        if len(terms := tuple((v, 1) for v, _ in options)) > 1:
            yield Constraint(Sparse(len(network.decisions), terms), at_most=1)
