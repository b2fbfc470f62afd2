"""The supply problem: open routes so that goods can go many ways, at a low cost."""

from typing import Literal, get_args

from experiments.supply.network import Network
from xor_smoo.errors import InputError
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem

Shipments = Literal["flows", "single-visit"]
"""Two readings of a shipment: any flow of one unit, or one that passes each city at most once."""


def supply_problem(network: Network, shipments: Shipments = "flows") -> Problem:
    """Maximise the number of shipments, and minimise the length of the open routes."""
    if shipments not in get_args(Shipments):
        raise InputError(f"shipments must be {' or '.join(get_args(Shipments))}, not {shipments!r}")
    count = _flows(network) if shipments == "flows" else _single_visits(network)
    cost = Linear("cost", [network.distances[a][b] for a, b in network.routes])
    return Problem([f"{a + 1}-{b + 1}" for a, b in network.routes], [count, cost])


def _flows(network: Network) -> Count:
    from experiments.supply.counter import ShipmentCounter

    return Count("shipments", shipment_formula(network), counter=ShipmentCounter(network))


def _single_visits(network: Network) -> Count:
    from experiments.supply.single_visit.bregman import BregmanBound
    from experiments.supply.single_visit.matrix import single_visit_formula
    from experiments.supply.single_visit.permanent import MOST_CITIES, PermanentCounter

    counter = PermanentCounter(network) if len(network.distances) <= MOST_CITIES else None
    formula, bound = single_visit_formula(network), BregmanBound(network)
    return Count("shipments", formula, counter=counter, bound=bound)


def shipment_formula(network: Network) -> Formula:
    """Return the MIP encoding of a shipment; `to_cnf` turns it into the CNF encoding.

    A shipment is a 0/1 flow of net value 1 on open routes, cycles included.
    """
    n = len(network.routes)
    flows = range(n + 1, 2 * n + 1)
    terms: list[list[tuple[int, int]]] = [[] for _ in network.distances]
    for flow, (a, b) in zip(flows, network.routes, strict=True):
        terms[a].append((flow, 1))
        terms[b].append((flow, -1))
    only_if_open = tuple((-flow, flow - n) for flow in flows)
    balanced = tuple(
        Row(tuple(city), net, net) for city, net in zip(terms, network.balances, strict=True)
    )
    return Formula(n, 2 * n, tuple(flows), only_if_open, rows=balanced)
