"""What every back end does."""

import math
from dataclasses import dataclass, field
from typing import Protocol

from xor_smoo.encoding.query import Query
from xor_smoo.model.result import Verdict
from xor_smoo.model.settings import Tuning


@dataclass(frozen=True)
class Effort:
    """How hard to try. If `repeatable`, `seconds` is nominal and is measured in solver work.

    `tuning` carries the user's options for the solver.
    """

    seconds: float = math.inf
    repeatable: bool = False
    seed: int = 0
    tuning: Tuning = field(default_factory=Tuning)


@dataclass(frozen=True)
class Answer:
    """A verdict and, with "sat", the value of every variable. A time-out is "unknown".

    A `doubtful` "unsat" may be due to round-off.
    """

    verdict: Verdict
    assignment: bytes = b""
    doubtful: bool = False


class Oracle(Protocol):
    """A back end: a module, or any other object, with this one function."""

    def solve(self, query: Query, effort: Effort) -> Answer: ...
