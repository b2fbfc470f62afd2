"""Check that a file's rows are days, and not hours, weeks or months."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median_high, median_low

from experiments.road.weather.dates import time_of_day
from xor_smoo.errors import InputError

_MONTH, _QUARTER = range(28, 32), range(89, 93)
_PERIODS = {
    range(7, 8): "weekly",
    _MONTH: "monthly",
    _QUARTER: "quarterly",
    range(365, 367): "yearly",
}
# Fewer even steps than these may be a few days that were picked out.
_FEWEST_STEPS = 3
_FEWEST_MONTHS_AMONG_DAYS = 6


def require_days(dates: Mapping[int, date], cells: Mapping[int, str], path: Path) -> None:
    """Refuse rows that cover more or less than a day. `cells` has the dates as they are written."""
    times: dict[date, set[str]] = defaultdict(set)
    for line, day in dates.items():
        times[day].add(time_of_day(cells[line]))
    if not times:
        return
    if (rows := median_high(map(len, times.values()))) > 1:
        fault: str | None = f"the file is hourly, with {rows} times of day for a date"
    else:
        fault = _longer_period(sorted(times))
    if fault:
        raise InputError(f"{fault}, but each row must be a whole day; give daily weather", path)


def _longer_period(days: list[date]) -> str | None:
    if len(days) < _FEWEST_STEPS:
        return None
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    step = median_low(gaps)
    starts, ends = ({day.day for day in days} == {1}), all(map(_ends_a_month, days))
    if (starts or ends) and step < _QUARTER.start:
        return "the file is monthly"
    even = sum(abs(gap - step) <= step / 9 for gap in gaps)
    period = next((name for span, name in _PERIODS.items() if step in span), None)
    if step > 1 and even >= max(_FEWEST_STEPS, len(gaps) / 2) and (period or step < _MONTH.start):
        return f"the file is {period}" if period else f"the rows are {step} days apart"
    for monthly, run in groupby(pairwise(days), lambda pair: (pair[1] - pair[0]).days in _MONTH):
        if monthly and len(steps := list(run)) >= _FEWEST_MONTHS_AMONG_DAYS:
            return f"the file is monthly from {steps[0][0]} to {steps[-1][1]}"
    return None


def _ends_a_month(day: date) -> bool:
    return day.day == monthrange(day.year, day.month)[1]
