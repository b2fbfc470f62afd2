"""The way in from Python."""

import warnings
from collections.abc import Hashable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value
from xor_smoo.network.graph import from_graph
from xor_smoo.network.problem import hardening_problem
from xor_smoo.network.tables import read_network

if TYPE_CHECKING:
    import networkx as nx


def network_problem(
    links: "nx.Graph | str | PathLike[str]",
    nodes: str | PathLike[str] | None = None,
    *,
    source: Hashable | None = None,
    target: Hashable | None = None,
    budget: Value | None = None,
) -> Problem:
    """State which links to harden, so that little demand is cut off from supply at little cost.

    Parameters
    ----------
    links
        A CSV file of links, or a networkx graph. Edges have the attributes `cost`, `failure` and
        `failure_hardened`, and nodes may have `supply` and `demand`.
    nodes
        The CSV file of nodes that goes with one of links.
    source, target
        In place of supplies and demands: the loss is the probability that these are cut apart.
    budget
        The most that a plan may cost.

    Returns
    -------
    Problem
        One decision for each link that can be hardened. It minimises `loss`, or `loss_X` for each
        of several hazards X, and `cost`.
    """
    if (source is None) != (target is None):
        raise InputError("give both a source and a target, or neither")
    between = None if source is None else (str(source), str(target))
    if isinstance(links, str | PathLike):
        if nodes is None and between is None:
            raise InputError("give a file of nodes, or a source and a target")
        nodes_file = None if nodes is None else Path(nodes)
        network = read_network(Path(links), nodes_file, between=between, note=warnings.warn)
    elif nodes is None and hasattr(links, "is_directed"):
        network = from_graph(links).between(*between) if between else from_graph(links)
    else:
        raise InputError("give either a networkx graph, or the paths of CSV files")
    return hardening_problem(network, budget)
