"""Find the table in a CSV file, whatever its delimiter and title rows."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 100

RowTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Table:
    """Column names in snake_case, and each row's trimmed cells by line number."""

    path: Path
    header_line: int
    columns: tuple[str, ...]
    rows: dict[int, list[str]]
    delimiter: str = ","

    def first_of(self, *names: str) -> str | None:
        """Return the first of `names` that is a column."""
        return next((name for name in names if name in self.columns), None)

    def cells(self, column: str) -> dict[int, str]:
        if self.columns.count(column) > 1:
            raise InputError(f"two columns are named {column!r}", self.path, self.header_line)
        index = self.columns.index(column)
        return {line: row[index] for line, row in self.rows.items()}


def read_table(path: Path, is_header: RowTest) -> Table | None:
    """Read the rows below the first line that `is_header` accepts; None if there is none."""
    return find_table(read_text(path).split("\n"), path, is_header)


def find_table(
    lines: Sequence[str], path: Path, is_first: RowTest, *, headed: bool = True
) -> Table | None:
    """Find a table in a file's lines. Unless it is `headed`, its columns are named 1, 2, ..."""
    filled = ((number, line) for number, line in enumerate(lines, start=1) if line)
    try:
        for number, line in islice(filled, _MOST_TITLE_ROWS):
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                columns = [column_name(cell) if headed else cell.strip() for cell in cells]
                if not is_first(columns):
                    continue
                if not headed:
                    columns = [str(n) for n in range(1, len(cells) + 1)]
                table = Table(path, number - (not headed), tuple(columns), {}, delimiter)
                _fill(table, "\n".join(lines[table.header_line :]))
                return table
    except csv.Error as error:
        raise InputError(f"not a CSV file: {error}", path) from None
    return None


def column_name(cell: str) -> str:
    return "_".join(cell.lower().replace("-", " ").split())


def _fill(table: Table, body: str) -> None:
    width = max(index for index, name in enumerate(table.columns, start=1) if name)
    reader = csv.reader(io.StringIO(body), delimiter=table.delimiter, skipinitialspace=True)
    for cells in reader:
        line, row = table.header_line + reader.line_num, [" ".join(cell.split()) for cell in cells]
        if not any(row) or _is_comment(row, width) or _repeats_header(row, table):
            continue
        if len(row) < width or any(row[len(table.columns) :]):
            cause = f"the row has {len(row)} fields, but the table has {width}"
            raise InputError(cause, table.path, line)
        table.rows[line] = row


def _is_comment(row: Sequence[str], width: int) -> bool:
    """Tell a comment from a full row that starts with a name such as #12, or with #REF!."""
    is_name = (
        len(row) >= width and any(row[1:]) and re.fullmatch(r"#\d+|#[A-Z/0]+[!?]|#N/A", row[0])
    )
    return row[0].startswith("#") and not is_name


def _repeats_header(row: Sequence[str], table: Table) -> bool:
    same = (column_name(cell) == name for cell, name in zip(row, table.columns, strict=False))
    return len(row) == len(table.columns) and all(same)
