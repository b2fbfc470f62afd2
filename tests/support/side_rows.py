"""Rows of the kinds that planners add, and a small network whose every plan has a known loss."""

from itertools import product

import networkx as nx
import numpy as np

from xor_smoo import Constraint, network_problem

KINDS = ("one of", "after", "together", "either", "apart", "knapsack", "balance")


def rows_of(kind, names, rng):
    """Return rows of one kind over disjoint pairs of the decisions, or over all of them."""
    names = rng.sample(list(names), len(names))
    if kind == "knapsack":
        uses = [{name: rng.randint(0, 9) for name in names} for _ in range(2)]
        return [Constraint(use, at_most=sum(use.values()) // 3) for use in uses]
    if kind == "balance":
        sides = {name: (-1) ** k for k, name in enumerate(names)}
        return [Constraint(sides, at_least=-1, at_most=1)]
    sign, limits = {
        "one of": (1, {"equals": 1}),
        "after": (-1, {"at_most": 0}),
        "together": (-1, {"equals": 0}),
        "either": (1, {"at_least": 1}),
        "apart": (1, {"at_most": 1}),
    }[kind]
    pairs = zip(names[::2], names[1::2], strict=False)
    return [Constraint({a: 1, b: sign}, **limits) for a, b in pairs]


def small_network(rng, failure):
    """Return a problem on ten links, and the loss and the cost of each of its plans."""
    graph = nx.random_labeled_tree(8, seed=rng.randrange(10**6))
    graph.add_edges_from(rng.sample(list(nx.non_edges(graph)), 3))
    nx.set_node_attributes(graph, {v: {"supply": v == 0, "demand": v} for v in graph})
    for number, edge in enumerate(graph.edges):
        plain = failure * rng.uniform(0.3, 1)
        figures = {"cost": rng.randint(1, 9), "failure": plain, "failure_hardened": plain / 10}
        graph.edges[edge].update(name=f"link{number}", **figures)
    problem, states = network_problem(graph), np.array(list(product((0, 1), repeat=10)))
    edges = sorted(graph.edges, key=lambda edge: problem.decisions.index(graph.edges[edge]["name"]))
    plain, costs = (np.array([graph.edges[e][key] for e in edges]) for key in ("failure", "cost"))

    def lost(state):
        left = nx.restricted_view(
            graph, [], [e for e, down in zip(edges, state, strict=True) if down]
        )
        return sum(graph) - sum(nx.node_connected_component(left, 0))

    losses = np.array([lost(state) for state in states])
    chances = (np.where(plan, plain / 10, plain) for plan in states)
    means = (np.where(states, p, 1 - p).prod(axis=1) @ losses for p in chances)
    plans = (bytes(plan.tolist()) for plan in states)
    return problem, dict(zip(plans, zip(means, states @ costs, strict=True), strict=True))
