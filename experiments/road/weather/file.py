"""Read daily weather from any CSV file. What the file leaves open is asked for, not guessed."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from pathlib import Path

from experiments.road.weather.columns import date_cells, one_station, quantity_columns
from experiments.road.weather.dates import DateOrder, read_dates
from experiments.road.weather.days import require_days
from experiments.road.weather.evidence import settle_units
from experiments.road.weather.layouts import VEGA, recognise
from experiments.road.weather.options import GivenUnits, parse_columns, parse_units
from experiments.road.weather.rates import Kind, Weather
from experiments.road.weather.table import weather_table
from experiments.road.weather.units import MM, Unit, UnitSystem, marks_missing, possible
from experiments.road.weather.values import MISSING, read_values
from xor_smoo.errors import InputError
from xor_smoo.formats.csv_table import Table


def read_weather(
    path: Path,
    *,
    units: UnitSystem | None = None,
    date_order: DateOrder | None = None,
    station: str | None = None,
    columns: Iterable[str] = (),
    column_units: Iterable[str] = (),
    missing: Collection[str] = (),
) -> Weather:
    """Read one station's daily weather. The result's `reading` says how it was read.

    Parameters
    ----------
    units
        The system of the columns whose header states no unit. Needed where no publisher's layout
        settles it.
    date_order
        Needed where no date shows whether the day or the month comes first.
    station
        Needed where the file holds several stations.
    columns
        Pairs such as "rain=RR" or "date=1". Needed where the headings are not known ones.
    column_units
        Pairs such as "wind=km/h", which overrule the header and `units`.
    missing
        The file's own marks for no data, other than the usual words and runs of nines.
    """
    named, given = parse_columns(columns), GivenUnits(units, parse_units(column_units))
    table = one_station(weather_table(path, named), named, station)
    layout = recognise(table)
    names = quantity_columns(table, layout, named)
    written = read_values(table, names, missing)
    cells = date_cells(table, named)
    dates = read_dates(cells, date_order, path)
    require_days({line: dates[line] for column in written.values() for line in column}, cells, path)
    chosen = settle_units(table, layout, names, written, given)

    values = {
        kind: _converted(kind, names[kind], column, chosen.get(kind, MM), path)
        for kind, column in written.items()
    }
    notes = [f"{names[kind]} in {chosen[kind].symbol}" for kind in names if kind in chosen]
    if labelled := "snow" in names and "snow" not in chosen:
        values["snow"] = {line: float(depth > 0) for line, depth in values["snow"].items()}
        notes.append(f"{names['snow']} in any unit")
    if marked := sum(len(written[kind]) - len(values[kind]) for kind in written):
        notes.append(f"{marked} with nines for no data left out")
    if layout is VEGA and "snow" not in names and "snow" not in named:
        labelled, values["snow"] = True, _snow_labels(table)

    reading = f"{layout.name}: {', '.join(notes)}"
    if column := table.first_of("name", "station", "location"):
        reading = f"{max(table.cells(column).values())}; {reading}"
    series = {kind: _by_day(table, column, dates) for kind, column in values.items()}
    return Weather(path.name, reading, series, labelled)


def _converted(
    kind: Kind, name: str, column: Mapping[int, float], unit: Unit, path: Path
) -> dict[int, float]:
    """Convert a column, without its runs of nines. Refuse a value that no weather has."""
    data = {value for value in set(column.values()) if not marks_missing(kind, value, unit)}
    for line, value in column.items():
        if value in data and not possible(kind, value, unit):
            raise InputError(
                f"{name} cannot be {value:g} {unit.symbol}; correct it, name the file's units "
                f"as in --units us, or pass --missing {value:g} if it stands for no data",
                path,
                line,
            )
    return {line: unit.convert(value) for line, value in column.items() if value in data}


def _snow_labels(table: Table) -> dict[int, float]:
    labels = ((line, cell.lower()) for line, cell in table.cells("weather").items())
    return {line: float(label == "snow") for line, label in labels if label not in MISSING}


def _by_day(
    table: Table, values: Mapping[int, float], dates: Mapping[int, date]
) -> dict[date, float]:
    """Key values by day. Where Meteostat lists a day once for each source, the first one wins."""
    days: dict[date, float] = {}
    sources = table.cells("source") if "source" in table.columns else {}
    seen: dict[tuple[date, str | None], float] = {}
    for line, value in values.items():
        days.setdefault(dates[line], value)
        if seen.setdefault((dates[line], sources.get(line)), value) != value:
            raise InputError(
                f"{dates[line]} appears again with other values; the rows must be days, not "
                "hourly, and of one station (see --column station=NAME)",
                table.path,
                line,
            )
    return days
