"""Read a network from a networkx graph, whose attributes are named as the files' columns are."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from xor_smoo.errors import InputError
from xor_smoo.model.numbers import rational
from xor_smoo.network.columns import LINK_ROLES, NODE_ROLES, hazards_of, in_percent, roles_of
from xor_smoo.network.model import Link, Network, Node, Number, all_named, stated_link

if TYPE_CHECKING:
    import networkx as nx

Attributes = Mapping[Any, Any]


def from_graph(graph: "nx.Graph") -> Network:
    """Each edge is a link, which is one-way if the graph is directed. Nodes go by their `str`."""
    for name, uses in Counter(map(str, graph)).items():
        if uses > 1:
            raise InputError(f"{uses} nodes of the graph are written {name!r}")
    keys = _keys(attributes for _, _, attributes in graph.edges(data=True))
    roles, hazards = roles_of(keys, LINK_ROLES), hazards_of(keys)
    # In a street graph `name` is the street's, which many edges share: it then names no decision.
    names = [str(name) for *_, name in graph.edges(data=roles.get("name", "")) if name is not None]
    if len(set(names)) < len(names):
        del roles["name"]

    def link(start: object, end: object, stated: Attributes) -> Link:
        name = stated.get(roles.get("name"))
        one_way, two_way, hardenable = (
            _flag(stated, roles.get(role)) for role in ("one_way", "two_way", "hardenable")
        )
        if not graph.is_directed() and (one_way or two_way is False):
            raise InputError("an undirected graph keeps no direction; use a DiGraph")
        # OSMnx marks both edges of a two-way street as not one-way.
        two_way = two_way or (one_way is False and not graph.has_edge(end, start))
        return stated_link(
            (str(start), str(end)),
            None if name is None else str(name),
            _number(stated, roles.get("cost")),
            {h.plain: (_number(stated, h.plain), _number(stated, h.hardened)) for h in hazards},
            one_way=graph.is_directed() and not two_way,
            hardenable=hardenable,
        )

    links = []
    for start, end, attributes in graph.edges(data=True):
        try:
            links.append(link(start, end, attributes))
        except InputError as error:
            raise InputError(f"edge {start!r} to {end!r}: {error}") from None
    return Network(tuple(all_named(links)), _nodes(graph), tuple(h.name for h in hazards))


def _nodes(graph: "nx.Graph") -> dict[str, Node]:
    roles = roles_of(_keys(attributes for _, attributes in graph.nodes(data=True)), NODE_ROLES)
    nodes = {}
    for node, stated in graph.nodes(data=True):
        try:
            supply, demand = (_number(stated, roles.get(r)) or 0 for r in ("supply", "demand"))
            nodes[str(node)] = Node.stated(supply, demand, None, None)
        except InputError as error:
            raise InputError(f"node {node!r}: {error}") from None
    return nodes


def _keys(records: Iterable[Attributes]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record if isinstance(key, str)))


def _flag(stated: Attributes, key: str | None) -> bool | None:
    if (value := _number(stated, key)) not in (None, 0, 1):
        raise InputError(f"{key} is {stated[key]!r}, not True or False")
    return None if value is None else bool(value)


def _number(stated: Attributes, key: str | None) -> Number | None:
    value = stated.get(key)
    if key is None or value is None or value != value:  # pandas gives NaN for a blank
        return None
    if value in (False, True):  # NumPy's too, which are not numbers
        value = int(value)
    try:
        return Fraction(rational(value), 100 if in_percent(key) else 1)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
