"""The way in from Python."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import members
from xor_smoo.model.numbers import is_blank, plain, rational
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import Value
from xor_smoo.network.reading.graph import node_name
from xor_smoo.network.reading.sources import Source
from xor_smoo.network.stored import Study
from xor_smoo.network.tables import read_tables

if TYPE_CHECKING:
    import networkx as nx


def network_problem(
    links: "nx.Graph | Source",
    nodes: "Source | None" = None,
    *,
    source: Hashable | None = None,
    target: Hashable | None = None,
    budget: Value | None = None,
    options: "Source | None" = None,
    scenarios: "Source | None" = None,
    damage: "Source | None" = None,
    within: Value | None = None,
    risk: str | Iterable[str] = "mean",
    columns: Mapping[str, str] | None = None,
) -> Problem:
    """State which assets to harden, so that little demand is cut off from supply at little cost.

    Each table is a DataFrame, or the path of a CSV file, a workbook or a GIS layer.

    Parameters
    ----------
    links
        The table of links, or a networkx graph. Edges have the attributes `cost`, `failure` and
        `failure_hardened`, and nodes may have `supply` and `demand`.
    nodes
        The table of nodes that goes with one of links.
    source, target
        In place of supplies and demands: the loss is the probability that these are cut apart.
    budget
        The most that a plan may cost.
    options
        A table of treatments, of which a plan takes at most one for an asset.
    scenarios, damage
        A table of weighted events, and one of the assets' probabilities of failing in each.
    within
        The greatest total `length` of a path that serves a node.
    risk
        "mean", "exceed:X" or "cvar:LEVEL", or several of them.
    columns
        The heading for a role, where the tables leave a doubt: ``{"cost": "capex"}``.

    Returns
    -------
    Problem
        One decision for each asset that can be hardened, and for each option. It minimises each
        risk under each hazard, and then `cost`.
    """
    source, target, budget, within = (
        None if is_blank(value) else plain(value) for value in (source, target, budget, within)
    )
    if (source is None) != (target is None):
        raise InputError("give both a source and a target, or neither")
    is_graph = hasattr(links, "is_directed")
    if is_graph and nodes is not None:
        raise InputError("give either a networkx graph, or tables of links and nodes")
    if not is_graph and nodes is None and source is None:
        raise InputError("give a table of nodes, or a source and a target")
    if not isinstance(columns, Mapping | None):
        raise InputError('columns must be a dict of headings by role, such as {"cost": "capex"}')
    start, end = (node_name(links, node) if is_graph else str(node) for node in (source, target))
    reading = read_tables(
        links,
        nodes,
        options=options,
        scenarios=scenarios,
        damage=damage,
        between=None if source is None else (start, end),
        within=None if within is None else rational(within, "within"),
        headings={str(role): str(heading or "") for role, heading in (columns or {}).items()},
        note=warnings.warn,
    )
    risks = (risk,) if isinstance(risk, str) else members(risk, "risk")
    limit = None if budget is None else rational(budget, "budget")
    return Study(reading.network, limit, risks).problem()
