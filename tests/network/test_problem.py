"""The Problem of a network means what the network does."""

import math
import random
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from pysat.solvers import Solver

from xor_smoo import InputError, network_problem


def random_graph(rng):
    graph = rng.choice([nx.MultiGraph, nx.MultiDiGraph])()
    graph.add_node(0, supply=1)
    graph.add_node(1, demand=2.5)
    for node in (2, 3):
        graph.add_node(node, supply=rng.random() < 0.2 and 7, demand=rng.randrange(3))
    for _ in range(4):
        hardened, plain = sorted(rng.choice([0, 0.1, 0.25, 0.6, 1]) for _ in range(2))
        cost = rng.choice([None, 0, 1.5]) if graph.edges else 3
        ends = rng.randrange(4), rng.randrange(4)
        graph.add_edge(*ends, cost=cost, failure=plain, failure_hardened=hardened)
    return graph


def loss_by_paths(graph, decision):
    """Go through every set of working links, and search it."""
    chosen = iter(decision)
    edges = list(graph.edges(data=True))
    fails = [
        e["failure_hardened" if e["cost"] is not None and next(chosen) else "failure"]
        for *_, e in edges
    ]
    total = 0
    for works in product((0, 1), repeat=len(edges)):
        left = type(graph)()
        left.add_nodes_from(graph)
        left.add_edges_from(edge[:2] for edge, up in zip(edges, works, strict=True) if up)
        supplies = {node for node, supply in graph.nodes(data="supply") if supply}
        fed = supplies.union(*(nx.descendants(left, node) for node in supplies))
        lost = sum(d for node, d in graph.nodes(data="demand", default=0) if node not in fed)
        total += lost * math.prod(1 - p if up else p for p, up in zip(fails, works, strict=True))
    return total


def loss_by_formula(count, decision):
    """Go through every scenario, and ask a SAT solver about each term."""
    fixed = [v if on else -v for v, on in enumerate(decision, start=1)]
    total = 0
    with Solver(bootstrap_with=count.formula.clauses) as solver:
        for entries in product(*(factor.entries() for factor in count.factors)):
            given = fixed + [literal for cube, _ in entries for literal in cube]
            lost = sum(r for literal, r in count.rewards if solver.solve([*given, literal]))
            total += lost * math.prod(weight for _, weight in entries)
    return total


@pytest.mark.parametrize("seed", range(40))
def test_the_loss_is_the_demand_that_no_path_reaches(seed):
    graph = random_graph(random.Random(seed))
    problem = network_problem(graph)
    loss, cost = problem.objectives
    assert (loss.name, loss.sense, cost.name, cost.sense) == ("loss", "min", "cost", "min")
    assert all(sum(literal > 0 for literal in clause) == 1 for clause in loss.formula.clauses)
    for decision in product((0, 1), repeat=len(problem.decisions)):
        assert loss_by_formula(loss, decision) == pytest.approx(loss_by_paths(graph, decision))


def chain(**last):
    graph = nx.MultiGraph()
    graph.add_edge("a", "b", cost=0.1, failure=0.5, failure_hardened=1e-12)
    graph.add_edge("a", "b", cost=0.2, failure=0.5, failure_hardened=0.1)
    graph.add_edge("b", "c", **{"cost": 1, "failure": 0, "failure_hardened": 0, **last})
    return graph


def test_a_source_and_a_target_give_the_chance_of_no_connection_however_small():
    problem = network_problem(chain(), source="a", target="c", budget=0.3)
    assert problem.decisions == ("a-b", "a-b#2", "b-c")
    assert loss_by_formula(problem.objectives[0], (1, 1, 0)) == pytest.approx(1e-13, abs=0)
    assert problem.objectives[1].value(b"\1\1\0") == Fraction(3, 10)
    assert problem.feasible(b"\1\1\0")
    assert not problem.feasible(b"\0\0\1")


@pytest.mark.parametrize(
    ("stated", "loss"), [({}, 1), ({"two_way": np.True_}, 0.5), ({"oneway": False}, 0.5)]
)
def test_a_directed_edge_is_one_way_unless_it_says_otherwise(stated, loss):
    graph = nx.DiGraph([(1, 2, {"cost": 1, "failure": 0.5, "failure_hardened": 0, **stated})])
    assert loss_by_formula(network_problem(graph, source=2, target=1).counts[0], (0,)) == loss


def test_each_hazard_has_its_own_objective():
    graph = nx.Graph()
    graph.add_edge(1, 2, cost=1, failure_flood=0.5, failure_flood_hardened=0.2)
    graph.edges[1, 2].update({"Wind failure (%)": 30, "failure_hardened_wind": float("nan")})
    flood, wind, _ = network_problem(graph, source=1, target=2).objectives
    assert (flood.name, wind.name) == ("loss_flood", "loss_wind")
    losses = [loss_by_formula(count, (x,)) for count in (flood, wind) for x in (0, 1)]
    assert losses == pytest.approx([0.5, 0.2, 0.3, 0.3])


@pytest.mark.parametrize(
    ("last", "options", "message"),
    [
        ({"failure": 1.5}, {}, "edge 'b' to 'c': the probability 1.5 is outside 0 to 1"),
        ({"failure_hardened": 0.1}, {}, "edge 'b' to 'c': hardening makes the link worse"),
        ({"cost": "dear"}, {}, "edge 'b' to 'c': cost is 'dear', not a number"),
        ({"hardenable": "maybe"}, {}, "hardenable is 'maybe', not"),
        ({"one_way": True}, {}, "'one_way' makes it one-way.*use a DiGraph"),
        ({}, {"target": "cc"}, "the target is an unknown node 'cc'.*did you mean 'c'"),
        ({}, {"target": "a"}, "both 'a'"),
        ({}, {"target": None}, "both a source and a target"),
        ({}, {"source": None, "target": None}, "no node has a supply"),
        ({}, {"budget": -1}, "budget -1 is negative"),
    ],
)
def test_a_faulty_graph_is_refused_with_the_cause(last, options, message):
    with pytest.raises(InputError, match=message):
        network_problem(chain(**last), **{"source": "a", "target": "c", **options})
