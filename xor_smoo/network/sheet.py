"""One of the two CSV files, with its cells read as numbers or as yes and no."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.csv_numbers import DecimalMark, decimal_mark, read_numbers
from xor_smoo.formats.csv_table import read_table
from xor_smoo.network.columns import Roles, in_percent, roles_of

_BLANK = frozenset({"", "-", "–", "--", "na", "n/a", "nan", "null", "none"})
# A spreadsheet writes TRUE and FALSE in its own language.
_FLAGS: Mapping[str, bool] = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "x", "ja", "oui", "sí", "si"), True),
    **dict.fromkeys(("wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "0.0", "nein", "non", "nee"), False),
    **dict.fromkeys(("falsch", "faux", "falso", "onwaar"), False),
}


class Sheet:
    """A table whose header has the `needed` roles. Columns come back by line, without blanks."""

    def __init__(self, path: Path, roles: Roles, needed: Collection[str]) -> None:
        def is_header(headings: Collection[str]) -> bool:
            return all(any(roles_of([h], {role: roles[role]}) for h in headings) for role in needed)

        if (table := read_table(path, is_header)) is None:
            raise InputError(f"found no header row with {' and '.join(map(repr, needed))}", path)
        if not table.rows:
            raise InputError("there are no rows below the header", path, table.header_line)
        self.table, self.path = table, path
        self.fallback_mark: DecimalMark | None = None
        self._read: set[str] = set()
        with self.at(table.header_line):
            self.headings = roles_of(table.columns, roles)

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Blame this line for any fault found inside."""
        try:
            yield
        except InputError as error:
            raise InputError(str(error), self.path, line) from None

    @cached_property
    def mark(self) -> DecimalMark | None:
        """The decimal mark that the file shows, leaving aside the columns of names."""
        names = {self.headings.get(role) for role in ("from", "to", "name", "node")}
        places = [i for i, heading in enumerate(self.table.columns) if heading not in names]
        return decimal_mark(row[i] for row in self.table.rows.values() for i in places if row[i:])

    @property
    def unread(self) -> list[str]:
        return [heading for heading in self.table.columns if heading and heading not in self._read]

    def names(self, role: str) -> dict[int, str]:
        if (heading := self.headings.get(role)) is None:
            return {}
        self._read.add(heading)
        return {line: cell for line, cell in self.table.cells(heading).items() if cell}

    def numbers(self, heading: str | None) -> dict[int, Fraction]:
        if heading is None:
            return {}
        cells = self._filled(heading)
        usual = self.mark or self.fallback_mark or ("." if self.table.delimiter == "," else None)
        numbers = read_numbers(cells, heading, self.path, usual)
        if in_percent(heading):
            return {line: n if "%" in cells[line] else n / 100 for line, n in numbers.items()}
        return numbers

    def amounts(self, heading: str | None) -> dict[int, Fraction]:
        """Read a column that holds either numbers, or yes and no for 1 and 0."""
        if heading is not None and all(c.lower() in _FLAGS for c in self._filled(heading).values()):
            return {line: Fraction(flag) for line, flag in self.flags(heading).items()}
        return self.numbers(heading)

    def flags(self, heading: str | None) -> dict[int, bool]:
        cells = {} if heading is None else self._filled(heading)
        for line, cell in cells.items():
            if cell.lower() not in _FLAGS:
                raise InputError(f"{heading} is {cell!r}, not yes or no", self.path, line)
        return {line: _FLAGS[cell.lower()] for line, cell in cells.items()}

    def _filled(self, heading: str) -> dict[int, str]:
        self._read.add(heading)
        cells = self.table.cells(heading).items()
        return {line: cell for line, cell in cells if cell.lower() not in _BLANK}
