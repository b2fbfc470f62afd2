"""A table from wherever it is kept: a CSV file, a workbook, a GIS layer or a DataFrame."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from xor_smoo.errors import InputError, XorSmooError
from xor_smoo.formats.csv_table import MOST_TITLE_ROWS, RowTest, Table, column_name, find_table
from xor_smoo.formats.limits import FILE_BYTES, Limit
from xor_smoo.formats.text import read_text
from xor_smoo.model.numbers import described, is_blank, plain

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | Table"

WORKBOOKS = (".xlsx", ".xlsm")
LAYERS = (".geojson", ".json", ".gpkg")
_OTHER_NAMES = {"links": ("edges", "lines", "pipes"), "nodes": ("buses", "junctions")}


def read_source(source: Source, kind: str, is_header: RowTest, limit: Limit) -> Table | None:
    """Return the table of this `kind`, such as "links", or None if nothing has its header.

    `book.xlsx:Name` and `map.gpkg:name` choose a sheet or a layer.
    """
    if isinstance(source, Table):
        return source
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        limit.check(len(frame := source), kind)  # type: ignore[arg-type]
        return frame_table(frame, Path(kind))
    if not isinstance(source, str | PathLike):
        raise InputError(f"{kind} must be a path or a DataFrame, not {described(source)}")
    path, part = _split(Path(source))
    if path.suffix.lower() in WORKBOOKS:
        return _workbook(path, part, kind, is_header, limit)
    if path.suffix.lower() in LAYERS:
        return _layer(path, part, kind, limit)
    lines = read_text(path).split("\n")
    limit.check(sum(map(bool, lines)) - MOST_TITLE_ROWS, path)
    return find_table(lines, path, is_header)


def frame_table(frame: Any, path: Path) -> Table:
    """Return a DataFrame's cells as text. Its index is a column too, called `index` if unnamed."""
    if frame.index.nlevels == 1 and frame.index.name is None:
        frame = frame.rename_axis("index")
    places = {line: f"{path}, row {label!r}" for line, label in enumerate(frame.index, start=1)}
    frame = frame.reset_index(drop=not set(frame.index.names).isdisjoint(frame.columns))
    columns = [list(map(cell_text, frame.iloc[:, i].array)) for i in range(frame.shape[1])]
    rows = dict(enumerate(map(list, zip(*columns, strict=True)), start=1))
    headings = tuple(column_name(str(heading)) for heading in frame.columns)
    crs = (
        frame.crs if hasattr(frame, "active_geometry_name") and frame.active_geometry_name else None
    )
    return Table(path, 0, headings, rows, typed=True, places=places, crs=crs and crs.to_string())


def cell_text(value: Any) -> str:
    """Write a Python value so that reading it back loses nothing."""
    return "" if is_blank(value) else getattr(value, "wkt", None) or str(plain(value))


def _split(path: Path) -> tuple[Path, str | None]:
    file, _, part = path.name.rpartition(":")
    if Path(file).suffix.lower() in (*WORKBOOKS, *LAYERS) and not path.exists():
        return path.with_name(file), part
    return path, None


def _chosen(names: Sequence[str], part: str | None, kind: str, path: Path) -> str | None:
    """Choose among the sheets or layers that could be meant."""
    wanted = (part.lower(),) if part else (kind, *_OTHER_NAMES.get(kind, ()))
    if named := [name for want in wanted for name in names if name.lower() == want]:
        return named[0]
    if part or len(names) > 1:
        cause = f"{part!r} holds no {kind}" if part else f"several parts may hold the {kind}"
        choices = f"; write one of {', '.join(f'{path.name}:{name}' for name in names)}"
        raise InputError(cause + choices * bool(names), path)
    return next(iter(names), None)


def _check_size(path: Path) -> None:
    try:
        FILE_BYTES.check(path.stat().st_size, path)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from error


def _workbook(
    path: Path, part: str | None, kind: str, is_header: RowTest, limit: Limit
) -> Table | None:
    import openpyxl

    def header(name: str) -> tuple[int, list[str]] | None:
        rows = enumerate(islice(_sheet_rows(book[name]), MOST_TITLE_ROWS), start=1)
        headings = ((line, list(map(column_name, row))) for line, row in rows)
        return next((found for found in headings if is_header(found[1])), None)

    _check_size(path)
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            headers = {name: found for name in book.sheetnames if (found := header(name))}
            if (name := _chosen(list(headers), part, kind, path)) is None:
                return None
            first, columns = headers[name]
            table = Table(path.with_name(f"{path.name}:{name}"), first, tuple(columns), {})
            for line, row in islice(enumerate(_sheet_rows(book[name]), start=1), first, None):
                if any(row):
                    table.rows[line] = row + [""] * (len(columns) - len(row))
                    limit.check(len(table.rows), path)
            formulas = openpyxl.load_workbook(file, read_only=True)[name]
            _check_computed(table, formulas.iter_rows(min_row=first + 1, values_only=True))
    except XorSmooError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML readers raise
        raise InputError(f"not an Excel workbook: {error}", path) from error
    return replace(table, typed=True)


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    """Yield each row's cells. One that Excel shows as a percentage is written as one."""
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield [
            f"{cell.value * 100:.15g}%"
            if isinstance(cell.value, int | float) and "%" in (cell.number_format or "")
            else " ".join(cell_text(cell.value).split())
            for cell in row
        ]


def _check_computed(table: Table, formulas: Iterable[Sequence[object]]) -> None:
    """Refuse a column of formulas that has no values, as a program other than Excel saves it."""
    lines: dict[int, list[int]] = {}
    for line, row in enumerate(formulas, start=table.header_line + 1):
        for place, cell in enumerate(row[: len(table.columns)]):
            if isinstance(cell, str) and cell.startswith("="):
                lines.setdefault(place, []).append(line)
    for place, found in lines.items():
        if not any(table.rows[line][place] for line in found if line in table.rows):
            cause = f"the formula under {table.columns[place]!r} has no value"
            raise InputError(f"{cause}; open the workbook and save it", table.path, found[0])


def _layer(path: Path, part: str | None, kind: str, limit: Limit) -> Table | None:
    import pyogrio

    _check_size(path)
    shape = {"links": "Line", "nodes": "Point"}.get(kind, "")
    try:
        layers = pyogrio.list_layers(path)
        names = [name for name, held in layers if held in (None, "Unknown") or shape in held]
        if (name := _chosen(names, part if len(layers) > 1 else None, kind, path)) is None:
            return None
        limit.check(pyogrio.read_info(path, name, force_feature_count=True)["features"], path)
        frame = pyogrio.read_dataframe(path, layer=name)
    except (RuntimeError, ValueError) as error:
        if isinstance(error, XorSmooError):
            raise
        raise InputError(f"not a GeoJSON or GeoPackage file: {error}", path) from error
    frame.index += 1
    if "geometry" in frame:  # one GeoJSON file may hold both the lines and the points
        other = {"links": "Point", "nodes": "Line"}.get(kind, "no other")
        frame = frame[~frame.geom_type.fillna("").str.contains(other)].dropna(axis=1, how="all")
    table = frame_table(frame, path)
    places = {line: f"{path}, feature {number}" for line, number in enumerate(frame.index, 1)}
    kept = {line: row[1:] for line, row in table.rows.items()}  # features are not named by number
    return replace(table, columns=table.columns[1:], rows=kept, places=places)
