"""The rule that fixes the tight presets' seeds. It scores plans exactly and runs no solver."""

from dataclasses import replace
from itertools import count

import moocore
import numpy as np

from experiments.road.scenario import Design, RoadScenario, road_scenario
from experiments.road.streets.network import Streets
from experiments.road.weather.rates import Rates
from xor_smoo.counting.select import counter_for
from xor_smoo.model.protocols import Accuracy

MOST_RELEVANT_EVENTS = 20
MOST_ROUTE_PLANS = 5000
FEWEST_POINTS = 4
LEAST_LOSS = 0.05


def first_conflicting_seed(
    streets: Streets, rates: Rates, design: Design, fewest_points: int = FEWEST_POINTS
) -> int:
    """Return the first seed, from 0, whose scenario passes `seasons_conflict`."""
    return next(
        seed
        for seed in count()
        if seasons_conflict(
            road_scenario(streets, rates, replace(design, seed=seed)), fewest_points
        )
    )


def seasons_conflict(scenario: RoadScenario, fewest_points: int = FEWEST_POINTS) -> bool:
    """Tell whether a scenario is a real trade-off between summer and winter.

    The budget must cover no whole route, there must be at least as many decisions as the map has
    events, and there must be few enough events and route plans for exact scoring to be quick. Then
    those plans must have `fewest_points` non-dominated scores, all below 1, and the best of them
    for each season must lose clearly in the other.
    """
    if (
        scenario.trivial
        or len(scenario.decisions) < len(scenario.events)
        or len(scenario.relevant_events) > MOST_RELEVANT_EVENTS
        or (shields := _route_plans(scenario)) is None
    ):
        return False
    problem = scenario.problem
    counters = [counter_for(objective) for objective in problem.counts.values()]
    plans = [problem.decision(plan) for plan in shields]
    scores = [[float(c.count(plan, Accuracy()).value) for c in counters] for plan in plans]
    front = moocore.filter_dominated(np.round(scores, 9), maximise=True)
    return bool(
        len(front) >= fewest_points
        and front.max() < 1
        and np.ptp(front, axis=0).min() >= LEAST_LOSS
    )


def _route_plans(scenario: RoadScenario) -> set[frozenset[str]] | None:
    """List the affordable ways to shield one shortest route from some events, if they are few."""
    plans: set[frozenset[str]] = set()
    for route in scenario.corridor.shortest_routes():
        shields: set[frozenset[str]] = {frozenset()}
        for event in scenario.relevant_events:
            wider = {shield | (event.footprint & route) for shield in shields}
            shields |= {shield for shield in wider if len(shield) <= scenario.budget}
        plans |= shields
        if len(plans) > MOST_ROUTE_PLANS:
            return None
    return plans
