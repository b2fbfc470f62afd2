"""The supply problem: open routes so that goods can go many ways, at a low cost."""

from experiments.supply.network import Network
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count, Linear
from xor_smoo.model.problem import Problem


def supply_problem(network: Network) -> Problem:
    """Maximise the number of shipments, and minimise the length of the open routes."""
    from experiments.supply.counter import ShipmentCounter

    shipments = Count("shipments", shipment_formula(network), counter=ShipmentCounter(network))
    cost = Linear("cost", [network.distances[a][b] for a, b in network.routes])
    return Problem([f"{a + 1}-{b + 1}" for a, b in network.routes], [shipments, cost])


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
