"""The largest inputs that the readers accept. docs/formats.md states the same figures."""

from dataclasses import dataclass
from os import PathLike

from xor_smoo.errors import TooLargeError


@dataclass(frozen=True)
class Limit:
    """At most `most` of `what`."""

    most: int
    what: str

    def check(self, amount: int, path: str | PathLike[str], line: int | None = None) -> None:
        """Refuse `amount` if it is over the limit. Call this before allocating for it."""
        if amount > self.most:
            place = path if line is None else f"{path}:{line}"
            raise TooLargeError(f"{place}: over the limit of {self.most:,} {self.what}")


FILE_BYTES = Limit(256 * 2**20, "bytes in a file, after decompression")
PROBLEM_CHARACTERS = Limit(32 * 2**20, "characters in a problem file")
DECISIONS = Limit(1_000_000, "decisions")
TABLE_ROWS = Limit(1_000_000, "rows in a table")
DAMAGE_ROWS = Limit(5_000_000, "rows in a table of damage")
VARIABLES = Limit(5_000_000, "variables")
CLAUSES = Limit(10_000_000, "clauses")
STATES = Limit(2**16, "states of one variable")
TABLE_ENTRIES = Limit(5_000_000, "table entries in a file")
DIGITS = Limit(1000, "digits in a number, or in the power of ten that scales it")
