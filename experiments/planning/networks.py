"""Networks with supplies and demands."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from random import Random

import networkx as nx

from experiments.planning.clauses import draw_cost
from experiments.planning.shapes import power_graph, street_graph
from xor_smoo.formats.text import write_atomically
from xor_smoo.network.model import Failure, Link, Network, Node


def power_grid(links: int, rng: Random) -> Network:
    """Every line costs 1 and survives with 0.4, or 0.875 if hardened. Each consumer asks for 1."""
    graph = power_graph(links, rng)
    failure = Failure(Fraction(3, 5), Fraction(1, 8))
    lines = (Link(f"{a}-{b}", str(a), str(b), 1, (failure,)) for a, b in graph.edges)
    return Network(tuple(lines), _nodes(graph, rng, 0.07, 0.3, lambda: 1))


def city(links: int, rng: Random) -> Network:
    """Streets with drawn costs, failure probabilities and demands, and a few depots."""
    graph = street_graph(links, rng)

    def street(a: int, b: int) -> Link:
        failure = Failure(Fraction(rng.randint(10, 50), 100), Fraction(3, 100))
        return Link(f"{a}-{b}", str(a), str(b), draw_cost(rng), (failure,))

    streets = tuple(street(a, b) for a, b in graph.edges)
    return Network(streets, _nodes(graph, rng, 0.01, 0.25, lambda: rng.randint(1, 5)))


def write_tables(network: Network, folder: Path) -> tuple[Path, Path]:
    """Write a generated network as links.csv and nodes.csv, for `xor-smoo network`."""
    links = ["from,to,cost,failure,failure_hardened"]
    for link in network.links:
        chances = f"{float(link.failures[0].plain)},{float(link.failures[0].hardened)}"
        links.append(f"{link.start},{link.end},{link.cost},{chances}")
    nodes = ["node,supply,demand,x,y"]
    for name, node in network.nodes.items():
        nodes.append(
            ",".join(map(str, (name, +node.supplies, node.demand, *(node.position or ()))))
        )
    paths = folder / "links.csv", folder / "nodes.csv"
    for path, lines in zip(paths, (links, nodes), strict=True):
        write_atomically(path, "\n".join(lines) + "\n")
    return paths


def _nodes(
    graph: nx.Graph, rng: Random, supplying: float, demanding: float, demand: Callable[[], int]
) -> dict[str, Node]:
    """Give these shares of the nodes a supply and a demand, and at least one node each."""
    supplies, demands = (max(round(share * len(graph)), 1) for share in (supplying, demanding))
    rank = {node: i for i, node in enumerate(rng.sample(list(graph), len(graph)))}
    return {
        str(node): Node(
            rank[node] < supplies,
            demand() if supplies <= rank[node] < supplies + demands else 0,
            position,
        )
        for node, position in graph.nodes(data="position")
    }
