"""Read a column of dates, however they are spelt."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from xor_smoo.errors import InputError

DateOrder = Literal["day-first", "month-first"]

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(r"(?:t|,?\s+)\d\d?:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:[ap]m|z|utc|[+-][\d:]{2,5})?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?|[a-z]+)[-/. ]+(\d\d?)|(\d{4})(\d\d)(\d\d)")
_PART = r"(\d\d?|[a-z]+)(?:st|nd|rd|th)?[-/., ]+"
_YEAR_LAST = re.compile(rf"{_PART}{_PART}(\d{{4}}|\d\d)")
_DAY_OF_YEAR = re.compile(r"([12]\d{3})-(\d{3})")
_WHOLE_MONTH = re.compile(
    r"[12]\d{3}(?:[-/. m]\d\d?|[01]\d)|(?:\d\d?|[a-z]{3,9})[-/. ]\d{4}|[a-z]{3}-\d\d"
)


def is_date(cell: str) -> bool:
    return bool(_readings(cell))


def time_of_day(cell: str) -> str:
    """Return the time that follows a date, or "" if there is none or it is midnight."""
    found = _TIME.search(cell.lower())
    return found[0].strip("t, ") if found and found[0].strip("t, 0:.z") else ""


def read_dates(cells: Mapping[int, str], order: DateOrder | None, path: Path) -> dict[int, date]:
    """Read the date on each line.

    Without `order`, a date such as 01/02/2024 is read as the column's other dates demand, and
    refused if they leave it open.
    """
    readings = {line: _readings(cell) for line, cell in cells.items()}
    for line, options in readings.items():
        if not options and _WHOLE_MONTH.fullmatch(cells[line].lower()):
            cause = f"{cells[line]!r} is a month, so the file is monthly"
            raise InputError(f"{cause}, but each row must be a day; give daily weather", path, line)
        if not options:
            cause = f"{cells[line]!r} is not a date" if cells[line] else "the row has no date"
            raise InputError(f"{cause}; write dates as 2024-01-31", path, line)
    order = order or next((next(iter(r)) for r in readings.values() if len(r) == 1), None)
    dates = {}
    for line, options in readings.items():
        if order is None and len(set(options.values())) > 1:
            raise InputError(
                f"{cells[line]!r} may have the day or the month first; "
                "pass --date-order day-first or --date-order month-first",
                path,
                line,
            )
        if (day := options.get(order or "day-first")) is None:
            raise InputError(f"{cells[line]!r} is not a {order} date like the rest", path, line)
        dates[line] = day
    return dates


def _readings(cell: str) -> dict[DateOrder, date]:
    """Return the date that a cell stands for under each order in which it is valid."""
    text = _TIME.sub("", _WEEKDAY.sub("", cell.lower()))
    if found := _YEAR_FIRST.fullmatch(text):
        day_first = month_first = _date(*filter(None, found.groups()))
    elif found := _DAY_OF_YEAR.fullmatch(text):
        day = date(int(found[1]), 1, 1) + timedelta(int(found[2]) - 1)
        day_first = month_first = day if day.year == int(found[1]) else None
    elif found := _YEAR_LAST.fullmatch(text):
        first, second, year = found.groups()
        day_first, month_first = _date(year, second, first), _date(year, first, second)
        if first.isalpha() or second.isalpha():
            day_first = month_first = day_first or month_first
    else:
        return {}
    both: dict[DateOrder, date | None] = {"day-first": day_first, "month-first": month_first}
    return {order: day for order, day in both.items() if day}


def _date(year: str, month: str, day: str) -> date | None:
    if len(month) >= 3:
        month = next((str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month)), "")
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
