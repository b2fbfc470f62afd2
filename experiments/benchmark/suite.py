"""What a benchmark is made of: sections of cases, each of which gives rows of a table."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from baselines.settings import BASELINES

Answer = TypeVar("Answer")

Row = dict[str, str | float]
"""Cells by the heading of their column."""

ABSENT = "–"


@dataclass(frozen=True)
class Options:
    """`inputs` has the folders data/ and cases/. No single run takes longer than `cap` seconds."""

    inputs: Path = Path("inputs")
    cap: float = math.inf
    baselines: tuple[str, ...] = tuple(BASELINES)

    def lacks(self, paths: Sequence[str]) -> list[str]:
        return [path for path in paths if not (self.inputs / path).exists()]


@dataclass(frozen=True)
class Case:
    """One measurement, which is saved as soon as it ends. `needs` are paths within the inputs."""

    name: str
    measure: Callable[[Options], list[Row]]
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Section:
    """One table.

    Attributes
    ----------
    at_once
        How many cases run side by side. Above 1, they must be picklable.
    finish
        Makes the table of its saved rows and those of every section, by name.
    """

    name: str
    caption: str
    cases: Sequence[Case]
    at_once: int = 1
    finish: Callable[[list[Row], Mapping[str, list[Row]]], list[Row]] = lambda rows, _: rows


def timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started
