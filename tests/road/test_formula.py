"""The formula and its factors, against networkx and plain enumeration."""

import math
from dataclasses import replace
from itertools import product
from random import Random

import networkx as nx
import pytest
from pysat.solvers import Solver

from experiments.road.scenario import Design, road_scenario
from experiments.road.weather.rates import SEASONS
from xor_smoo.model.formula import is_true


@pytest.fixture(params=range(25))
def scenario(request, streets_of, rates):
    """A small network with one-way streets, parallel edges and loops."""
    random = Random(request.param)
    edges = [(v, v + 1) for v in range(8)]
    edges += [(random.randrange(9), random.randrange(9)) for _ in range(9)]
    edges += random.sample(edges, 2)
    design = Design(hops=random.randint(2, 7), events=6, regimes=random.randint(0, 3))
    return road_scenario(streets_of(edges), rates, replace(design, seed=request.param))


def connected(scenario, closed):
    graph = nx.DiGraph((s.start, s.end) for s in scenario.streets.segments if s.name not in closed)
    trip = scenario.corridor
    graph.add_node(trip.source)
    return trip.target in nx.single_source_shortest_path_length(graph, trip.source, trip.hops)


def enumerated(scenario, strengthened, season):
    """Sum over all events and regimes on the whole network, with nothing dropped."""
    regimes = list({parent for event in scenario.events for parent in event.parents})
    total = 0
    for occurs in product((0, 1), repeat=len(scenario.events)):
        events = list(zip(scenario.events, occurs, strict=True))
        closed = {name for event, on in events if on for name in event.footprint}
        if not connected(scenario, closed - strengthened):
            continue
        for states in product((0, 1), repeat=len(regimes)):
            active = dict(zip(regimes, states, strict=True))
            draws = [(regime.prior.during(season), on) for regime, on in active.items()]
            for event, on in events:
                row = sum(active[p] << place for place, p in enumerate(reversed(event.parents)))
                draws.append((event.chances(season)[row], on))
            total += math.prod(p if on else 1 - p for p, on in draws)
    return total


def counted(objective, decision):
    formula, total = objective.formula, 0
    tables = [(factor.variables, dict(factor.entries())) for factor in objective.factors]
    with Solver(bootstrap_with=formula.clauses) as solver:
        for values in product((0, 1), repeat=len(formula.counted)):
            literals = [v if on else -v for v, on in enumerate((*decision, *values), start=1)]
            if solver.solve(assumptions=literals):
                total += math.prod(t[tuple(literals[v - 1] for v in vs)] for vs, t in tables)
    return total


def test_probabilities_match_an_enumeration_of_the_whole_network(scenario):
    problem, random = scenario.problem, Random(0)
    assert [objective.name for objective in problem.objectives] == list(SEASONS)
    for share in (0, 0.4):
        plan = {s.name for s in scenario.streets.segments if random.random() < share}
        decision = problem.decision(plan & set(problem.decisions))
        for objective in problem.objectives:
            truth = enumerated(scenario, plan, objective.name)
            assert counted(objective, decision) == pytest.approx(truth, abs=1e-12)


def test_each_gate_follows_from_lower_variables(scenario):
    summer, winter = scenario.problem.objectives
    formula, random = summer.formula, Random(1)
    assert winter.formula is formula
    inputs = formula.decisions + len(formula.counted)
    assert formula.counted == tuple(range(formula.decisions + 1, inputs + 1))
    for _ in range(10):
        values = [random.getrandbits(1) for _ in range(inputs)]
        for gate in range(inputs + 1, formula.variables + 1):
            own = [c for c in formula.clauses if len(c) > 1 and max(map(abs, c)) == gate]
            (value,) = (
                value
                for value in (0, 1)
                if all(any(is_true(lit, [*values, value]) for lit in c) for c in own)
            )
            values.append(value)


def test_the_safe_route_is_the_least_exposed_simple_path(scenario):
    graph = nx.MultiDiGraph((s.start, s.end, s.name, {}) for s in scenario.streets.segments)
    trip = scenario.corridor
    exposed = {name for event in scenario.events for name in event.footprint}
    paths = nx.all_simple_edge_paths(graph, trip.source, trip.target, trip.hops)
    assert scenario.safe_route_cost == min(sum(e[2] in exposed for e in path) for path in paths)


def test_a_scenario_without_events_has_no_decisions_and_is_certain(streets_of, rates):
    scenario = road_scenario(streets_of([(0, 1), (1, 2)]), rates, Design(events=0))
    assert scenario.trivial
    assert scenario.problem.decisions == ()
    assert [counted(objective, b"") for objective in scenario.problem.objectives] == [1, 1]
