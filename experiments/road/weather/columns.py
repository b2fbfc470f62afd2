"""Which of a table's columns hold the dates, the station and each quantity."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from experiments.road.weather.dates import is_date
from experiments.road.weather.headings import bare, columns_of
from experiments.road.weather.layouts import Layout
from experiments.road.weather.options import DATE_PARTS, Named
from experiments.road.weather.rates import Kind
from experiments.road.weather.table import DATE_NAMES
from experiments.road.weather.values import MISSING
from xor_smoo.errors import InputError
from xor_smoo.formats.csv_table import Table

_QUANTITIES: tuple[Kind, ...] = ("heat", "rain", "wind", "snow")
_USUAL_NAMES: Mapping[str, tuple[str, ...]] = {
    "date": DATE_NAMES[:-1],
    "year": ("year", "yyyy", "yr"),
    "month": ("month", "mo", "mm"),
    "day": ("day", "dy", "da", "dd"),
    "station": ("station", "location", "name", "station_id", "location_id", "stn"),
}


def quantity_columns(table: Table, layout: Layout, named: Named) -> dict[Kind, str]:
    """Take each quantity's column from the user, else the layout, else the headings."""
    found = {}
    taken = {_given(table, role, name) for role, name in named.items() if name}
    free = [column for column in table.columns if column not in taken]
    for kind in _QUANTITIES:
        if kind in named:
            columns = [_given(table, kind, named[kind])] if named[kind] else []
        else:
            usual = [column for column in free if bare(column) == layout.columns.get(kind)]
            columns = list(dict.fromkeys(usual)) or columns_of(kind, free)
        if len(columns) > 1:
            cause = f"{' and '.join(columns)} may each give {kind}; pass --column {kind}=NAME"
            raise InputError(cause, table.path, table.header_line)
        if columns:
            found[kind] = columns[0]
    if not found:
        raise _unnamed(table, "holds weather that is known by its name", "rain")
    return found


def one_station(table: Table, named: Named, station: str | None) -> Table:
    column = _column(table, named, "station")
    if column is None:
        if station is not None:
            raise _unnamed(table, "names stations, though --station is given", "station")
        return table
    cells = table.cells(column)
    names = sorted(name for name in set(cells.values()) if name.lower() not in MISSING)
    if station is None and len(names) <= 1:
        return table
    if station not in names:
        cause = f"choose one of the file's stations with --station: {_listed(names, 5)}"
        raise InputError(cause, table.path)
    return replace(table, rows={n: row for n, row in table.rows.items() if cells[n] == station})


def date_cells(table: Table, named: Named) -> dict[int, str]:
    """Return each row's date as one text, with its time of day if the file gives one."""
    year, month, day = (_column(table, named, part) for part in DATE_PARTS)
    first = next(iter(table.rows.values()))
    dated = [c for c, cell in zip(table.columns, first, strict=False) if is_date(cell)]
    column = _column(table, named, "date")
    if year and month and day and "date" not in named and ("year" in named or column not in dated):
        cells = _joined(table, "{}-{}-{}", year, month, day)
    elif column or dated:
        cells = table.cells(column or dated[0])
    elif year and (day := table.first_of("doy", "yday", "day_of_year")):
        cells = _joined(table, "{}-{:0>3}", year, day)
    elif year and month:
        cells = _joined(table, "{}-{:0>2}", year, month)
    else:
        raise _unnamed(table, "holds dates", "date")
    if (clock := table.first_of("hour", "hr", "time")) and clock != column:
        hours = {n: t if ":" in t else f"{t}:00" for n, t in table.cells(clock).items()}
        cells = {
            n: f"{c} {hours[n]}" if is_date(f"{c} {hours[n]}") else c for n, c in cells.items()
        }
    return cells


def _joined(table: Table, form: str, *columns: str) -> dict[int, str]:
    parts = [table.cells(column) for column in columns]
    return {n: form.format(*(part[n].removesuffix(".0") for part in parts)) for n in table.rows}


def _column(table: Table, named: Named, role: str) -> str | None:
    if role in named:
        return _given(table, role, named[role]) if named[role] else None
    return next((c for name in _USUAL_NAMES[role] for c in table.columns if bare(c) == name), None)


def _given(table: Table, role: str, name: str) -> str:
    if name in table.columns:
        return name
    if name.isdecimal() and 1 <= int(name) <= len(table.columns):
        return table.columns[int(name) - 1]
    if len(alike := [column for column in table.columns if bare(column) == name]) == 1:
        return alike[0]
    raise _unnamed(table, f"is {name!r}", role)


def _unnamed(table: Table, lack: str, role: str) -> InputError:
    cause = f"no column {lack}; pass --column {role}=NAME, from {_listed(table.columns, 30)}"
    return InputError(cause, table.path, table.header_line or None)


def _listed(names: Iterable[str], most: int) -> str:
    shown = list(filter(None, names))
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")
