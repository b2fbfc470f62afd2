import math
from itertools import compress, product
from random import Random

import numpy as np
import pytest

from experiments.inputs import bundled
from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo import Accuracy, Budget
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import InputError
from xor_smoo.model.protocols import FREE

ULYSSES = read_tsplib(bundled("ulysses16.tsp"))


def shipments(cities, seed=0):
    net = network(ULYSSES, cities=cities, seed=seed)
    return net, supply_problem(net, "single-visit").objectives[0]


def value(count, decision):
    return count.counter.count(decision, Accuracy()).value


def by_definition(net, decision):
    """Count the sets of open routes that leave and enter each city as a shipment may."""
    routes = list(compress(net.routes, decision))
    allowed = [{(0, 0), (1, 1)} for _ in net.distances]
    allowed[net.source], allowed[net.target] = {(1, 0)}, {(0, 1)}
    return sum(
        all(
            (sum(a == city for a, _ in used), sum(b == city for _, b in used)) in degrees
            for city, degrees in enumerate(allowed)
        )
        for used in (list(compress(routes, bits)) for bits in product((0, 1), repeat=len(routes)))
    )


def test_the_permanent_counts_shipments_as_they_are_defined():
    found = set()
    for seed in range(30):
        rng = Random(seed)
        net, count = shipments(rng.randint(2, 5), seed)
        closed = rng.sample(range(len(net.routes)), max(len(net.routes) - 11, 1))
        x = bytes(i not in closed for i in range(len(net.routes)))
        assert value(count, x) == by_definition(net, x), seed
        found.add(value(count, x))
    assert len(found) >= 5


@pytest.mark.parametrize("cities", [2, 7, 16])
def test_the_complete_network_has_a_factorial_and_the_bound_meets_it(cities):
    net, count = shipments(cities)
    assert value(count, b"\1" * len(net.routes)) == math.factorial(cities - 1)
    bound = count.bound.upper(bytes([FREE] * len(net.routes)), None)
    assert 0 <= bound - math.factorial(cities - 1) <= 1e-8 * bound


def test_ganak_counts_the_same_on_the_clauses():
    pytest.importorskip("pyganak")
    net, count = shipments(7)
    ganak, rng = counter_for(count, "ganak"), Random(0)
    for density in (0.3, 0.5, 0.7, 1):
        x = bytes(rng.random() < density for _ in net.routes)
        assert ganak.count(x, Accuracy()).value == value(count, x)


def test_flips_are_the_counts_of_the_neighbours():
    for seed in range(10):
        rng = Random(seed)
        net, count = shipments(rng.randint(2, 8), seed)
        x = bytes(rng.random() < seed / 9 for _ in net.routes)
        flipped = [value(count, x[:i] + bytes([1 - bit]) + x[i + 1 :]) for i, bit in enumerate(x)]
        assert np.exp2(count.counter.flips(x, Accuracy())) == pytest.approx(flipped)


def test_the_bound_holds_for_every_completion_within_the_budget():
    tight = 0
    for seed in range(100):
        rng = Random(seed)
        net, count = shipments(rng.randint(3, 7), seed)
        costs = [rng.choice((0, *[net.distances[a][b] / 7] * 9)) for a, b in net.routes]
        free = rng.sample(range(len(costs)), min(len(costs), 8))
        partial = bytearray(FREE if i in free else rng.random() < 0.5 for i in range(len(costs)))
        budget = Budget(costs, sum(costs[i] for i in free if rng.random() < 0.4))
        upper, best = count.bound.upper(bytes(partial), budget), 0
        for bits in product((0, 1), repeat=len(free)):
            if sum(costs[i] for i in compress(free, bits)) <= budget.left:
                for i, bit in zip(free, bits, strict=True):
                    partial[i] = bit
                best = max(best, value(count, bytes(partial)))
        assert best <= upper, seed
        tight += upper <= 2 * best
    assert tight >= 80


def test_the_bound_is_zero_until_the_budget_pays_for_a_path():
    net, count = shipments(16)
    costs, free = [net.distances[a][b] for a, b in net.routes], bytes([FREE] * 240)
    direct = net.distances[net.source][net.target]
    assert count.bound.upper(free, Budget(costs, 0.99 * direct)) == 0
    assert count.bound.upper(free, Budget(costs, direct)) == 1


def test_an_unknown_reading_is_refused():
    with pytest.raises(InputError, match="flows or single-visit, not 'paths'"):
        supply_problem(network(ULYSSES), "paths")
