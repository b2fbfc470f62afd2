"""Results built by hand."""

from xor_smoo import Point, Result
from xor_smoo.model.result import Axis
from xor_smoo.model.settings import Settings


def result_of(senses, rows, **fields):
    """`senses` maps names to "max" or "min". A row is a Point, or the values of one."""
    front = tuple(
        row if isinstance(row, Point) else Point((f"d{i}",), tuple(row), (None,) * len(row))
        for i, row in enumerate(rows)
    )
    defaults = {
        "gamma": 1.0,
        "delta": 0.01,
        "stopped": "complete",
        "seconds": 0.5,
        "settings": Settings(),
        "problem": "0" * 64,
    }
    objectives = tuple(Axis(name, sense) for name, sense in senses.items())
    return Result(objectives=objectives, front=front, **defaults | fields)
