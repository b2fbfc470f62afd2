"""Cities and their distances, from a TSPLIB file."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from os import PathLike
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import TABLE_ENTRIES, Limit
from xor_smoo.formats.text import plain_name, read_text
from xor_smoo.formats.tokens import exact_number, filled_lines, integers, quoted

Coordinates = tuple[float, float]

CITIES = Limit(1_000_000, "cities")
_LARGEST_COORDINATE = 10**15

# TSPLIB defines GEO distances with these two values; a better π changes some of them.
_PI = 3.141592
_EARTH_RADIUS_KM = 6378.388

_KEYWORD_LINE = re.compile(r"([A-Za-z]\w*)\s*:?\s*(.*)")


def _euclidean(a: Coordinates, b: Coordinates) -> int:
    return int(math.dist(a, b) + 0.5)


def _ceiling(a: Coordinates, b: Coordinates) -> int:
    return math.ceil(math.dist(a, b))


def _pseudo_euclidean(a: Coordinates, b: Coordinates) -> int:
    return math.ceil(math.sqrt(((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2) / 10))


def _radians(degrees_and_minutes: float) -> float:
    minutes, degrees = math.modf(degrees_and_minutes)
    return _PI * (degrees + 5 * minutes / 3) / 180


def _geographic(a: Coordinates, b: Coordinates) -> int:
    latitude_a, longitude_a, latitude_b, longitude_b = map(_radians, (*a, *b))
    across = math.cos(longitude_a - longitude_b)
    near, far = math.cos(latitude_a - latitude_b), math.cos(latitude_a + latitude_b)
    cosine = ((1 + across) * near - (1 - across) * far) / 2
    return int(_EARTH_RADIUS_KM * math.acos(max(-1, min(1, cosine))) + 1)


_METRICS = {
    "EUC_2D": _euclidean,
    "CEIL_2D": _ceiling,
    "ATT": _pseudo_euclidean,
    "GEO": _geographic,
}
_PLANAR_SCALES = {"EUC_2D": 1, "CEIL_2D": 1, "ATT": 10**-0.5}
_MOST_ROUNDING = 0.05  # of all distances together; cities some ten units apart lose less

# The columns that row i of n lists. By symmetry, one triangle by columns is the other by rows.
_LAYOUTS: dict[str, Callable[[int, int], range]] = {
    "FULL_MATRIX": lambda i, n: range(n),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda i, n: range(i + 1, n)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda i, n: range(i)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), lambda i, n: range(i, n)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), lambda i, n: range(i + 1)),
}


@dataclass(frozen=True)
class Cities:
    """The cities of a TSPLIB file, numbered from 0.

    Attributes
    ----------
    coordinates
        As in the file: (x, y), or (latitude, longitude) in degrees.minutes if `geographic`.
        None if the file has only a matrix.
    metric
        The file's EDGE_WEIGHT_TYPE.
    matrix
        The distances, if the metric is EXPLICIT.
    """

    name: str
    size: int
    coordinates: tuple[Coordinates, ...] | None
    metric: str
    matrix: tuple[tuple[int, ...], ...] = field(default=(), repr=False)

    @property
    def geographic(self) -> bool:
        return self.metric == "GEO"

    def distance(self, i: int, j: int) -> int:
        """Return the distance from city i to city j as TSPLIB rounds it, and 0 if i is j."""
        if i == j:
            return 0
        if self.matrix or self.coordinates is None:
            return self.matrix[i][j]
        return _METRICS[self.metric](self.coordinates[i], self.coordinates[j])

    def rounding_warning(self, cities: int) -> str | None:
        """Warn if the first `cities` lie so close together that whole distances distort them."""
        if self.metric not in _PLANAR_SCALES or self.coordinates is None:
            return None
        points, scale = self.coordinates, _PLANAR_SCALES[self.metric]
        exact = {
            (i, j): scale * math.dist(points[i], points[j])
            for i, j in combinations(range(cities), 2)
        }
        error = sum(abs(self.distance(*pair) - length) for pair, length in exact.items())
        if error <= _MOST_ROUNDING * sum(exact.values()):
            return None
        return (
            f"Warning: {self.metric} rounds distances to whole numbers, which changes these by "
            f"{error / sum(exact.values()):.0%}. Pass --euclidean, or scale the coordinates up."
        )


def read_tsplib(path: str | PathLike[str]) -> Cities:
    """Read a TSP or ATSP file with GEO, EUC_2D, CEIL_2D, ATT or EXPLICIT distances."""
    file = _File(Path(path))
    if "TYPE" in file.entries:
        file.choice("TYPE", ("TSP", "ATSP"))
    size = file.dimension()
    metric = file.choice("EDGE_WEIGHT_TYPE", (*_METRICS, "EXPLICIT"))
    name = file.entries["NAME"].value if "NAME" in file.entries else ""
    name = (name or plain_name(file.path)).removesuffix(".tsp")
    if metric != "EXPLICIT":
        return Cities(name, size, file.coordinates("NODE_COORD_SECTION", size), metric)
    drawn = [key for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if key in file.entries]
    coordinates = file.coordinates(drawn[0], size) if drawn else None
    return Cities(name, size, coordinates, metric, file.matrix(size))


@dataclass
class _Entry:
    """A keyword's line and value, and the numbered lines of data under it."""

    line: int
    value: str
    rows: list[tuple[int, str]] = field(default_factory=list)


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, _Entry] = {}
        section = None
        for line, content in filled_lines(read_text(path)):
            match = _KEYWORD_LINE.match(content)
            if match is None:
                if section is None:
                    cause = f"expected a TSPLIB keyword, found {quoted(content)}"
                    raise InputError(cause, path, line)
                section.rows.append((line, content))
                TABLE_ENTRIES.check(len(section.rows), path, line)
                continue
            keyword, entry = match[1].upper(), _Entry(line, match[2].strip())
            if keyword == "EOF":
                break
            if self.entries.setdefault(keyword, entry) is not entry and keyword != "COMMENT":
                raise InputError(f"{keyword} is given twice", path, line)
            if keyword == "DIMENSION":
                self.dimension()  # so that a huge file is refused before its data is stored
            section = entry if keyword.endswith("_SECTION") else None
            if section and entry.value:
                section.rows.append((line, entry.value))

    def entry(self, keyword: str) -> _Entry:
        if keyword not in self.entries:
            raise InputError(f"this TSPLIB file needs {keyword}", self.path)
        return self.entries[keyword]

    def choice(self, keyword: str, known: Collection[str]) -> str:
        entry = self.entry(keyword)
        word = next(iter(entry.value.upper().split()), "")
        if word not in known:
            cause = f"{keyword} {quoted(word)} is not supported, only {', '.join(known)}"
            raise InputError(cause, self.path, entry.line)
        return word

    def dimension(self) -> int:
        entry = self.entry("DIMENSION")
        (size,) = integers([entry.value], self.path, entry.line)
        if size < 1:
            raise InputError(f"DIMENSION must be at least 1, not {size}", self.path, entry.line)
        CITIES.check(size, self.path, entry.line)
        return size

    def coordinates(self, keyword: str, size: int) -> tuple[Coordinates, ...]:
        section = self.entry(keyword)
        places: dict[int, Coordinates] = {}
        for line, content in section.rows:
            words = content.split(maxsplit=3)
            if len(words) != 3:
                raise InputError("expected a city's number and two coordinates", self.path, line)
            (city,) = integers(words[:1], self.path, line)
            if not 1 <= city <= size:
                cause = f"city {city} is not between 1 and the DIMENSION, {size}"
                raise InputError(cause, self.path, line)
            if city in places:
                raise InputError(f"city {city} is listed twice", self.path, line)
            x, y = (exact_number(word, self.path, line) for word in words[1:])
            if not all(-_LARGEST_COORDINATE <= value <= _LARGEST_COORDINATE for value in (x, y)):
                cause = f"a coordinate is beyond {_LARGEST_COORDINATE:.0e}"
                raise InputError(cause, self.path, line)
            places[city] = float(x), float(y)
        if len(places) != size:
            cause = f"{keyword} lists {len(places)} cities, but DIMENSION is {size}"
            raise InputError(cause, self.path, section.line)
        return tuple(places[city] for city in range(1, size + 1))

    def matrix(self, size: int) -> tuple[tuple[int, ...], ...]:
        TABLE_ENTRIES.check(size * size, self.path, self.entry("DIMENSION").line)
        layout = self.choice("EDGE_WEIGHT_FORMAT", _LAYOUTS)
        section = self.entry("EDGE_WEIGHT_SECTION")
        columns = [_LAYOUTS[layout](i, size) for i in range(size)]
        needed = sum(map(len, columns))
        found = sum(len(content.split()) for _, content in section.rows)
        if found != needed:
            cause = f"{layout} for {size} cities has {needed} distances, but {found} follow"
            raise InputError(cause, self.path, section.line)
        matrix = [[0] * size for _ in range(size)]
        cells = ((i, j) for i in range(size) for j in columns[i])
        for (i, j), distance in zip(cells, self._distances(section), strict=True):
            matrix[i][j] = distance
            if layout != "FULL_MATRIX":
                matrix[j][i] = distance
        return tuple(map(tuple, matrix))

    def _distances(self, section: _Entry) -> Iterator[int]:
        for line, content in section.rows:
            for word in content.split():
                distance = exact_number(word, self.path, line)
                if not isinstance(distance, int) or distance < 0:
                    cause = f"a distance must be a whole number, 0 or more, not {quoted(word)}"
                    raise InputError(cause, self.path, line)
                yield distance
