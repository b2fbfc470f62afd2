"""Fetch a station's observations from Meteostat, once, into the user's cache.

Meteostat's library has the addresses and finds stations. It does not fetch: it would wait without
end, only log a year that fails, and fill gaps with forecasts.
"""

import csv
import gzip
import io
import sqlite3
import tempfile
import zlib
from collections.abc import Mapping
from contextlib import closing
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from experiments import downloads
from experiments.downloads import DownloadError, NotFoundError
from experiments.road.location import Location, check_location
from experiments.road.weather.layouts import METEOSTAT_2
from experiments.road.weather.rates import Kind
from experiments.road.weather.seasons import coverage
from experiments.road.weather.units import marks_missing, possible
from experiments.road.weather.values import FORECAST
from xor_smoo.errors import UnavailableError
from xor_smoo.formats.text import write_atomically

YEARS = range(2009, 2025)
LEAST_COVERAGE = 0.8
STATIONS_TRIED = 5

_COLUMNS, _UNITS = METEOSTAT_2.columns, METEOSTAT_2.systems["metric"]
_LONGEST_LIST, _LONGEST_YEAR = 2**29, 2**20  # bytes

_Series = dict[Kind, dict[date, float]]
"""Observations in Meteostat's units."""


def download_weather(where: Location, *, years: range | None = None) -> Path:
    """Return a CSV file of daily weather, from the nearest station that covers most quantities.

    A quantity is left empty unless it was observed on most days of both seasons in `years`.
    """
    check_location(where)
    years = years or YEARS
    span = date(years[0], 1, 1), min(date(years[-1], 12, 31), date.today() - timedelta(1))
    file = downloads.cached("weather", (where, span), ".csv")
    if not file.exists():
        try:
            write_atomically(file, _as_csv(*_best_station(where, *span)))
        except DownloadError as error:
            raise UnavailableError(
                f"no weather for {where}: {error}; pass a CSV file with --weather, "
                "or a preset's files with --data-dir"
            ) from None
    return file


def _best_station(where: Location, first: date, last: date) -> tuple[str, str, _Series]:
    if last < first:
        raise DownloadError(f"{first.year} has no observations yet (see --years)")
    if not (stations := _nearby(where)):
        raise DownloadError("Meteostat has no station within 50 km")
    best: tuple[str, str, _Series] = "", "", {}
    for station, name in stations.items():
        covered = {
            kind: {day: value for day, value in days.items() if first <= day <= last}
            for kind, days in _observations(station, range(first.year, last.year + 1)).items()
            if coverage(days, first, last) >= LEAST_COVERAGE
        }
        if len(covered) > len(best[2]):
            best = station, name, covered
        if len(covered) == len(_COLUMNS):
            break
    if not best[2]:
        raise DownloadError(
            f"none of the {len(stations)} nearest Meteostat stations observed a quantity on "
            f"{LEAST_COVERAGE:.0%} of each season's days from {first.year} to {last.year} "
            "(see --years)"
        )
    return best


def _nearby(where: Location) -> Mapping[str, str]:
    """Return the nearest stations' names by their ids, from the first mirror that works."""
    import meteostat

    failure = None
    for url in meteostat.config.stations_db_endpoints:
        try:
            return downloads.download("Meteostat's stations", partial(_list_stations, where, url))
        except DownloadError as error:
            failure = error
    raise DownloadError(f"Meteostat's list of stations cannot be fetched: {failure}")


def _list_stations(where: Location, url: str, deadline: float) -> Mapping[str, str]:
    import meteostat

    content = downloads.get(url, deadline, _LONGEST_LIST)
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "stations.db")).write_bytes(content)
        if not _is_whole(file):
            raise DownloadError("the reply was cut short, or is not that list")
        # Were the file ever stale, the library would fetch it by itself.
        with downloads.configured(
            meteostat.config, stations_db_file=str(file), stations_db_ttl=1e9
        ):
            stations = meteostat.stations.nearby(meteostat.Point(*where), limit=STATIONS_TRIED)
    return dict(stations["name"])


def _is_whole(file: Path) -> bool:
    try:
        with closing(sqlite3.connect(file)) as database:
            database.execute("SELECT 1 FROM stations, names LIMIT 1")
            return bool(database.execute("PRAGMA quick_check").fetchone() == ("ok",))
    except sqlite3.Error:
        return False


def _observations(station: str, years: range) -> _Series:
    from meteostat.providers.meteostat.daily import ENDPOINT

    fetched: dict[int, _Series] = {}  # so that a retry starts where the last attempt stopped

    def attempt(deadline: float) -> _Series:
        for year in sorted(set(years) - fetched.keys()):
            downloads.check_deadline(deadline)
            try:
                url = ENDPOINT.format(station=station, year=year)
                fetched[year] = _read_year(downloads.get(url, deadline, _LONGEST_YEAR))
            except NotFoundError:
                fetched[year] = {kind: {} for kind in _COLUMNS}
        return {k: {d: v for y in fetched.values() for d, v in y[k].items()} for k in _COLUMNS}

    try:
        return downloads.download(f"weather from Meteostat's station {station}", attempt)
    except DownloadError as error:
        raise DownloadError(
            f"a download for Meteostat's station {station} failed: {error}"
        ) from None


def _read_year(content: bytes) -> _Series:
    series: _Series = {kind: {} for kind in _COLUMNS}
    try:
        rows = csv.DictReader(gzip.decompress(content).decode().splitlines())
        if "day" not in (rows.fieldnames or ()):
            raise ValueError("no header")
        for row in rows:
            if None in row or None in row.values():
                raise ValueError("a row of another length")
            day = date(int(row["year"]), int(row["month"]), int(row["day"]))
            for kind, column in _COLUMNS.items():
                if row.get(column) and not FORECAST.search(row.get(f"{column}_source", "")):
                    value, unit = float(row[column]), _UNITS[kind]
                    if possible(kind, value, unit) and not marks_missing(kind, value, unit):
                        series[kind][day] = value
    except (OSError, EOFError, zlib.error, csv.Error, KeyError, ValueError):
        raise DownloadError("the reply was cut short, or is not daily weather") from None
    return series


def _as_csv(station: str, name: str, series: _Series) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    headings = (f"{column} ({_UNITS[kind].symbol})" for kind, column in _COLUMNS.items())
    writer.writerow(["date", "station", "name", *headings])
    for day in sorted({day for days in series.values() for day in days}):
        writer.writerow([day, station, name, *(series.get(k, {}).get(day) for k in _COLUMNS)])
    return text.getvalue()
