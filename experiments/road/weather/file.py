"""Read daily weather from Meteostat exports, NOAA's CSV files and the bundled file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from experiments.road.weather import units as known
from experiments.road.weather.dates import DateOrder, read_dates
from experiments.road.weather.rates import Kind, Weather
from experiments.road.weather.units import Columns, Units, UnitSystem
from xor_smoo.errors import InputError
from xor_smoo.formats.csv_table import Table, read_table


@dataclass(frozen=True)
class _Layout:
    """`usual` is the system that the publisher defaults to, or None if it has no default."""

    name: str
    columns: Mapping[Kind, str]
    systems: Mapping[UnitSystem, Units]
    usual: UnitSystem | None = "metric"


_METEOSTAT_1 = _Layout(
    "Meteostat 1.x",
    {"heat": "tmax", "rain": "prcp", "wind": "wspd", "snow": "snow"},
    {"metric": known.METEOSTAT_1, "us": known.US},
)
_METEOSTAT_2 = _Layout(
    "Meteostat 2.x",
    {**_METEOSTAT_1.columns, "snow": "snwd"},
    {"metric": known.METEOSTAT_2, "us": known.US},
)
_NOAA = _Layout(
    "NOAA daily",
    {**_METEOSTAT_2.columns, "wind": "awnd"},
    {"us": known.US, "metric": known.METRIC, "tenths": known.TENTHS},
    usual=None,
)
_VEGA = _Layout(
    "vega-datasets",
    {"heat": "temp_max", "rain": "precipitation", "wind": "wind"},
    {"metric": known.METRIC, "us": known.US},
)

_DATE_PARTS = ("year", "month", "day")
_TRACE = ("t", "trace")


def read_weather(
    path: Path,
    *,
    units: UnitSystem | None = None,
    date_order: DateOrder | None = None,
    station: str | None = None,
) -> Weather:
    """Read one station's daily weather. The result's `reading` says which units were used.

    Parameters
    ----------
    units
        The file's unit system. Needed where a NOAA file's values fit several, and for other
        layouts when they are not metric.
    date_order
        Needed where no date shows whether the day or the month comes first.
    station
        Needed where the file holds several stations.
    """
    table = read_table(path, _is_header)
    if table is None:
        raise InputError(
            "no header row of daily weather: expected a date column, and tmax or prcp "
            "(Meteostat, NOAA) or temp_max or precipitation",
            path,
        )
    if not table.rows:
        raise InputError("the header has no rows below it", path, table.header_line)
    table = _one_station(table, station)
    layout = _layout(table)
    columns = {
        kind: table.numbers(name, zero=_TRACE if kind in ("rain", "snow") else ())
        for kind, name in layout.columns.items()
        if name in table.columns
    }
    chosen = _units(table, layout, columns, units)
    symbols = ", ".join(f"{layout.columns[kind]} in {chosen[kind].symbol}" for kind in columns)
    values = {
        kind: {line: chosen[kind].convert(value) for line, value in column.items()}
        for kind, column in columns.items()
    }
    if labelled := layout is _VEGA and "weather" in table.columns:
        values["snow"] = {n: float(word == "snow") for n, word in table.words("weather").items()}
    dates = read_dates(_date_cells(table), date_order, path)
    series = {kind: _by_day(table, column, dates) for kind, column in values.items()}
    reading = f"{layout.name}: {symbols}"
    if column := table.first_of("name", "station", "location"):
        reading = f"{max(table.cells(column).values())}; {reading}"
    return Weather(path.name, reading, series, labelled)


def _is_header(names: Collection[str]) -> bool:
    dated = "date" in names or "time" in names or all(part in names for part in _DATE_PARTS)
    return dated and any(name in names for name in ("tmax", "prcp", "temp_max", "precipitation"))


def _layout(table: Table) -> _Layout:
    if table.first_of("temp_max", "precipitation"):
        return _VEGA
    if table.first_of("wspd", "wpgt", "temp", "pres"):
        return _METEOSTAT_2 if table.first_of("snwd", "temp") else _METEOSTAT_1
    if table.first_of("awnd", "station", "name"):
        return _NOAA
    # The two publishers share their other column names, but not those columns' units.
    raise InputError(
        "the columns could be Meteostat's or NOAA's; keep wspd (Meteostat) or STATION (NOAA)",
        table.path,
        table.header_line,
    )


def _one_station(table: Table, station: str | None) -> Table:
    column = table.first_of("station", "location", "name")
    if column is None:
        if station is not None:
            raise InputError("--station is given, but no column names stations", table.path)
        return table
    cells = table.cells(column)
    names = sorted(set(cells.values()) - {""})
    if station is None and len(names) <= 1:
        return table
    if station not in names:
        listed = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        raise InputError(f"choose one of the file's stations with --station: {listed}", table.path)
    return replace(table, rows={n: row for n, row in table.rows.items() if cells[n] == station})


def _units(table: Table, layout: _Layout, columns: Columns, asked: UnitSystem | None) -> Units:
    options = " or ".join(f"--units {system}" for system in layout.systems)
    system = asked or layout.usual
    if system is None:
        rounded = [name for name in layout.systems if known.rounded_like_noaa(columns, name)]
        possible = [n for n in rounded if not known.first_impossible(columns, layout.systems[n])]
        if len(fitting := possible or rounded) != 1:
            cause = "NOAA files do not state their units, and these values leave them open"
            raise InputError(f"{cause}; pass {options}", table.path)
        system = fitting[0]
    if system not in layout.systems:
        raise InputError(f"a {layout.name} file takes {options}, not {system}", table.path)
    units = layout.systems[system]
    if impossible := known.first_impossible(columns, units):
        kind, line = impossible
        raise InputError(
            f"{layout.columns[kind]} cannot be {columns[kind][line]:g} {units[kind].symbol}; "
            f"correct it, or name the file's units with {options}",
            table.path,
            line,
        )
    return units


def _date_cells(table: Table) -> dict[int, str]:
    if column := table.first_of("date", "time"):
        return table.cells(column)
    parts = [table.cells(part) for part in _DATE_PARTS]
    return {line: "-".join(part[line] for part in parts) for line in table.rows}


def _by_day(
    table: Table, values: Mapping[int, float], dates: Mapping[int, date]
) -> dict[date, float]:
    """Key values by day. Where Meteostat lists a day once for each source, the first one wins."""
    days: dict[date, float] = {}
    for line, value in values.items():
        if days.setdefault(dates[line], value) != value and "source" not in table.columns:
            raise InputError(f"{dates[line]} appears again with other values", table.path, line)
    return days
