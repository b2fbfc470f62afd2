import networkx as nx
import pytest

from experiments.road.streets.graphml import read_graphml
from experiments.road.weather.rates import Seasonal


@pytest.fixture
def rates():
    return {
        "snow": Seasonal(summer=0.0, winter=0.3),
        "heat": Seasonal(summer=0.4, winter=0.01),
        "wind": Seasonal(summer=0.1, winter=0.2),
        "rain": Seasonal(summer=0.25, winter=0.15),
    }


@pytest.fixture
def streets_of(tmp_path):
    """Make streets of (from, to) pairs of small integers, which lie on a grid four wide."""

    def make(edges):
        graph = nx.MultiDiGraph(list(edges))
        for node in graph:
            graph.nodes[node].update(x=100.0 * (node % 4), y=100.0 * (node // 4))
        nx.write_graphml(graph, tmp_path / "streets.graphml")
        return read_graphml(tmp_path / "streets.graphml")

    return make
