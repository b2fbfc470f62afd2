"""The generators, their referee and their rival."""

import math
from itertools import product
from random import Random

import networkx as nx
import pytest
from pysat.solvers import Solver

from experiments.planning.families import FAMILIES, generate
from experiments.planning.greedy import greedy_plans
from experiments.planning.networks import city, power_grid, write_tables
from experiments.planning.simulation import Simulation
from experiments.planning.trips import as_flow, as_layers, grid, grid_of, streets
from xor_smoo import InputError, network_problem, read_problem
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.network.tables import read_network


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_fixes_the_problem(family):
    size = 3 if family in ("grid", "flow") else 12
    first, again, other = (generate(family, size, seed).fingerprint for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize("make", [power_grid, city])
@pytest.mark.parametrize("links", [4, 27, 300])
def test_a_network_is_connected_and_has_the_links_asked_for(make, links, tmp_path):
    network = make(links, Random(links))
    graph = nx.Graph((link.start, link.end) for link in network.links)
    assert (graph.number_of_edges(), set(graph)) == (links, set(network.nodes))
    assert nx.is_connected(graph)
    assert read_network(*write_tables(network, tmp_path)) == network


@pytest.mark.parametrize("trip", [grid(4, Random(0)), streets(30, Random(1))])
def test_layers_and_flows_hold_where_a_short_path_is_open(trip):
    rng, n, verdicts = Random(0), len(trip.roads), set()
    for problem in (as_layers(trip), as_flow(trip, limit_hops=True)):
        with Solver(bootstrap_with=to_cnf(problem.counts[0].formula).clauses) as solver:
            for _ in range(100):
                bits = [rng.random() < 0.6 for _ in range(3 * n)]
                arcs = (a for a in trip.arcs() if bits[n + a[2]] or all(bits[a[2] :: 2 * n]))
                graph = nx.DiGraph([(trip.source, trip.source), *(arc[:2] for arc in arcs)])
                within = nx.single_source_shortest_path_length(graph, trip.source, trip.hops)
                verdict = solver.solve([v if on else -v for v, on in enumerate(bits, start=1)])
                assert verdict == (trip.target in within)
                verdicts.add(verdict)
    assert verdicts == {True, False}


def test_a_grid_is_recovered_from_its_layers():
    trip = grid(5, Random(3))
    assert grid_of(as_layers(trip)) == trip
    with pytest.raises(InputError, match="not a square grid"):
        grid_of(generate("lookouts", 12))


def enumerated(count, decision):
    fixed = [v if on else -v for v, on in enumerate(decision, start=1)]
    terms = [([literal], reward) for literal, reward in count.rewards] or [([], 1)]
    total = 0
    with Solver(bootstrap_with=count.formula.clauses) as solver:
        for entries in product(*(factor.entries() for factor in count.factors)):
            given = fixed + [cube[0] for cube, _ in entries]
            gained = sum(reward for required, reward in terms if solver.solve(given + required))
            total += gained * math.prod(weight for _, weight in entries)
    return total


@pytest.mark.parametrize(
    ("family", "size"), [("lookouts", 10), ("grid", 2), ("power", 5), ("city", 4), ("tree", 4)]
)
def test_the_simulation_agrees_with_enumeration(family, size):
    count = generate(family, size).counts[0]
    simulation, rng = Simulation(count, 2**18, seed=0), Random(0)
    for _ in range(3):
        plan = bytes(rng.random() < 0.4 for _ in range(count.formula.decisions))
        truth = enumerated(count, plan)
        assert simulation(plan) == pytest.approx(truth, abs=10 * math.sqrt(truth / 2**18) + 1e-5)


def test_greedy_drops_what_loses_least_for_its_cost():
    worth, costs = (3, 4, 1, 0, 0, 5), (1, 4, 2, 1, 7, 0)
    plans = greedy_plans(costs, lambda plan: sum(w * x for w, x in zip(worth, plan, strict=True)))
    shown = ["".join(map(str, plan)) for plan in plans]
    assert shown == ["111111", "111101", "111001", "110001", "100001", "000001"]


def test_the_reference_grids_are_numbered_as_ours(shared):
    for name in ("grid-4", "grid-8"):
        theirs = read_problem(shared / "cases" / "planning" / name / "problem.toml")
        ours = as_layers(grid_of(theirs))
        plan = bytes(i % 3 == 0 for i in range(len(ours.decisions)))
        assert Simulation(ours.counts[0], 4096, 0)(plan) == Simulation(theirs.counts[0], 4096, 0)(
            plan
        )


def test_the_simulation_gives_the_published_losses_of_croatia(shared):
    folder = shared / "cases" / "networks" / "croatia"
    loss = network_problem(folder / "links.csv", folder / "nodes.csv").counts[0]
    simulation = Simulation(loss, 2**19, seed=0)
    assert [simulation(x * 27) for x in (b"\0", b"\1")] == pytest.approx([5.788, 2.049], abs=0.01)
