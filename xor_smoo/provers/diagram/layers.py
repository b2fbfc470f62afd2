"""A diagram as a product of matrices, each of which one decision picks.

Cut the diagram between two levels. The decisions above fix the chance of *reaching* each node at
the cut, those below fix each node's *value*, and the count is the inner product of the two. Nodes
whose reach is always in the same proportion share a coordinate. That leaves few of them even
where each term of an expectation has nodes of its own.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from xor_smoo.counting.bdd.graph import FLOOR, Diagram

Vector = NDArray[np.float64]

Transfer = tuple[list[int], list[Any]]
"""Decisions of which a plan takes one at most, and the sparse matrices with none and with each."""

_LOOK_BACK = 16  # layers over which a range of reach is traced: more are tighter, and slower
_LOOK_BACK_ENTRIES = 400_000  # of the matrices that this takes, for one cut
_ROUND_OFF = 1e-9  # by which the ranges are widened


@dataclass(frozen=True)
class Layer:
    """A `Transfer`, whose matrices turn the values below into those above.

    Whatever the decisions are, the reach above lies between `least` and `most`.
    """

    decisions: list[int]
    matrices: list[Any]
    least: Vector
    most: Vector


def layers(transfers: Iterable[Transfer]) -> Iterator[Layer]:
    """Yield the layers from the top down. Above them all, and below, is the single number 1."""
    above: list[Layer] = []
    least = most = np.ones(1)
    for decisions, matrices in transfers:
        above.append(Layer(decisions, matrices, least, most))
        wide = np.maximum(most * (1 + _ROUND_OFF), FLOOR)
        yield Layer(decisions, matrices, least * (1 - _ROUND_OFF), wide)
        least, most = _range_below(above)


def _range_below(above: list[Layer]) -> tuple[Vector, Vector]:
    """Bound the reach by letting each coordinate choose the decisions that suit it."""
    last = above[-1]
    least = reduce(np.minimum, (last.least @ matrix for matrix in last.matrices))
    most = reduce(np.maximum, (last.most @ matrix for matrix in last.matrices))
    if len(least) ** 2 > _LOOK_BACK_ENTRIES:
        return least, most
    low = high = np.eye(len(least))
    entries = 0
    for layer in above[: -_LOOK_BACK - 1 : -1]:
        if (entries := entries + len(layer.least) * len(least)) > _LOOK_BACK_ENTRIES:
            break
        low = reduce(np.minimum, (matrix @ low for matrix in layer.matrices))
        high = reduce(np.maximum, (matrix @ high for matrix in layer.matrices))
        least, most = np.maximum(least, layer.least @ low), np.minimum(most, layer.most @ high)
    return least, most


def diagram_transfers(diagram: Diagram) -> Iterator[Transfer]:
    """Yield each level's decision and matrices, and last those that pick the true leaf.

    A node's reach is a whole multiple of its coordinate's unit, so proportions are exact.
    """
    graph = diagram.graph
    children = (graph.low.tolist(), graph.high.tolist())
    denominator = math.lcm(*(share.denominator for share in diagram.shares))
    roots: Counter[int] = Counter()
    for root, share in zip(graph.roots.tolist(), diagram.shares, strict=True):
        roots[root] += int(share * denominator)
    cut = {node: (0, multiple) for node, multiple in roots.items() if node and multiple}
    units = [denominator]  # how many units of each coordinate make 1
    for level in reversed(range(len(graph.decisions))):
        inflows: defaultdict[int, Counter[tuple[int, int]]] = defaultdict(Counter)
        start = int(graph.starts[level])
        for node, (coordinate, multiple) in cut.items():
            for branch in (0, 1):
                if child := children[branch][node] if node >= start else node:
                    inflows[child][coordinate, branch] += multiple
        forms: dict[frozenset[tuple[tuple[int, int], int]], int] = {}
        cut, largest = {}, Counter[int]()
        for node, inflow in inflows.items():
            common = math.gcd(*inflow.values())
            form = frozenset((edge, multiple // common) for edge, multiple in inflow.items())
            coordinate = forms.setdefault(form, len(forms))
            cut[node], largest[coordinate] = (coordinate, common), max(largest[coordinate], common)
        edges = [
            (i, j, branch, max(multiple * largest[j] / units[i], FLOOR))
            for form, j in forms.items()
            for (i, branch), multiple in sorted(form)
        ]
        shape = (len(units), len(forms) or 1)
        swayed = bool(graph.decisions[level] >= 0)
        matrices = [transfer_matrix(edges, x, shape) for x in graph.chances[level, : 1 + swayed]]
        yield [int(graph.decisions[level])] * swayed, matrices
        units = [largest[j] for j in range(len(forms))] or [1]
    leaf = [(i, 0, 0, max(multiple / units[i], FLOOR)) for i, multiple in cut.values()]
    yield [], [transfer_matrix(leaf, np.ones(1), (len(units), 1))]


def transfer_matrix(
    edges: list[tuple[int, int, int, float]], chances: Vector, shape: tuple[int, int]
) -> Any:
    """Sum the edges (row, column, branch, multiple), each times the chance of its branch."""
    table = np.array(edges).reshape(-1, 4)
    rows, columns, branches = table[:, :3].T.astype(np.int32)
    return csr_array((floored(table[:, 3] * chances[branches]), (rows, columns)), shape=shape)


def floored(values: Vector) -> Vector:
    """Keep positive values from ever underflowing to 0."""
    values[(values > 0) & (values < FLOOR)] = FLOOR
    return values
