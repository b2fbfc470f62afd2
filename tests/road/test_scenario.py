import math
from itertools import product

import networkx as nx
import pytest

from experiments.road.footprints import PATTERNS, partition
from experiments.road.presets import bundled_streets
from experiments.road.scenario import Design, road_scenario
from experiments.road.weather.rates import FAMILY, SEASONS
from xor_smoo.errors import InputError


@pytest.fixture(scope="module")
def helsinki():
    return bundled_streets()


def test_events_keep_their_kinds_rate_through_the_regimes(helsinki, rates):
    for event in road_scenario(helsinki, rates, Design()).events:
        assert len(event.parents) in (1, 2)
        assert {parent.family for parent in event.parents} == {FAMILY[event.kind]}
        for season in SEASONS:
            priors = [parent.prior.during(season) for parent in event.parents]
            weights = map(math.prod, product(*((1 - p, p) for p in priors)))
            chances = event.chances(season)
            marginal = sum(w * chance for w, chance in zip(weights, chances, strict=True))
            assert marginal == pytest.approx(event.rate.during(season), abs=2**-16)
            assert marginal == pytest.approx(rates[event.kind].during(season), rel=0.201)
            assert 0 <= chances[0] <= marginal <= chances[-1] <= 1


def test_each_footprint_lies_in_one_cell(helsinki, rates):
    cells = [{segment.name for segment in cell} for cell in partition(helsinki, 8)]
    assert {len(cell) for cell in cells} == {39, 40}
    assert len(set().union(*cells)) == 317
    events = road_scenario(helsinki, rates, Design(events=32)).events
    assert {event.pattern for event in events} == set(PATTERNS)
    for event in events:
        assert event.footprint
        assert any(event.footprint <= cell for cell in cells)
        if event.pattern == "contiguous":
            patch = [(s.start, s.end) for s in helsinki.segments if s.name in event.footprint]
            assert nx.is_connected(nx.Graph(patch))


def test_the_seed_fixes_the_scenario_and_the_ends_leave_the_events_alone(helsinki, rates):
    first, again, other = (road_scenario(helsinki, rates, Design(seed=s)) for s in (1, 1, 2))
    assert first.problem.fingerprint == again.problem.fingerprint != other.problem.fingerprint
    moved = road_scenario(helsinki, rates, Design(seed=1, target=other.corridor.target))
    assert moved.events == first.events
    assert moved.corridor.target == other.corridor.target


@pytest.mark.parametrize("seed", range(10))
def test_ends_and_budgets(helsinki, rates, seed):
    stated = road_scenario(helsinki, rates, Design(hops=9, seed=seed))
    tight = road_scenario(helsinki, rates, Design(hops=9, seed=seed, tight=True))
    assert 6 <= stated.corridor.distance <= 9
    assert (stated.budget, stated.trivial) == (31, True)
    assert tight.budget == tight.corridor.distance // 2


def test_a_network_too_small_for_the_hop_limit_gives_its_longest_trip(streets_of, rates):
    trip = road_scenario(streets_of([(0, 1), (1, 2)]), rates, Design(hops=10**9)).corridor
    assert (trip.source, trip.target) == ("0", "2")


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"source": "9"}, "no junction '9'"),
        ({"source": "1", "target": "1"}, "both junction 1"),
        ({"source": "3", "target": "0"}, "no route leads"),
        ({"source": "3"}, "no route runs"),
        ({"source": "0", "target": "3", "hops": 2}, "3 hops .* raise --hops"),
        ({"hops": 0}, "at least 1"),
        ({"events": -1}, "events must be"),
        ({"budget": -1}, "budget must be"),
    ],
)
def test_impossible_designs_are_refused(streets_of, rates, choices, message):
    with pytest.raises(InputError, match=message):
        road_scenario(streets_of([(0, 1), (1, 2), (2, 3)]), rates, Design(**choices))
