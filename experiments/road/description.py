"""Tell the user what was read and what scenario came of it."""

from collections.abc import Iterator

from experiments.road.scenario import RoadScenario
from experiments.road.weather.rates import KINDS, Hemisphere, Rates, Weather
from experiments.road.weather.seasons import coverage
from xor_smoo.views.table import plural

_THIN = 0.5


def describe_weather(weather: Weather, rates: Rates, hemisphere: Hemisphere) -> Iterator[str]:
    days = {day for series in weather.series.values() for day in series}
    span = f"{plural(len(days), 'day')} from {min(days)} to {max(days)}"
    yield f"Weather: {weather.name}, with {span} ({weather.reading})."
    shares = (f"{kind} {rate.summer:.1%} / {rate.winter:.1%}" for kind, rate in rates.items())
    yield f"Share of days in {hemisphere}ern summer / winter: {', '.join(shares)}."
    if absent := [kind for kind in KINDS if kind not in weather.series]:
        yield f"There are no {' or '.join(absent)} events: no column gives them (see --column)."
    if unknown := [kind for kind in weather.series if kind not in rates]:
        yield f"There are no {' or '.join(unknown)} events: a season lacks observations of them."
    if thin := [k for k in rates if coverage(weather.series[k], min(days), max(days)) < _THIN]:
        yield (
            f"Warning: for {', '.join(thin)}, most of a season's days have no observation. "
            "If those were calm days, the shares are too high."
        )


def describe_scenario(scenario: RoadScenario) -> Iterator[str]:
    streets, corridor = scenario.streets, scenario.corridor
    yield (
        f"Streets: {streets.name}, with {plural(len(streets.junctions), 'junction')} "
        f"and {plural(len(streets.segments), 'directed segment')}."
    )
    yield (
        f"Trip: junction {corridor.source} to {corridor.target}, "
        f"{plural(corridor.distance, 'hop')} apart, within {corridor.hops}."
    )
    yield (
        f"{plural(len(scenario.decisions), 'segment')} and {len(scenario.relevant_events)} of "
        f"{plural(len(scenario.events), 'event')} can matter; the budget is {scenario.budget}."
    )
    if not scenario.trivial:
        return
    if cost := scenario.safe_route_cost:
        cause = f"The budget covers a whole route ({plural(cost, 'exposed segment')})"
        remedy = f"a --budget below {cost}"
    else:
        cause, remedy = "No event touches one of the routes", "more --events or other ends"
    yield f"{cause}, so the front is the single point (1, 1). For a trade-off, try {remedy}."
