"""The road scenario: which segments to strengthen, for summer and for winter."""

from dataclasses import dataclass
from functools import cached_property
from random import Random

from experiments.road.corridor import Corridor, draw_corridor
from experiments.road.events import Event, draw_events, draw_regimes
from experiments.road.formula import reachability_objectives
from experiments.road.streets.network import Streets
from experiments.road.weather.rates import Rates
from xor_smoo.errors import InputError
from xor_smoo.model.objectives import Constraint
from xor_smoo.model.problem import Problem

MOST_EVENTS = 10_000


@dataclass(frozen=True, kw_only=True)
class Design:
    """The choices that make a scenario out of streets and weather.

    Parameters
    ----------
    hops, events, regimes
        The paper's T, K and R.
    budget
        Segments that may be strengthened. The default is a tenth of all directed segments.
    tight
        Default to a budget of half the hops from source to target instead, but at least 2.
    source, target
        Junction ids. Those not given are drawn.
    seed
        Seeds the ends and the events, in separate streams: other ends meet the same events.
    """

    hops: int = 10
    events: int = 30
    regimes: int = 12
    budget: int | None = None
    tight: bool = False
    source: str | None = None
    target: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.hops < 1:
            raise InputError(f"hops must be at least 1, not {self.hops}")
        for option, count in (("events", self.events), ("regimes", self.regimes)):
            if not 0 <= count <= MOST_EVENTS:
                raise InputError(f"{option} must be between 0 and {MOST_EVENTS}, not {count}")
        if self.budget is not None and self.budget < 0:
            raise InputError(f"budget must be 0 or more, not {self.budget}")


@dataclass(frozen=True)
class RoadScenario:
    """Streets, all K events on them, a trip and a budget."""

    streets: Streets
    events: tuple[Event, ...]
    corridor: Corridor
    budget: int

    @cached_property
    def relevant_events(self) -> tuple[Event, ...]:
        """The events that touch the corridor."""
        names = {segment.name for segment in self.corridor.segments}
        return tuple(event for event in self.events if event.footprint & names)

    @cached_property
    def decisions(self) -> tuple[str, ...]:
        """The corridor's segments that some event can close. No other is worth strengthening."""
        exposed = {name for event in self.relevant_events for name in event.footprint}
        return tuple(s.name for s in self.corridor.segments if s.name in exposed)

    @cached_property
    def safe_route_cost(self) -> int:
        """The fewest segments to strengthen so that no event can close some route."""
        return self.corridor.fewest(set(self.decisions))

    @property
    def trivial(self) -> bool:
        """Whether the budget covers a whole route, so that the front is the point (1, 1)."""
        return self.safe_route_cost <= self.budget

    @cached_property
    def problem(self) -> Problem:
        """Maximise the probability of a route in "summer" and in "winter", within the budget."""
        return Problem(
            self.decisions,
            reachability_objectives(self.corridor, self.decisions, self.relevant_events),
            [Constraint([1] * len(self.decisions), at_most=self.budget)],
        )


def road_scenario(streets: Streets, rates: Rates, design: Design) -> RoadScenario:
    """Draw a scenario. The same arguments always give the same one."""
    ends, weather = Random(f"ends {design.seed}"), Random(f"events {design.seed}")
    corridor = draw_corridor(streets, design.hops, design.source, design.target, ends)
    regimes = draw_regimes(design.regimes, weather)
    events = draw_events(streets, rates, design.events, regimes, weather)
    budget = design.budget
    if budget is None:
        budget = max(2, corridor.distance // 2) if design.tight else len(streets.segments) // 10
    return RoadScenario(streets, events, corridor, budget)
