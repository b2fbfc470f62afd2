"""Find the table in a CSV file, whatever its delimiter and title rows."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from typing import Any

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import FILE_BYTES

_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r"#(#|\s|$|\d{4}-\d\d-)")  # of a full row, which may also start with a name
_MOST_HEADER_LINES = 50
MOST_TITLE_ROWS = 100

RowTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Table:
    """Column names in snake_case, and each row's trimmed cells by line number.

    Attributes
    ----------
    typed
        Whether the cells were numbers before they were text, so that a decimal mark is a point.
    places
        What to call each row, if rows are not lines of a file.
    crs
        The coordinate system of the geometry, if one is stated.
    skipped
        The lines that would do as rows, but were taken for comments.
    """

    path: Path
    header_line: int
    columns: tuple[str, ...]
    rows: dict[int, list[str]]
    delimiter: str = ","
    typed: bool = False
    places: Mapping[int, str] = field(default_factory=dict)
    crs: str | None = None
    skipped: list[int] = field(default_factory=list)

    def fault(self, cause: str, line: int) -> InputError:
        """Return an error that blames a row, or the header."""
        if self.places or not line:
            return InputError(cause, self.places.get(line, self.path))
        return InputError(cause, self.path, line)

    def first_of(self, *names: str) -> str | None:
        """Return the first of `names` that is a column."""
        return next((name for name in names if name in self.columns), None)

    def cells(self, column: str) -> dict[int, str]:
        if self.columns.count(column) > 1:
            raise self.fault(f"two columns are named {column!r}", self.header_line)
        index = self.columns.index(column)
        return {line: row[index] for line, row in self.rows.items()}


def find_table(
    lines: Sequence[str], path: Path, is_first: RowTest, *, headed: bool = True
) -> Table | None:
    """Find a table in a file's lines. Unless it is `headed`, its columns are named 1, 2, ..."""
    filled = (number for number, line in enumerate(lines) if line)
    usual_limit = csv.field_size_limit(FILE_BYTES.most)  # a geometry can be long
    try:
        for start, delimiter in product(islice(filled, MOST_TITLE_ROWS), _DELIMITERS):
            ahead = (f"{line}\n" for line in lines[start : start + _MOST_HEADER_LINES])
            reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=True)
            cells = next(reader, [])
            columns = [column_name(cell) if headed else cell.strip() for cell in cells]
            if not is_first(columns):
                continue
            if not headed:
                columns = [str(n) for n in range(1, len(cells) + 1)]
            last = start + reader.line_num if headed else start
            table = Table(path, last, tuple(columns), {}, delimiter)
            _fill(table, lines[last:])
            return table
    except csv.Error as error:
        raise InputError(f"not a CSV file: {error}", path) from None
    finally:
        csv.field_size_limit(usual_limit)
    return None


def column_name(cell: str) -> str:
    return "_".join(cell.lower().replace("-", " ").split())


def _fill(table: Table, lines: Sequence[str]) -> None:
    width = max(index for index, name in enumerate(table.columns, start=1) if name)
    dialect: dict[str, Any] = {"delimiter": table.delimiter, "skipinitialspace": True}
    reader, first = csv.reader((f"{line}\n" for line in lines), **dialect), 0
    for cells in reader:
        text, first = lines[first : reader.line_num], reader.line_num
        line = table.header_line + reader.line_num
        if text[1:] and all(each.count(table.delimiter) >= width - 1 > 0 for each in text[:2]):
            cause = "a quotation mark opens a cell that takes in the next rows"
            raise table.fault(cause, line - len(text) + 1)
        if any(cells[len(table.columns) :]) and "'" in text[0]:
            cells = next(csv.reader(text, quotechar="'", **dialect))
        row = [" ".join(cell.split()) for cell in cells]
        if not any(row) or _repeats_header(row, table):
            continue
        is_full = len(row) >= width and any(row[1:]) and not any(row[len(table.columns) :])
        if row[0].startswith("#") and (not is_full or _COMMENT.match(row[0])):
            table.skipped.extend([line] * is_full)
        elif len(row) < width or any(row[len(table.columns) :]):
            raise table.fault(f"the row has {len(row)} fields, but the table has {width}", line)
        else:
            table.rows[line] = row + [""] * (len(table.columns) - len(row))


def _repeats_header(row: Sequence[str], table: Table) -> bool:
    same = (column_name(cell) == name for cell, name in zip(row, table.columns, strict=False))
    return len(row) == len(table.columns) and all(same)
