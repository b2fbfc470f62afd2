"""Where to draw each node: at its coordinates, or so that distances follow the number of hops."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from xor_smoo.network.model import Network

Floats = NDArray[np.float64]

_PAIRS = 150_000  # distances kept in the stress: more is tidier, and slower
_FEWEST_PIVOTS = 30
_ROUNDS = 100


def placed(network: Network) -> Network:
    """Give every node a position. Those stated are kept if at least half of the nodes have one."""
    positions = {node.position for node in network.nodes.values()}
    if None not in positions and len(positions) > 1:
        return network
    index = {name: i for i, name in enumerate(network.nodes)}
    ends = np.array([(index[link.start], index[link.end]) for link in network.links])
    joined = sparse.coo_array((np.ones(len(ends)), ends.T), shape=(len(index),) * 2).tocsr()
    adjacency = (joined + joined.T).sign()
    stated = np.array([node.position or (math.nan,) * 2 for node in network.nodes.values()])
    known = ~np.isnan(stated[:, 0])
    usable = 2 * known.sum() >= len(known) and np.ptp(stated[known], axis=0).any()
    places = _between_neighbours(adjacency, stated, known) if usable else _by_stress(adjacency)
    nodes = {
        name: replace(node, position=(x, y))
        for (name, node), (x, y) in zip(network.nodes.items(), places.tolist(), strict=True)
    }
    return replace(network, nodes=nodes, geographic=network.geographic and bool(usable))


def _between_neighbours(
    adjacency: sparse.csr_array, stated: Floats, known: NDArray[np.bool_]
) -> Floats:
    """Put each node that has no position at the mean of its neighbours."""
    centre, places = stated[known].mean(axis=0), stated.copy()
    rows = csgraph.laplacian(adjacency).tocsr()[~known]
    # A slight pull to the centre settles the parts in which no node has a position.
    system = rows[:, ~known] + 1e-6 * sparse.eye_array(rows.shape[0])
    offsets = linalg.spsolve(system.tocsc(), -(rows[:, known] @ (stated[known] - centre)))
    # A dead end would hide under its neighbour.
    nudge = np.ptp(stated[known], axis=0).max() / math.sqrt(len(known)) / 8
    places[~known] = centre + offsets + np.random.default_rng(0).normal(0, nudge, offsets.shape)
    return places


def _by_stress(adjacency: sparse.csr_array) -> Floats:
    """Start from pivot MDS, and lower the stress over the links and the distances to pivots."""
    n, rng = adjacency.shape[0], np.random.default_rng(0)
    pivots = rng.permutation(n)[: max(_PAIRS // n, _FEWEST_PIVOTS)]
    hops = csgraph.shortest_path(adjacency, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() * 0.75 + 1  # keeps islands close by

    squares = hops**2 - (hops**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    start = axes[:, :2] * np.sqrt(sizes[:2])
    z = (start[:, 0] + 1j * start[:, 1]) * hops.max() / (np.ptp(start[:, 0]) or 1)
    z += rng.normal(0, 0.1, n) + 1j * rng.normal(0, 0.1, n)  # parts nodes that are twins

    # A pivot stands for the nodes around it, unless it is so near that they are not beyond it.
    node, column = np.nonzero(hops > 1)
    length = hops[node, column]
    weight = np.minimum(n / len(pivots), length) / length**2
    near, neighbour = (adjacency - sparse.diags_array(adjacency.diagonal())).nonzero()
    node, other = np.append(node, near), np.append(pivots[column], neighbour)
    length, weight = (np.append(array, np.ones(len(near))) for array in (length, weight))
    weight /= np.bincount(node, weight, n)[node]
    for _ in range(_ROUNDS):
        apart = z[node] - z[other]
        pull = apart * (weight * (length / np.maximum(np.abs(apart), 1e-9) - 1))
        z += 0.9 * (np.bincount(node, pull.real, n) + 1j * np.bincount(node, pull.imag, n))
    return np.column_stack([z.real, z.imag])
