"""Find the table in a weather file, and give it one header and one column for each quantity."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

from experiments.road.weather.dates import is_date
from experiments.road.weather.headings import bare, columns_of
from experiments.road.weather.layouts import GHCN, GHCN_STATION, GSOD
from experiments.road.weather.options import Named
from experiments.road.weather.rates import KINDS
from experiments.road.weather.units import find_unit
from xor_smoo.errors import InputError
from xor_smoo.formats.csv_numbers import readings
from xor_smoo.formats.csv_table import Table, find_table
from xor_smoo.formats.text import read_text

DATE_NAMES = ("date", "time", "datetime", "date_time", "date/time", "timestamp", "yyyymmdd", "day")

# Open-Meteo puts any hourly table first, in the same file.
_OPEN_METEO_DAILY = re.compile(r"^(?:location_id,)?time,.*_(?:max|sum|mean) \(", re.MULTILINE)
_METEOSTAT_HEADERS = (
    "date tavg tmin tmax prcp snow wdir wspd wpgt pres tsun",
    "time temp tmin tmax rhum prcp snwd wspd wpgt pres tsun cldc",
)
_METEOSTAT_RANGES = {"wdir": (0, 360), "rhum": (0, 100), "pres": (850, 1100), "tsun": (0, 1440)}
_LEAST_FITTING = 0.95  # of rows with no header: a few bad records against a false match


def weather_table(path: Path, named: Named) -> Table:
    text = read_text(path)
    lines = text.split("\n")
    if daily := _OPEN_METEO_DAILY.search(text):
        above = text.count("\n", 0, daily.start())
        lines[:above] = [""] * above
    table = find_table(lines, path, partial(_is_header, named)) or _headless(lines, path, named)
    table = _with_units_row(table)
    if not table.rows:
        raise InputError("the header has no rows below it", path, table.header_line)
    return _widened(table) if "element" in table.columns else table


def _is_header(named: Named, columns: Sequence[str]) -> bool:
    if len(columns) < 2 or any(map(is_date, columns)):
        return False
    if any(name in columns for name in named.values() if name and not name.isdecimal()):
        return True
    names = set(map(bare, columns))
    return not names.isdisjoint((*DATE_NAMES, "year")) and (
        any(columns_of(kind, columns) for kind in KINDS)
        or not names.isdisjoint(("element", "wspd", *GSOD.columns.values()))
    )


def _headless(lines: Sequence[str], path: Path, named: Named) -> Table:
    """Read rows whose header is absent or unknown, by the user's numbers or a publisher's order."""
    numbers = [int(name) for name in named.values() if name.isdecimal()]

    def is_row(cells: Sequence[str]) -> bool:
        dated = "year" in named or any(map(is_date, cells))
        return dated and len(cells) >= max([2, *numbers]) and any(map(readings, cells))

    table = None
    if numbers:
        table = find_table(lines, path, is_row, headed=False)
    elif all(not name for name in named.values()):
        with suppress(InputError):  # it is no table at all
            table = _published(find_table(lines, path, is_row, headed=False), lines)
    if table is None:
        wanted = " or ".join(repr(name) for name in named.values() if name)
        raise InputError(
            f"no header row {f'has the column {wanted}' if wanted else 'of daily weather'}; "
            "give the columns' names or numbers, as in --column date=Datum --column rain=5",
            path,
        )
    return table


def _published(table: Table | None, lines: Sequence[str]) -> Table | None:
    """Supply the header that Meteostat's and NOAA's bulk files leave out."""
    if table is None or not table.rows:
        return None
    first = next(iter(table.rows.values()))
    above = (line.rstrip(table.delimiter) for line in lines[: table.header_line])
    if any(line.count(table.delimiter) >= len(first) - 1 for line in above):
        return None  # it has a header, which is not theirs
    if len(first) >= 4 and GHCN_STATION.fullmatch(first[0]) and is_date(first[1]):
        return replace(table, columns=("id", "date", "element", "value", *table.columns[4:]))
    if len(first) == 13 and is_date(first[0]) and len(set(table.cells("2").values())) == 24:
        raise InputError("the file is hourly, but each row must be a whole day", table.path)
    if len(first) == 12 and not any(table.cells("12").values()):
        return None  # it may as well be the older 11 columns, and a trailing delimiter
    for header in map(str.split, _METEOSTAT_HEADERS):
        if len(header) == len(first) and is_date(first[0]):
            rows = [dict(zip(header[1:], row[1:], strict=False)) for row in table.rows.values()]
            verdicts = [fits for fits in map(_fits_meteostat, rows) if fits is not None]
            if verdicts and fmean(verdicts) >= _LEAST_FITTING:
                return replace(table, columns=tuple(header))
    return None


def _fits_meteostat(row: Mapping[str, str]) -> bool | None:
    """Test a row against Meteostat's order of columns. None means that it shows too little."""
    found = {name: readings(cell) for name, cell in row.items()}
    values = {name: next(iter(numbers.values())) for name, numbers in found.items() if numbers}
    if any(not low <= values.get(n, low) <= high for n, (low, high) in _METEOSTAT_RANGES.items()):
        return False
    if not {"tmin", "tmax"} <= values.keys():
        return None
    mean = values.get("tavg", values.get("temp", values["tmin"]))
    return values["tmin"] <= mean <= values["tmax"]


def _with_units_row(table: Table) -> Table:
    """Move a row of units from below the header into it."""
    line, row = next(iter(table.rows.items()), (0, []))
    if any(map(readings, row)) or any(map(is_date, row)):
        return table
    if not any(find_unit(kind, cell) for kind in KINDS for cell in row):
        return table
    pairs = zip(table.columns, (cell.strip("()[]").lower() for cell in row), strict=False)
    columns = tuple(f"{name}_({unit})" if unit else name for name, unit in pairs)
    return replace(table, columns=columns, rows={n: r for n, r in table.rows.items() if n != line})


def _widened(table: Table) -> Table:
    """Give each element of GHCN's bulk format, which has a row for each value, its own column."""
    names = [table.first_of("id", "station"), table.first_of("date")]
    names += ["element", table.first_of("data_value", "value")]
    if None in names:
        return table
    cells = [table.cells(name) for name in names if name]
    present = {element.lower() for element in cells[2].values()}
    elements = [element for element in GHCN.columns.values() if element in present]
    rows = {}
    for line in table.rows:
        station, day, element, value = (column[line] for column in cells)
        rows[line] = [station, day, *(value if e == element.lower() else "" for e in elements)]
    return replace(table, columns=("station", "date", *elements), rows=rows)
