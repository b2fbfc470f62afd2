"""A front and its guarantee, in words and tables for a terminal."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from textwrap import shorten

from rich import box
from rich.table import Table
from rich.text import Text

from xor_smoo.model.objectives import Sense
from xor_smoo.model.result import Outcome, StopReason
from xor_smoo.model.values import Score, Value, reported, show
from xor_smoo.views.style import printable

_STOPPED: dict[StopReason, str] = {
    "complete": "Finished",
    "gamma": "Reached the γ asked for",
    "infeasible": "Proved that no decision meets the constraints",
    "converged": "Found nothing more that is worth the calls",
    "time_limit": "Stopped at the time limit",
    "work_limit": "Stopped at the work limit",
    "interrupted": "Interrupted",
}


def plural(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def rounded_up(gamma: float) -> float:
    """Round γ up to five digits, so that it never claims more than was proved."""
    return float(Context(prec=5, rounding=ROUND_CEILING).create_decimal(repr(gamma)))


def gamma_text(gamma: float | None) -> str:
    if gamma is None or not math.isfinite(gamma):
        return "no γ proved"
    if gamma == 1:
        return "γ = 1"
    return f"γ ≤ {rounded_up(gamma):g}"


def guarantee_text(outcome: Outcome) -> str:
    if outcome.gamma is None or not math.isfinite(outcome.gamma):
        return gamma_text(None)
    return f"{gamma_text(outcome.gamma)} with probability at least 1 − {outcome.delta:g}"


def score_text(score: Score, *, whole: bool = False) -> str:
    """Write a value; an estimate is marked, and followed by its interval.

    With `whole`, an exact integer keeps up to 100 digits, and other exact values 12.
    """
    if whole and score.exact and isinstance(score.value, int) and abs(score.value) < 10**100:
        return str(score.value)
    if score.exact:
        return _figure(score.value, 12 if whole else 6)
    return f"≈{_figure(score.value, 4)} [{_figure(score.low, 4)}, {_figure(score.high, 4)}]"


def _figure(value: Value, digits: int) -> str:
    """Write sums of money, and other values of their size, without a power of ten."""
    if isinstance(value, float) and 10**digits <= abs(value) < 1e15:
        return f"{value:.0f}"
    return show(value, digits)


def summary(outcome: Outcome) -> str:
    """Say why the run stopped, what it found and what it proved."""
    backends = f" on {', '.join(outcome.backends)}" if outcome.backends else ""
    return (
        f"{_STOPPED[outcome.stopped]} after {outcome.seconds:.1f} s "
        f"({outcome.settings.method}{backends}): "
        f"{plural(len(outcome.front), 'point')}, {guarantee_text(outcome)}."
    )


def limit_text(name: str, sense: Sense, limit: Value) -> str:
    return f"{name} {'≥' if sense == 'max' else '≤'} {show(reported(limit), 12)}"


def headings(outcome: Outcome) -> list[str]:
    objectives = (f"{axis.name} ({axis.sense})" for axis in outcome.objectives)
    limits = (limit_text(r.name, r.sense, r.limit) for r in outcome.requirements)
    return ["point", *map(printable, (*objectives, *limits)), "selected"]


def front_rows(outcome: Outcome, rows: int) -> Iterator[list[str]]:
    """Yield the cells of each point. Of a longer front, take `rows` evenly spaced ones."""
    size = len(outcome.front)
    for row in range(size) if size <= rows else (i * (size - 1) // (rows - 1) for i in range(rows)):
        point = outcome.front[row]
        scores = (*map(Score, point.values, point.intervals), *point.checks)
        between = ", " if any(" " in name for name in point.selected) else " "
        names = printable(between.join(point.selected)) or "(none)"
        if len(names) > 36:
            names = shorten(names, 28, placeholder=" …") + f" ({len(point.selected)})"
        yield [str(row + 1), *map(score_text, scores), names]


def task_table(outcome: Outcome) -> Table:
    """Tabulate where the time went, and what each task gained by it."""
    table = Table("task", box=box.SIMPLE_HEAD)
    for heading in ("jobs", "seconds", "plans", "boxes", "gain"):
        table.add_column(heading, justify="right")
    for task in sorted(outcome.tasks, key=lambda task: -task.seconds):
        tallies = (task.jobs, f"{task.seconds:.1f}", task.plans, task.boxes, f"{task.gain:.2f}")
        table.add_row(task.name, *map(str, tallies))
    return table


def front_table(outcome: Outcome, *, rows: int = 20) -> Table:
    """Tabulate the front for a terminal, with both of its ends."""
    table = Table(box=box.SIMPLE_HEAD, caption_justify="left")
    number, *scores, selected = headings(outcome)
    table.add_column(number, justify="right", style="dim")
    for heading in scores:
        table.add_column(Text(heading), justify="right", no_wrap=True)
    table.add_column(selected, overflow="fold")
    for cells in front_rows(outcome, rows):
        table.add_row(*map(Text, cells))
    if len(outcome.front) > rows:
        table.caption = f"  {rows} of {len(outcome.front)} points; front.csv has them all."
    return table
