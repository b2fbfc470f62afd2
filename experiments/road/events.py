"""Disruption events, and the hidden weather regimes that make them occur together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from random import Random
from statistics import fmean

from experiments.road.footprints import PATTERNS, Pattern, partition
from experiments.road.streets.network import Streets
from experiments.road.weather.rates import FAMILY, SEASONS, Kind, Rates, Season, Seasonal

PERTURBATION = (0.8, 1.2)
FOOTPRINT_SHARE = (0.25, 0.45)
PRIOR_IN_SEASON = (0.3, 0.5)
PRIOR_OUT_OF_SEASON = (0.1, 0.2)
COUPLING = 0.7


def _rounded(probability: float) -> float:
    """Round to 16 binary places, so that p and 1 - p are exact floats that sum to 1."""
    return round(probability * 2**16) / 2**16


@dataclass(frozen=True)
class Regime:
    """A hidden variable Z, such as a cold spell, that drives events of its family."""

    name: str
    family: Season
    prior: Seasonal


@dataclass(frozen=True)
class Event:
    """A local disruption s, which closes the unstrengthened segments named in `footprint`."""

    name: str
    kind: Kind
    rate: Seasonal
    parents: tuple[Regime, ...]
    pattern: Pattern
    footprint: frozenset[str]

    def chances(self, season: Season) -> list[float]:
        """Return Pr(s | parents) for each state of the parents, the last changing fastest.

        The chance rises linearly with the share of active parents, at `COUPLING` times the
        steepest slope that keeps it a probability, and averages to the event's rate.
        """
        rate = self.rate.during(season)
        if not self.parents:
            return [_rounded(rate)]
        usual = fmean(parent.prior.during(season) for parent in self.parents)
        slope = COUPLING * min(rate / usual, (1 - rate) / (1 - usual))
        states = product((0, 1), repeat=len(self.parents))
        return [_rounded(rate + slope * (fmean(state) - usual)) for state in states]


def draw_regimes(count: int, random: Random) -> tuple[Regime, ...]:
    """Draw R regimes, which belong to the summer and the winter family in turn."""
    regimes = []
    for index in range(count):
        family = SEASONS[index % len(SEASONS)]
        ranges = (PRIOR_IN_SEASON if s == family else PRIOR_OUT_OF_SEASON for s in SEASONS)
        prior = Seasonal(*(_rounded(random.uniform(*bounds)) for bounds in ranges))
        regimes.append(Regime(f"regime-{index + 1}", family, prior))
    return tuple(regimes)


def draw_events(
    streets: Streets, rates: Rates, count: int, regimes: Sequence[Regime], random: Random
) -> tuple[Event, ...]:
    """Draw K events. The kinds take turns, and each cell of the map gets one event of each."""
    kinds = list(rates)
    cells = partition(streets, max(1, math.ceil(count / len(kinds))))
    events = []
    for index in range(count):
        turn, place = divmod(index, len(kinds))
        kind, cell = kinds[place], cells[turn % len(cells)]
        rate = Seasonal(*(min(1.0, p * random.uniform(*PERTURBATION)) for p in rates[kind]))
        related = [regime for regime in regimes if regime.family == FAMILY[kind]] or regimes
        parents = random.sample(related, min(random.choice((1, 2)), len(related)))
        pattern = random.choice(list(PATTERNS))
        size = max(1, round(len(cell) * random.uniform(*FOOTPRINT_SHARE)))
        footprint = frozenset(s.name for s in PATTERNS[pattern](streets, cell, size, random))
        events.append(Event(f"{kind}-{turn + 1}", kind, rate, tuple(parents), pattern, footprint))
    return tuple(events)
