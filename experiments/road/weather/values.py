"""Read the numbers that were observed, in the one number format of their file."""

import re
from collections.abc import Collection, Mapping

from experiments.road.weather.layouts import GSOD, recognise
from experiments.road.weather.rates import Kind
from xor_smoo.errors import InputError
from xor_smoo.formats.csv_numbers import DecimalMark, decimal_mark, read_numbers, readings
from xor_smoo.formats.csv_table import Table

Values = Mapping[Kind, Mapping[int, float]]
"""Each quantity's values as the file has them, by line number."""

MISSING = frozenset({"", "-", "--", "m", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"})
FORECAST = re.compile("mosmix|forecast|model", re.IGNORECASE)
"""Marks the sources with which Meteostat fills gaps in the observations."""

_NO_SNOW = "999.9"
_TRACE = ("t", "tr", "trace")


def read_values(table: Table, columns: Mapping[Kind, str], missing: Collection[str]) -> Values:
    """Read each column, without forecasts, the usual words for no data, and those in `missing`."""
    cells = {kind: _observed(table, kind, column, missing) for kind, column in columns.items()}
    mark = _decimal_mark(table, columns, cells)
    return {
        kind: {
            line: float(number)
            for line, number in read_numbers(column, columns[kind], table, mark).items()
        }
        for kind, column in cells.items()
    }


def _observed(table: Table, kind: Kind, column: str, missing: Collection[str]) -> dict[int, str]:
    words = MISSING | {word.strip().lower() for word in missing}
    numbers = [readings(word) for word in missing]
    cells = _unflagged(table, kind, column)
    absent = {
        cell
        for cell in set(cells.values())
        if cell.lower() in words or any(n.items() & readings(cell).items() for n in numbers)
    }
    source = table.first_of(f"{column}_source", "source")
    sources = table.cells(source) if source else {}
    observed = {}
    for line, cell in cells.items():
        if cell in absent or FORECAST.search(sources.get(line, "")):
            continue
        if "%" in cell:
            raise InputError(f"{column} is {cell!r}, a share and not an amount", table.path, line)
        observed[line] = "0" if kind in ("rain", "snow") and cell.lower() in _TRACE else cell
    return observed


def _unflagged(table: Table, kind: Kind, column: str) -> dict[int, str]:
    """Return a column's cells, as NOAA's flags beside them say that they are to be read.

    GHCN's second attribute marks a value that failed a quality check. GSOD's flag I marks a day
    with no report of rain, and a station that reports snow at all writes nines where none lies.
    """
    cells, is_gsod = table.cells(column), recognise(table) is GSOD
    beside = table.first_of(f"{column}_attributes", f"{column}_qflag", f"qflag_{column}")
    for line, flags in table.cells(beside).items() if beside else ():
        quality = flags if beside and "qflag" in beside else [*flags.split(","), ""][1]
        if flags == "I" if is_gsod else quality.strip().lower() not in MISSING - {"m"}:
            del cells[line]
    if is_gsod and kind == "snow" and not set(cells.values()) <= {_NO_SNOW, ""}:
        return {line: "0" if cell == _NO_SNOW else cell for line, cell in cells.items()}
    return cells


def _decimal_mark(
    table: Table, names: Mapping[Kind, str], columns: Mapping[Kind, Mapping[int, str]]
) -> DecimalMark | None:
    """Return the mark that the columns share, or else the one that the rest of the file shows.

    1,200 shows no mark. But only snow runs to thousands, so elsewhere it clashes with 0.5.
    """
    shown: dict[DecimalMark, tuple[int, str]] = {}
    suggested: dict[DecimalMark, tuple[int, str]] = {}
    for kind, cells in columns.items():
        for cell, line in {cell: line for line, cell in reversed([*cells.items()])}.items():
            values, example = readings(cell), (line, f"{names[kind]} is {cell!r} on line {line}")
            for mark in (mark for mark in values if mark in cell):
                if len(values) == 1:
                    shown.setdefault(mark, example)
                elif kind != "snow":
                    suggested.setdefault(mark, example)
    if len(both := suggested | shown) > 1:
        (_, first), (line, second) = sorted(both.values())
        cause = f"the file mixes decimal points and commas: {first}, and {second}"
        raise InputError(cause, table.path, line)
    if shown:
        return next(iter(shown))
    commas = any("," in cell for cells in columns.values() for cell in cells.values())
    elsewhere = decimal_mark(cell for row in table.rows.values() for cell in row)
    return elsewhere or ("." if table.delimiter == "," and not commas else None)
