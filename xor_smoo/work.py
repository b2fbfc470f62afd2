"""Work that can pause, and the allowance of time that decides when it does.

A run on the wall clock measures its work. A run that must repeat cannot, so each piece of work also
states its *nominal* seconds, which depend on the problem and the seed alone.
"""

import math
from collections.abc import Generator
from typing import TypeVar

from xor_smoo import clock

Made = TypeVar("Made")

Work = Generator[float, None, Made]
"""Yields the nominal seconds of each piece, so that a job can end after any of them."""

SECONDS_PER_STEP = 1e-4
"""The nominal time of a step that states none, such as a rough score or a node of a search."""


class Meter:
    """A job's allowance: seconds on the clock, or nominal ones if the job must repeat."""

    def __init__(self, seconds: float, *, repeatable: bool) -> None:
        self._steps = seconds / SECONDS_PER_STEP if repeatable else math.inf
        self._deadline = math.inf if repeatable else clock.now() + seconds

    def step(self, seconds: float = SECONDS_PER_STEP) -> bool:
        """Count a step of so many nominal seconds, and tell whether to go on."""
        self._steps -= seconds / SECONDS_PER_STEP
        return self._steps > 0 and clock.now() < self._deadline


def finished(work: Work[Made]) -> Made:
    """Do all of some work at once."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        made: Made = end.value
        return made
