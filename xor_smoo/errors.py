"""Every error that the package raises on purpose."""

from os import PathLike
from typing import Any


class XorSmooError(Exception):
    """Base class. The message is one line that a user can act on."""


class InputError(XorSmooError, ValueError):
    """A file, model or option is wrong. The message starts with the file and line, if known."""

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = ":".join(str(part) for part in (path, line) if part is not None)
        super().__init__(f"{place}: {cause}" if place else cause)


class TooLargeError(XorSmooError):
    """The work asked for exceeds memory, a licence or a stated limit."""


class UnavailableError(XorSmooError):
    """A solver is not installed, or a download failed."""


class OutOfTimeError(XorSmooError):
    """A worker was stopped before it had an answer."""


class CrashError(XorSmooError):
    """A worker died before it had an answer."""


class SimulationError(XorSmooError):
    """A `Simulated` function raised, hung or gave no number. The message names the call.

    When `solve` raises it, `result` holds the front so far.
    """

    result: Any = None
