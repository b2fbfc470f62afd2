"""What a weather record shows of its seasons: the warm one, and how well each is covered."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from statistics import fmean

from experiments.road.weather.rates import MONTHS, Hemisphere, Weather

# °C between the seasons' mean maxima. Tropical rains can reverse a smaller difference.
_CLEAR_CONTRAST = 6


def evident_hemisphere(weather: Weather) -> Hemisphere | None:
    """Return the hemisphere whose summer is clearly the warmer season, if there is one."""
    heat = weather.series.get("heat", {})
    seasons = [[value for day, value in heat.items() if day.month in months] for months in MONTHS]
    contrast = fmean(seasons[0]) - fmean(seasons[1]) if all(seasons) else 0
    return None if abs(contrast) < _CLEAR_CONTRAST else "north" if contrast > 0 else "south"


def coverage(observed: Collection[date], first: date, last: date) -> float:
    """Return the share of days from `first` to `last` that were observed, in the worse season."""
    seasons = [[d in observed for d in _days(first, last) if d.month in m] for m in MONTHS]
    return min(fmean(season) if season else 0 for season in seasons)


def _days(first: date, last: date) -> Iterator[date]:
    return (first + timedelta(n) for n in range((last - first).days + 1))
