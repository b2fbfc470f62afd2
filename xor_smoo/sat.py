"""Calling a PySAT solver so that Ctrl-C and SIGTERM still work.

PySAT's `solve` installs a SIGINT handler of its own, which leaves the solver by `longjmp` and
corrupts it, and no other signal is handled until the solver returns.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from xor_smoo import clock
from xor_smoo.errors import OutOfTimeError

_CONFLICTS_BETWEEN_SIGNALS = 5000
_deadline = ContextVar("deadline", default=math.inf)


def satisfiable(
    solver: Any, assumptions: Sequence[int] = (), conflicts: float = math.inf
) -> bool | None:
    """Solve with Glucose or MiniSat, and return None if `conflicts` are not enough.

    CaDiCaL always installs its handler, so it belongs in a worker, where SIGINT is blocked.
    """
    verdict: bool | None = None
    while verdict is None and conflicts > 0:
        solver.conf_budget(int(min(conflicts, _CONFLICTS_BETWEEN_SIGNALS)))
        verdict = solver.solve_limited(assumptions, expect_interrupt=True)
        conflicts -= _CONFLICTS_BETWEEN_SIGNALS
        if verdict is None and clock.now() > _deadline.get():
            raise OutOfTimeError(
                "no answer within the time limit: a scenario is too hard to decide"
            )
    return verdict


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Make `satisfiable` raise `OutOfTimeError` in this thread, once the seconds have passed."""
    before = _deadline.set(min(clock.now() + seconds, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(before)
