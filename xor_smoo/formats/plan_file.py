"""A plan as a file with a row for each decision: CSV, a workbook, GeoJSON or a GeoPackage."""

import csv
import io
import tempfile
import warnings
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from xor_smoo.errors import InputError, XorSmooError
from xor_smoo.formats.front_csv import as_text
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.formats.value_text import decimal_form
from xor_smoo.model.values import Value

Cell = str | Value

FIRST_CHOSEN = "first_chosen_at"
"""The column that every plan file has, by which an earlier plan is told from other files."""

_DRIVERS = {".geojson": "GeoJSON", ".json": "GeoJSON", ".gpkg": "GPKG"}
_OTHER_FORMATS = (
    ".shp",
    ".kml",
    ".kmz",
    ".gml",
    ".fgb",
    ".parquet",
    ".xls",
    ".ods",
    ".pdf",
    ".png",
)


@dataclass(frozen=True)
class PlanTable:
    """The rows of a plan, each row's geometry as well-known text, and their coordinate system."""

    rows: Sequence[dict[str, Cell]]
    shapes: Sequence[str | None] = ()
    crs: str | None = None

    @property
    def headings(self) -> list[str]:
        return list(self.rows[0]) if self.rows else ["name", FIRST_CHOSEN]


def write_plan(table: PlanTable, path: Path) -> None:
    """Write the format that the extension names, or else CSV. Only a plan is overwritten."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError("a plan is written as .csv, .xlsx, .geojson or .gpkg", path)
    if path.exists() and not _is_plan(path):
        raise InputError("exists and is not an earlier plan; choose another name", path)
    if suffix in _DRIVERS:
        write_atomically(path, _layer(table, path))
    else:
        write_atomically(path, _workbook(table) if suffix == ".xlsx" else _csv(table))


def read_plan(path: Path, decisions: Container[str]) -> list[str]:
    """Read the names of a plan: from a column `name`, from `asset` and `option`, or one a line."""
    header, *rows = _cells(path) or [[]]
    headings = [cell.strip().lower() for cell in header]
    if "name" not in headings and {"asset", "option"} <= {*headings}:
        pairs = ((row[headings.index("asset")], row[headings.index("option")]) for row in rows)
        return [
            asset if option in ("", "hardened") else f"{asset}:{option}" for asset, option in pairs
        ]
    named = [headings.index(h) for h in ("name", "decision", "asset", "link") if h in headings]
    if not named or header[named[0]] in decisions:
        if len(header) > 1:
            raise InputError("a plan needs a column 'name', or one name on each line", path)
        named, rows = [0], [header, *rows]
    cells = [row[named[0]] if row[named[0] :] else "" for row in rows if "".join(row).strip()]
    if not all(map(str.strip, cells)):
        raise InputError(f"a row of the plan is blank under {header[named[0]]!r}", path)
    return [c if c in decisions else " ".join(c.split()).removeprefix("'") for c in cells]


def _cells(path: Path) -> list[list[str]]:
    """Return a file's rows as text, with the header first."""
    suffix = path.suffix.lower()
    if suffix not in (*_DRIVERS, ".xlsx"):
        lines = read_text(path).split("\n")
        lines = lines[lines[0].lower().startswith("sep=") :] or [""]
        delimiter = max(",;\t", key=lines[0].count)
        return [row for row in csv.reader(lines, delimiter=delimiter) if row]
    import pandas as pd
    import pyogrio

    try:
        if suffix == ".xlsx":
            frame = pd.read_excel(path, dtype=str, keep_default_na=False)
        else:
            frame = pyogrio.read_dataframe(path, read_geometry=False)
    except Exception as error:  # each library passes on whatever its own readers raise
        raise InputError(f"cannot read the plan: {error}", path) from error
    return [list(map(str, row)) for row in (frame.columns, *frame.to_numpy())]


def _is_plan(path: Path) -> bool:
    with suppress(XorSmooError, csv.Error, IndexError):
        header, *rows = _cells(path)
        return FIRST_CHOSEN in header or (path.suffix.lower() in _DRIVERS and not rows)
    return False


def _csv(table: PlanTable) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(as_text, table.headings))
    for row in table.rows:
        writer.writerow(as_text(c) if isinstance(c, str) else decimal_form(c) for c in row.values())
    # Excel takes a file without a byte-order mark to be in a legacy code page.
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _plain(cell: Cell) -> str | int | float | None:
    if isinstance(cell, str):
        return cell or None
    return float(number) if isinstance(number := decimal_form(cell), Decimal) else number


def _workbook(table: PlanTable) -> bytes:
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (table.headings, *(row.values() for row in table.rows)):
        book.active.append([_plain(cell) for cell in row])
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"  # a name is never a formula
    book.save(file)
    return file.getvalue()


def _layer(table: PlanTable, path: Path) -> bytes:
    import geopandas

    if table.rows and not any(table.shapes):
        raise InputError("the plan has no geometry or coordinates to write; choose a .csv", path)
    columns = {name: [_plain(row[name]) for row in table.rows] for name in table.headings}
    shapes = geopandas.GeoSeries.from_wkt(list(table.shapes), crs=table.crs)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        draft = Path(folder) / f"plan{path.suffix}"
        frame = geopandas.GeoDataFrame(columns, geometry=shapes)
        frame.to_file(draft, driver=_DRIVERS[path.suffix.lower()], layer="plan")
        return draft.read_bytes()
