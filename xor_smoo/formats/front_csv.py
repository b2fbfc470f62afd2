"""The front as columns, and as front.csv."""

import csv
import io
import json
from decimal import Decimal
from pathlib import Path

from xor_smoo.formats.text import write_atomically
from xor_smoo.formats.value_text import decimal_form
from xor_smoo.model.result import Outcome
from xor_smoo.model.values import Score

Cell = int | float | Decimal | tuple[str, ...]


def front_columns(outcome: Outcome) -> dict[str, list[Cell]]:
    """Return the objectives, the limited counts, the ends of any intervals, and the selected names.

    Objectives keep their names; another heading that would clash gets underscores appended.
    """
    columns: dict[str, list[Cell]] = {}

    def add(heading: str, cells: list[Cell]) -> str:
        while heading in columns:
            heading += "_"
        columns[heading] = cells
        return heading

    scores = [
        (axis.name, [Score(point.values[i], point.intervals[i]) for point in outcome.front])
        for i, axis in enumerate(outcome.objectives)
    ]
    scores += [
        (required.name, [point.checks[i] for point in outcome.front])
        for i, required in enumerate(outcome.requirements)
    ]
    headings = [add(name, [decimal_form(s.value) for s in column]) for name, column in scores]
    for heading, (_, column) in zip(headings, scores, strict=True):
        if not all(score.exact for score in column):
            add(f"{heading}_low", [decimal_form(score.low) for score in column])
            add(f"{heading}_high", [decimal_form(score.high) for score in column])
    add("selected", [point.selected for point in outcome.front])
    return columns


def write_front_csv(outcome: Outcome, path: Path) -> None:
    """Write a row for each point. No name can be taken for a formula by a spreadsheet."""
    columns = front_columns(outcome)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(as_text, columns))
    for row in zip(*columns.values(), strict=True):
        writer.writerow(_names(cell) if isinstance(cell, tuple) else cell for cell in row)
    write_atomically(path, text.getvalue().encode(errors="backslashreplace"))


def _names(selected: tuple[str, ...]) -> str:
    """Join names with spaces. One that would not survive a split is written as a JSON string."""
    words = (
        name if name.split() == [name] and '"' not in name else json.dumps(name, ensure_ascii=False)
        for name in selected
    )
    return as_text(" ".join(words))


def as_text(cell: str) -> str:
    """Quote a cell that a spreadsheet would take for a formula."""
    risky = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@", "'"))
    return f"'{cell}" if risky else cell
