"""A network's sampled gradient, from single scenarios and from blocks, against enumeration."""

import math
from itertools import product
from random import Random

import networkx as nx
import numpy as np
import pytest

from xor_smoo import network_problem
from xor_smoo.search.gradients import network
from xor_smoo.structure import structure_of


def random_network(seed, *, directed):
    rng, graph = Random(seed), nx.gnm_random_graph(6, 9, seed, directed)
    for number, (a, b) in enumerate(graph.edges):
        chances = {"failure": rng.uniform(0.2, 0.6), "failure_hardened": rng.choice((0, 0.1))}
        graph.edges[a, b].update(name=f"link{number}", cost=1, **chances)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    supplies = sorted(graph, key=lambda node: -len(graph[node]))[: 1 + seed % 2]
    for node in graph:
        supply = node in supplies
        graph.nodes[node].update(supply=int(supply), demand=0 if supply else rng.randint(1, 4))
    return graph


def enumerated(graph, shares):
    """Return the expected loss of a fractional plan, and its derivative in each link's share."""
    edges = list(graph.edges(data=True))
    spared = np.array([link["failure"] - link["failure_hardened"] for *_, link in edges])
    failure = np.array([link["failure"] for *_, link in edges]) - shares * spared
    loss, slopes = 0.0, np.zeros(len(edges))
    for state in product((False, True), repeat=len(edges)):
        down = [(a, b) for (a, b, _), works in zip(edges, state, strict=True) if not works]
        supplies = [node for node, supply in graph.nodes(data="supply") if supply]
        layers = nx.bfs_layers(nx.restricted_view(graph, [], down), supplies)
        served = {node for layer in layers for node in layer}
        lost = sum(demand for node, demand in graph.nodes(data="demand") if node not in served)
        chances = np.where(state, 1 - failure, failure)
        loss += lost * math.prod(chances)
        slopes += lost * math.prod(chances) * np.where(state, spared, -spared) / chances
    return loss, slopes


def sampled(graph, shares, effort):
    problem = network_problem(graph)
    structure = structure_of(problem.objectives[0])
    order = [problem.decisions.index(name) for *_, name in graph.edges(data="name")]
    gradient = network.NetworkGradient(structure.reachability, structure.risk)
    loss, slopes = gradient.at(shares[np.argsort(order)], effort, np.random.default_rng(0))
    return loss, slopes[order]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("unused", ["sample_effects", "sample_repairs"])
def test_either_estimate_is_unbiased(monkeypatch, directed, unused):
    monkeypatch.setattr(network, unused, None)
    if unused == "sample_repairs":
        monkeypatch.setattr(network, "_LEAST_SPEED_UP", math.inf)
    for seed in range(4):
        graph = random_network(seed, directed=directed)
        shares = np.random.default_rng(seed).uniform(0, 0.9, graph.number_of_edges())
        (loss, slopes), (true_loss, true_slopes) = (
            sampled(graph, shares, 10**4),
            enumerated(graph, shares),
        )
        assert loss == pytest.approx(true_loss, rel=0.02)
        assert slopes == pytest.approx(true_slopes, abs=0.03 * np.abs(true_slopes).max())


def test_a_link_that_can_no_longer_fail_still_shows_its_worth():
    graph = nx.path_graph(2)
    graph.edges[0, 1].update(name="main", cost=1, failure=0.4, failure_hardened=0)
    nx.set_node_attributes(graph, {0: {"supply": 1, "demand": 0}, 1: {"supply": 0, "demand": 5}})
    assert sampled(graph, np.ones(1), 100)[1] == pytest.approx([-0.4 * 5], rel=0.05)


def test_blocks_are_given_up_where_many_demands_share_one_outage(monkeypatch):
    graph, losses = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30)), []
    for number, edge in enumerate(graph.edges):
        chances = {"failure": 0.3, "failure_hardened": 0.03}
        graph.edges[edge].update(name=f"link{number}", cost=1, **chances)
    graph.add_edge(900, 435, name="main", cost=1, failure=0.5, failure_hardened=0.1)
    nx.set_node_attributes(graph, {v: {"supply": v // 900, "demand": 1 - v // 900} for v in graph})

    def recorded(*arguments, real=network.sample_repairs):
        losses.append((reply := real(*arguments))[0])
        return reply

    monkeypatch.setattr(network, "sample_repairs", recorded)
    loss, slopes = sampled(graph, np.zeros(graph.number_of_edges()), 50)
    assert np.isnan(losses).tolist() == [True]
    assert loss == pytest.approx(460, rel=0.1)
    assert slopes.min() == pytest.approx(-0.4 * 880, rel=0.1)
