"""Numbers as spreadsheets show them: 1,234.5 or 1.234,5 or 1 234,5, 30%, and $12."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Literal

from xor_smoo.formats.csv_table import Table

DecimalMark = Literal[".", ","]

_LARGEST = 10**300  # so that sums still fit a float
_CURRENCY = re.compile(r"^[$€£¥₹]\s*|\s*[$€£¥₹]$")
_THOUSANDS: Mapping[DecimalMark, str] = {".": ",", ",": "."}
_NOTATIONS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?[0-9])"
        r"(?P<whole>[0-9]{0,400}|[1-9][0-9]{0,2}"
        rf"(?P<group>[{group}'\u2019\s])[0-9]{{3}}(?:(?P=group)[0-9]{{3}}){{,9}})"
        rf"(?:[{mark}](?P<part>[0-9]{{0,400}}))?"
        r"(?:[eE](?P<power>[+-]?[0-9]{1,3}))?\s*(?P<percent>%?)"
    )
    for mark, group in _THOUSANDS.items()
}


def readings(cell: str) -> dict[DecimalMark, Fraction]:
    """Return a cell's value under each decimal mark that makes it a number.

    >>> readings("1,250")
    {'.': Fraction(1250, 1), ',': Fraction(5, 4)}
    >>> readings("12,5 %")
    {',': Fraction(1, 8)}
    """
    values = {}
    for mark, match in _matches(cell).items():
        part = match["part"] or ""
        digits = int(match["sign"] + re.sub(r"\D", "", match["whole"]) + part)
        power = int(match["power"] or 0) - len(part) - 2 * len(match["percent"])
        values[mark] = Fraction(digits * 10 ** max(power, 0), 10 ** max(-power, 0))
    return values


def _matches(cell: str) -> dict[DecimalMark, re.Match[str]]:
    cell = cell.replace("−", "-")
    text = _CURRENCY.sub("", cell)
    if text != cell and text.strip() in ("-", "–"):  # an accounting format's 0
        text = "0"
    return {mark: match for mark, form in _NOTATIONS.items() if (match := form.fullmatch(text))}


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """Return the decimal mark that the cells show, or None if they show neither or both."""
    shown = {mark for cell in set(cells) if len(marks := _matches(cell)) == 1 for mark in marks}
    return shown.pop() if len(shown) == 1 else None


def read_numbers(
    cells: Mapping[int, str], column: str, table: Table, usual: DecimalMark | None
) -> dict[int, Fraction]:
    """Read a column's cells, by line. `usual` is the decimal mark to take if they show none."""
    known = {cell: readings(cell) for cell in set(cells.values())}
    shown: dict[DecimalMark, int] = {}
    for line, cell in cells.items():
        if not known[cell]:
            raise table.fault(f"{column} is {cell!r}, not a number", line)
        if max(map(abs, known[cell].values())) > _LARGEST:
            raise table.fault(f"{column} is {cell!r}, which is too large", line)
        if len(known[cell]) == 1:
            shown.setdefault(next(iter(known[cell])), line)
        if len(shown) > 1:
            other = min(shown.values())
            cause = f"{cell!r} here, and {cells[other]!r} on line {other}"
            raise table.fault(f"{column} mixes decimal points and commas: {cause}", line)
    mark = next(iter(shown), usual)
    for line, cell in cells.items():
        if mark is None and len(set(known[cell].values())) > 1:
            either = " or ".join(f"{float(value):g}" for value in known[cell].values())
            cause = f"{column} is {cell!r}, which may mean {either}"
            raise table.fault(f"{cause}; drop the separator, or add a decimal 0", line)
    return {line: known[cell][mark or "."] for line, cell in cells.items()}
