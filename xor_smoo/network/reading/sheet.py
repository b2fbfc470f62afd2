"""One of a network's tables, with its columns found by role and its cells read by their kind."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from xor_smoo.errors import InputError
from xor_smoo.formats.csv_numbers import DecimalMark, decimal_mark, read_numbers
from xor_smoo.formats.csv_table import Table
from xor_smoo.network.reading.columns import Roles, in_percent, key_of

BLANK = frozenset({"", "-", "–", "--", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"})
# A spreadsheet writes TRUE and FALSE in its own language.
FLAGS: Mapping[str, bool] = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "x", "ja", "oui", "sí", "si"), True),
    **dict.fromkeys(("wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "0.0", "nein", "non", "nee"), False),
    **dict.fromkeys(("falsch", "faux", "falso", "onwaar"), False),
}
_PLAIN = re.compile(r"-?[0-9]{0,30}\.?[0-9]{1,30}([eE][+-]?[0-9]{1,2})?")
_RATIO = re.compile(r"[0-9]{1,300}/[1-9][0-9]{0,300}")
_MAYBE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_NAMES = ("from", "to", "name", "id", "node", "asset", "option", "scenario", "geometry")


class Sheet:
    """A table of one `kind`, such as "links". Columns come back by line, without blanks.

    `chosen` has the heading that the user gave for a role, or "" for none. `used` has the
    heading of each role that was read.
    """

    def __init__(self, table: Table, kind: str, roles: Roles, chosen: Mapping[str, str]) -> None:
        if not table.rows:
            raise table.fault("there are no rows below the header", table.header_line)
        if table.columns[0] in ("", "unnamed:_0") and "index" not in table.columns:
            table = replace(table, columns=("index", *table.columns[1:]))
        self.table, self.kind, self._roles = table, kind, roles
        self.chosen = {r: h for r, h in chosen.items() if not h or h in table.columns}
        self.used: dict[str, str] = {}
        self.companion: Sheet | None = None
        self._read: set[str] = set()

    def fault(self, cause: str, line: int | None = None) -> InputError:
        """Return an error that blames a line, by default the header."""
        return self.table.fault(cause, self.table.header_line if line is None else line)

    @contextmanager
    def at(self, line: int | None = None) -> Iterator[None]:
        """Blame this line for any fault found inside."""
        try:
            yield
        except InputError as error:
            raise self.fault(str(error), line) from None

    @cached_property
    def by_key(self) -> dict[str, list[str]]:
        """The headings that the user has given no role, by their spelling without spaces."""
        found: dict[str, list[str]] = {}
        for heading in self.table.columns:
            if heading not in self.chosen.values():
                found.setdefault(key_of(heading), []).append(heading)
        return found

    @property
    def titles(self) -> dict[str, str]:
        """What each heading is to be read as, where that matters for the failure columns."""
        given = {heading: role for role, heading in self.chosen.items() if heading}
        taken = set(map(key_of, self.chosen))
        free = (h for h in self.table.columns if h not in given and key_of(h) not in taken)
        return given | {heading: heading for heading in free}

    def heading(self, role: str) -> str | None:
        """Return the column for a role. If two have the same claim to it, the user must choose."""
        if role in self.chosen:
            return self.chosen[role] or None
        found = next((self.by_key[key] for key in self._roles[role] if key in self.by_key), [])
        if len(found) > 1:
            raise self.doubt(role, found)
        return next(iter(found), None)

    def doubt(self, role: str, headings: list[str]) -> InputError:
        listed = " and ".join(map(repr, headings))
        return self.fault(f"both {listed} may state {role!r}; choose with --column {role}=HEADING")

    def use(self, role: str, heading: str | None = None) -> str | None:
        """Return the column for a role, and record that it is read."""
        if heading := heading or self.heading(role):
            self.used[role] = heading
            self._read.add(heading)
        return heading

    def need(self, role: str, what: str) -> str:
        if (heading := self.use(role)) is None:
            raise self.fault(f"there is no {role!r}, {what}; name it with --column {role}=HEADING")
        return heading

    @property
    def unread(self) -> list[str]:
        unread = (heading for heading in self.table.columns if heading not in self._read)
        return [heading for heading in unread if heading not in ("", "index")]

    def names(self, heading: str | None) -> dict[int, str]:
        cells = self.table.cells(heading).items() if heading else ()
        return {line: cell for line, cell in cells if cell}

    def filled(self, heading: str | None) -> dict[int, str]:
        return {line: c for line, c in self.names(heading).items() if c.lower() not in BLANK}

    def numbers(self, heading: str | None) -> dict[int, Fraction]:
        cells = self.filled(heading)
        if heading is None or not cells:
            return {}
        if self._is_plain(distinct := set(cells.values())):
            known = {cell: Fraction(cell) for cell in distinct}
            numbers = {line: known[cell] for line, cell in cells.items()}
        else:
            numbers = self._formatted(heading, cells)
        if in_percent(heading):
            return {line: n if "%" in cells[line] else n / 100 for line, n in numbers.items()}
        return numbers

    def floats(self, heading: str | None) -> dict[int, float]:
        """Read numbers as `numbers` does, but quickly enough for millions of them."""
        cells = self.filled(heading)
        if heading and not in_percent(heading) and self._is_plain(set(cells.values())):
            return {line: float(cell) for line, cell in cells.items()}
        return {line: float(number) for line, number in self.numbers(heading).items()}

    def amounts(self, heading: str | None) -> dict[int, Fraction]:
        """Read a column that holds either numbers, or yes and no for 1 and 0."""
        if all(cell.lower() in FLAGS for cell in self.filled(heading).values()):
            return {line: Fraction(flag) for line, flag in self.flags(heading).items()}
        return self.numbers(heading)

    def flags(self, heading: str | None) -> dict[int, bool]:
        cells = self.filled(heading)
        for line, cell in cells.items():
            if cell.lower() not in FLAGS:
                raise self.fault(f"{heading} is {cell!r}, not yes or no", line)
        return {line: FLAGS[cell.lower()] for line, cell in cells.items()}

    def _is_plain(self, cells: set[str]) -> bool:
        """Tell whether all cells are numbers as Python writes them, and can mean nothing else."""
        if not all(map(_PLAIN.fullmatch, cells)):
            return False
        doubtful = [_MAYBE_THOUSANDS.fullmatch(cell) for cell in cells if "." in cell]
        return self.table.typed or not doubtful or not all(doubtful)

    def _formatted(self, heading: str, cells: Mapping[int, str]) -> dict[int, Fraction]:
        if not self.table.typed:
            usual = self._mark or (self.companion and self.companion._mark)
            usual = usual or ("." if self.table.delimiter == "," else None)
            return read_numbers(cells, heading, self.table, usual)
        stated = {line: FLAGS.get(cell.lower()) for line, cell in cells.items()}
        exact = {line: Fraction(c) for line, c in cells.items() if _RATIO.fullmatch(c)}
        exact |= {line: Fraction(flag) for line, flag in stated.items() if flag is not None}
        others = {line: cell for line, cell in cells.items() if line not in exact}
        return exact | read_numbers(others, heading, self.table, ".")

    @cached_property
    def _mark(self) -> DecimalMark | None:
        """The decimal mark that the table shows, leaving aside the columns of names."""
        names = {self.used.get(role) for role in _NAMES}
        places = [i for i, heading in enumerate(self.table.columns) if heading not in names]
        return decimal_mark(row[i] for row in self.table.rows.values() for i in places if row[i:])
