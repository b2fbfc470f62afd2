import math
from collections import Counter
from itertools import compress
from random import Random

import pytest

from experiments.inputs import bundled
from experiments.supply import counter as counter_module
from experiments.supply.network import network
from experiments.supply.scenario import supply_problem
from experiments.supply.tsplib import read_tsplib
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import InputError
from xor_smoo.model.protocols import FREE, Accuracy, Budget
from xor_smoo.model.values import log2
from xor_smoo.provers.packing import packing_bound

ULYSSES = read_tsplib(bundled("ulysses16.tsp"))


def shipments(cities, seed=0):
    net = network(ULYSSES, cities=cities, seed=seed)
    return net, supply_problem(net).objectives[0]


def by_dictionary(net, decision):
    """Track every vector of imbalances in Python integers, closing the cities in order."""
    ways = Counter({net.balances: 1})
    routes = list(compress(net.routes, decision))
    for city in range(len(net.distances)):
        for a, b in (route for route in routes if min(route) == city):
            for owed, number in list(ways.items()):
                ways[tuple(o - (c == a) + (c == b) for c, o in enumerate(owed))] += number
        ways = Counter({owed: number for owed, number in ways.items() if not owed[city]})
    return sum(ways.values())


@pytest.mark.parametrize(
    ("cities", "expected"), [(5, 5560), (6, 1036664), (7, 685043184), (8, 1640962738608)]
)
def test_complete_networks(cities, expected):
    net, count = shipments(cities)
    everything = b"\1" * len(net.routes)
    score = count.counter.count(everything, Accuracy(rough=True))
    assert (score.value, score.exact) == (expected, True)
    assert by_dictionary(net, everything) == expected


@pytest.mark.parametrize(("cities", "routes", "bits"), [(14, 182, 147.9), (16, 240, 199.1)])
def test_large_complete_networks_are_estimated_within_two_percent(cities, routes, bits):
    _, count = shipments(cities)
    score = count.counter.count(b"\1" * routes, Accuracy())
    assert math.log2(score.value) == pytest.approx(bits, abs=0.08)
    assert 0.98 * score.value <= score.low < score.high <= 1.02 * score.value


def test_random_networks_against_ganak_and_toulbar2():
    net, count = shipments(5)
    others = [counter_for(count, "ganak"), counter_for(count, "toulbar2")]
    for seed in range(12):
        rng = Random(seed)
        x = bytes(rng.random() < 0.7 for _ in net.routes)
        assert len({c.count(x, Accuracy()).value for c in (count.counter, *others)}) == 1


def test_sparse_networks_are_exact():
    for seed in range(40):
        rng = Random(seed)
        net, count = shipments(rng.choice((7, 11, 16)), seed)
        x = bytes(rng.random() < 26 / len(net.routes) for _ in net.routes)
        score = count.counter.count(x, Accuracy())
        assert (score.value, score.exact) == (by_dictionary(net, x), True)


def test_estimates_are_unbiased_and_their_intervals_hold(monkeypatch):
    _, count = shipments(9)
    cases = [bytes(Random(s * 99 + i).random() < 0.7 for i in range(72)) for s in range(10)]
    exact = [count.counter.count(x, Accuracy()).value for x in cases]
    monkeypatch.setattr(counter_module, "_ROUGH_EFFORT", (0, 0))
    missed, ratios = 0, []
    for seed in range(300):
        score = count.counter.count(cases[seed % 10], Accuracy(0.05, delta=0.1, seed=seed))
        assert not score.exact
        missed += not score.low <= exact[seed % 10] <= score.high
        ratios.append(score.value / exact[seed % 10])
    assert missed <= 30
    assert sum(ratios) / len(ratios) == pytest.approx(1, abs=0.005)


def test_rough_scores_and_flips_are_close_to_the_count(monkeypatch):
    monkeypatch.setattr(counter_module, "_ROUGH_EFFORT", (0, 0))
    rough, zeros = Accuracy(rough=True), 0
    for seed in range(12):
        rng = Random(seed)
        counter, density = shipments(9, seed)[1].counter, (0.15, 0.3, 0.5)[seed % 3]
        x = bytes(rng.random() < density for _ in range(72))
        exact, score = counter.count(x, Accuracy()), counter.count(x, rough)
        assert score.low <= exact.value <= score.high
        assert score.value == pytest.approx(exact.value, rel=0.03 if density == 0.5 else 0.3)
        flipped = (x[:i] + bytes([1 - x[i]]) + x[i + 1 :] for i in range(72))
        after = [log2(counter.count(y, Accuracy()).value) for y in flipped]
        assert list(counter.flips(x, rough)) == pytest.approx(after, abs=0.8)
        zeros += after.count(-math.inf)
    assert zeros > 0


def test_the_packing_bound_holds_for_every_completion_within_the_budget():
    net, count = shipments(4)
    costs = [net.distances[a][b] for a, b in net.routes]
    every = [bytes(bits >> i & 1 for i in range(12)) for bits in range(2**12)]
    counts = {x: count.counter.count(x, Accuracy()).value for x in every}
    bound, tight = packing_bound(count), 0
    for seed in range(60):
        rng = Random(seed)
        partial = bytes(rng.choice((0, 1, FREE, FREE)) for _ in costs)
        left = rng.uniform(0, sum(costs) / 2)
        best = max(
            value
            for x, value in counts.items()
            if all(p in (FREE, bit) for p, bit in zip(partial, x, strict=True))
            and sum(c for c, p, bit in zip(costs, partial, x, strict=True) if bit and p == FREE)
            <= left
        )
        upper = bound.upper(partial, Budget(costs, left))
        assert best <= upper
        tight += upper <= 3 * best
    assert tight > 20


def test_ends_are_seeded_and_checked():
    ends = {(n.source, n.target) for n in (network(ULYSSES, seed=s) for s in (0, 0, 1))}
    assert len(ends) == 2
    with pytest.raises(InputError, match="from 1 to 7"):
        network(ULYSSES, cities=7, source=8)
    with pytest.raises(InputError, match="both city 2"):
        network(ULYSSES, source=2, target=2)
