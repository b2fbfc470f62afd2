"""Find the table in a CSV file, whatever its delimiter, decimal mark and title rows."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 100
_MISSING = frozenset({"", "-", "--", "m", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"})
_NO_DATA = -9999  # NOAA's mark for a missing value
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?")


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

    def words(self, column: str) -> dict[int, str]:
        """Return a column in lower case, without its missing values."""
        words = ((line, cell.lower()) for line, cell in self.cells(column).items())
        return {line: word for line, word in words if word not in _MISSING}

    def numbers(self, column: str, *, zero: Collection[str] = ()) -> dict[int, float]:
        """Return a column's numbers, without its missing values. The words in `zero` mean 0."""
        numbers, marks = {}, set()
        for line, word in self.words(column).items():
            text = "0" if word in zero else word.replace("−", "-")
            if not _NUMBER.fullmatch(text):
                raise InputError(f"{column} is {word!r}, not a number", self.path, line)
            marks |= set(text) & {".", ","}
            if len(marks) > 1:
                raise InputError(f"{column} mixes decimal points and commas", self.path, line)
            if (number := float(text.replace(",", "."))) != _NO_DATA:
                numbers[line] = number
        return numbers


def read_table(path: Path, is_header: Callable[[Collection[str]], bool]) -> Table | None:
    """Read the rows below the first line that `is_header` accepts; None if there is none."""
    lines = read_text(path).split("\n")
    try:
        for number, line in enumerate(lines[:_MOST_TITLE_ROWS], start=1):
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                columns = _as_names(cells)
                if is_header(columns):
                    table = Table(path, number, columns, {}, delimiter)
                    _fill(table, "\n".join(lines[number:]), delimiter)
                    return table
    except csv.Error as error:
        raise InputError(f"not a CSV file: {error}", path) from None
    return None


def _as_names(cells: Iterable[str]) -> tuple[str, ...]:
    return tuple("_".join(cell.lower().replace("-", " ").split()) for cell in cells)


def _fill(table: Table, body: str, delimiter: str) -> None:
    width = max(index for index, name in enumerate(table.columns, start=1) if name)
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        line, row = table.header_line + reader.line_num, [" ".join(cell.split()) for cell in cells]
        if not any(row) or row[0].startswith("#") or _as_names(row) == table.columns:
            continue
        if len(row) < width or any(row[len(table.columns) :]):
            cause = f"the row has {len(row)} fields, but the header has {width}"
            raise InputError(cause, table.path, line)
        table.rows[line] = row
