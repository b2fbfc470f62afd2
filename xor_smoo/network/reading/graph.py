"""A networkx graph as two tables, whose columns are its attributes."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xor_smoo.errors import InputError
from xor_smoo.formats.csv_table import Table, column_name
from xor_smoo.network.reading.sources import cell_text

if TYPE_CHECKING:
    import networkx as nx

START, END, NODE = "edge's start", "edge's end", "graph's node"
"""Headings that no attribute can have, since a column's name has no spaces."""


def graph_tables(graph: "nx.Graph") -> tuple[Table, Table]:
    """Return a row for each edge and a row for each node. Nodes go by their `str`."""
    for name, uses in Counter(map(str, graph)).items():
        if uses > 1:
            raise InputError(f"{uses} nodes of the graph are written {name!r}")
    name_of = {node: str(node) for node in graph}
    edges = []
    for start, end, stated in graph.edges(data=True):
        # OSMnx keeps the direction of an undirected edge in these two attributes.
        flipped = not graph.is_directed() and (stated.get("from"), stated.get("to")) == (end, start)
        flipped &= cell_text(stated.get("oneway")) == "True"
        ends = [name_of[node] for node in ((end, start) if flipped else (start, end))]
        edges.append((f"edge {start!r} to {end!r}", ends, stated))
    nodes = [(f"node {node!r}", [name_of[node]], stated) for node, stated in graph.nodes(data=True)]
    crs = graph.graph.get("crs")
    return _table("edges", (START, END), edges, crs), _table("nodes", (NODE,), nodes, crs)


def node_name(graph: "nx.Graph", node: Hashable) -> str:
    """Return the name of the graph's node that equals this one, however the two print."""
    return str(next((own for own in graph if own == node), node) if node in graph else node)


def _table(
    name: str,
    first: tuple[str, ...],
    records: Sequence[tuple[str, list[str], Mapping[Any, Any]]],
    crs: object,
) -> Table:
    keys = list(dict.fromkeys(k for *_, stated in records for k in stated if isinstance(k, str)))
    rows = {
        line: [*cells, *(cell_text(stated.get(key)) for key in keys)]
        for line, (_, cells, stated) in enumerate(records, start=1)
    }
    places = {line: record[0] for line, record in enumerate(records, start=1)}
    columns = (*first, *map(column_name, keys))
    system = None if crs is None else str(crs)
    return Table(Path(name), 0, columns, rows, typed=True, places=places, crs=system)
