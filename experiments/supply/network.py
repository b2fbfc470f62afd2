"""Cities, the routes between them, and who ships to whom."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from random import Random

from experiments.supply.tsplib import Cities
from xor_smoo.errors import InputError, TooLargeError

MAX_CITIES = 200
_EUCLIDEAN_DECIMALS = 4


@dataclass(frozen=True)
class Network:
    """A complete directed network. Cities are numbered from 0 here, and from 1 in every name."""

    name: str
    distances: tuple[tuple[float, ...], ...]
    coordinates: tuple[tuple[float, float], ...] | None
    source: int
    target: int

    @cached_property
    def routes(self) -> tuple[tuple[int, int], ...]:
        """Every ordered pair of cities, in the order of the decisions."""
        return tuple((a, b) for a, b in permutations(range(len(self.distances)), 2))

    @property
    def balances(self) -> tuple[int, ...]:
        """What leaves each city, less what enters it."""
        cities = range(len(self.distances))
        return tuple((city == self.source) - (city == self.target) for city in cities)


def network(
    cities_file: Cities,
    *,
    cities: int | None = None,
    source: int | None = None,
    target: int | None = None,
    euclidean: bool = False,
    seed: int = 0,
) -> Network:
    """Take the first `cities` of a TSPLIB file, and draw from `seed` any end that is not given.

    `source` and `target` count from 1. With `euclidean`, a route is as long as the straight line
    between the file's coordinates, in place of the file's own distance.
    """
    size = cities_file.size if cities is None else cities
    if not 2 <= size <= cities_file.size:
        raise InputError(f"cities must be between 2 and {cities_file.size}, not {size}")
    if size > MAX_CITIES:
        raise TooLargeError(f"{size} cities are more than {MAX_CITIES}; take fewer with --cities")
    for role, city in (("source", source), ("target", target)):
        if city is not None and not 1 <= city <= size:
            raise InputError(f"the {role} must be a city from 1 to {size}, not {city}")
    if source is not None and source == target:
        raise InputError(f"the source and the target are both city {source}")
    shuffled = Random(seed).sample(range(1, size + 1), size)
    drawn = [city for city in shuffled if city not in (source, target)]
    source, target = source or drawn.pop(0), target or drawn.pop(0)

    points = cities_file.coordinates[:size] if cities_file.coordinates else None
    if euclidean and points is None:
        raise InputError(f"{cities_file.name} has no coordinates, so no Euclidean distances")

    def distance(a: int, b: int) -> float:
        if euclidean and points:
            return round(math.dist(points[a], points[b]), _EUCLIDEAN_DECIMALS)
        return cities_file.distance(a, b) if a != b else 0

    distances = tuple(tuple(distance(a, b) for b in range(size)) for a in range(size))
    name = cities_file.name if size == cities_file.size else f"{cities_file.name}, {size} cities"
    return Network(name, distances, points, source - 1, target - 1)
