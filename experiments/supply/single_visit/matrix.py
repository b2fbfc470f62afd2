"""A single-visit shipment as a perfect matching of senders to receivers.

Every city but the demander sends to one city, and every city but the supplier receives from one.
A hub that is not visited sends to itself. That makes a path, and any cycles apart from it.
"""

import numpy as np
from numpy.typing import NDArray

from experiments.supply.network import Network
from xor_smoo.model.formula import Formula, Row

IDLE = -1
"""Stands for the route of a hub to itself, which is always open and costs nothing."""


def route_matrix(network: Network) -> NDArray[np.int64]:
    """Return the position among the decisions of the route from each sender to each receiver."""
    size = len(network.distances)
    routes = np.full((size, size), IDLE, dtype=np.int64)
    routes[~np.eye(size, dtype=np.bool_)] = np.arange(len(network.routes))
    return np.delete(np.delete(routes, network.target, axis=0), network.source, axis=1)


def single_visit_formula(network: Network) -> Formula:
    """Return the MIP encoding, an assignment problem on open routes; `to_cnf` gives the CNF."""
    n, routes = len(network.routes), route_matrix(network)
    used = n + 1 + np.arange(routes.size).reshape(routes.shape)
    pairs = zip(used.ravel().tolist(), routes.ravel().tolist(), strict=True)
    only_if_open = tuple((-y, route + 1) for y, route in pairs if route != IDLE)
    lines = np.vstack((used, used.T))
    once = tuple(Row(tuple((int(y), 1) for y in line), 1, 1) for line in lines)
    return Formula(n, n + used.size, tuple(used.ravel().tolist()), only_if_open, rows=once)
