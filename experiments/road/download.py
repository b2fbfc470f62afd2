"""Fetch streets through OSMnx and weather through Meteostat, once, into the user's cache."""

import hashlib
import logging
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from xor_smoo.errors import InputError, UnavailableError
from xor_smoo.formats.text import write_atomically

Location = tuple[float, float]
"""Latitude and longitude, in degrees."""

YEARS = range(2009, 2025)
LEAST_COVERAGE = 0.8
STATIONS_TRIED = 5

_QUANTITIES = ["tmax", "prcp", "wspd", "snwd"]


def download_streets(where: str | Location, radius: float | None) -> Path:
    """Return a GraphML file of the drive network at a named place or a point.

    It covers a square that reaches `radius` metres each way, or without one the place's boundary.
    """
    if radius is not None and not 0 < radius < math.inf:
        raise InputError(f"radius must be positive, not {radius}")
    if not isinstance(where, str):
        _check(where)
        if radius is None:
            raise InputError("a point needs a --radius")
    file = _cached("streets", (where, radius and float(radius)), ".graphml")
    if not file.exists():
        import osmnx

        graph = _fetch_streets(where, radius)
        with tempfile.TemporaryDirectory() as scratch:
            osmnx.save_graphml(graph, draft := Path(scratch, file.name))
            write_atomically(file, draft.read_bytes())
    return file


def download_weather(where: Location, *, years: range | None = None) -> Path:
    """Return a CSV file of daily weather from the nearest station that covers `years` well."""
    _check(where)
    years = years or YEARS
    file = _cached("weather", (where, years), ".csv")
    if not file.exists():
        write_atomically(file, _fetch_weather(where, years, file.parent))
    return file


def _check(where: Location) -> None:
    if not (abs(where[0]) <= 90 and abs(where[1]) <= 180):
        raise InputError(f"{where} is not a latitude and a longitude")


def _cached(kind: str, request: object, suffix: str) -> Path:
    folder = user_cache_path("xor-smoo") / "road-1"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{kind}-{hashlib.sha256(repr(request).encode()).hexdigest()[:16]}{suffix}"


@contextmanager
def _configured(settings: object, **values: object) -> Iterator[None]:
    """Change a library's process-wide settings for one call."""
    before = {name: getattr(settings, name) for name in values}
    try:
        for name, value in values.items():
            setattr(settings, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(settings, name, value)


@contextmanager
def _complaints(logger: logging.Logger) -> Iterator[list[logging.LogRecord]]:
    """Collect a library's log records, and keep their tracebacks off the terminal."""
    records: list[logging.LogRecord] = []
    with _configured(logger, filters=[records.append]):  # a filter that returns None drops all
        yield records


def _fetch_streets(where: str | Location, radius: float | None) -> Any:
    import osmnx

    # OSMnx's own cache would keep empty replies, in the working directory. Its wait for a free
    # slot takes a minute when offline; a busy server still makes it pause and try again.
    with _configured(osmnx.settings, use_cache=False, overpass_rate_limit=False):
        try:
            if radius is None:
                return osmnx.graph_from_place(str(where), network_type="drive")
            centre = osmnx.geocode(where) if isinstance(where, str) else where
            return osmnx.graph_from_point(centre, radius, network_type="drive")
        except OSError:
            cause = "OpenStreetMap cannot be reached"
        except (ValueError, TypeError) as error:
            cause = " ".join(str(error).split())[:160].rstrip(".")
    raise UnavailableError(
        f"no streets for {where!r}: {cause}; pass a GraphML file with --graph, "
        "or a preset's files with --data-dir"
    )


def _fetch_weather(where: Location, years: range, folder: Path) -> str:
    import meteostat

    first, last = date(years[0], 1, 1), date(years[-1], 12, 31)
    database = folder / "stations.db"
    # Meteostat's own cache is made of pickles, and it only logs a year that fails to load.
    with (
        _configured(
            meteostat.config,
            cache_enable=False,
            cache_directory=str(folder),
            stations_db_file=str(database),
            network_max_retries=0,
        ),
        _complaints(logging.getLogger("meteostat")) as complaints,
    ):
        try:
            stations = meteostat.stations.nearby(meteostat.Point(*where), limit=STATIONS_TRIED)
        except Exception:  # Meteostat raises the bare class when a download fails.
            database.unlink(missing_ok=True)
            raise _no_weather(where, "Meteostat's list of stations cannot be fetched") from None
        if stations.empty:
            raise _no_weather(where, "Meteostat has no station within 50 km")
        for station, name in stations["name"].items():
            complaints.clear()
            days = meteostat.daily(station, first, last).fetch()
            if any(record.exc_info for record in complaints):
                raise _no_weather(where, f"a download for Meteostat's station {station} failed")
            if days is None:
                continue
            days = days.reindex(columns=_QUANTITIES).dropna(how="all")
            if len(days) >= LEAST_COVERAGE * (last - first).days:
                return str(days.assign(station=station, name=name).to_csv(lineterminator="\n"))
    raise _no_weather(
        where,
        f"none of the {len(stations)} nearest Meteostat stations gave {LEAST_COVERAGE:.0%} "
        f"of the days from {years[0]} to {years[-1]} (see --years)",
    )


def _no_weather(where: Location, cause: str) -> UnavailableError:
    return UnavailableError(
        f"no weather for {where}: {cause}; pass a CSV file with --weather, "
        "or a preset's files with --data-dir"
    )
