"""Calling a PySAT solver so that Ctrl-C and SIGTERM still work.

PySAT's `solve` installs a SIGINT handler of its own, which leaves the solver by `longjmp` and
corrupts it, and no other signal is handled until the solver returns.
"""

import math
from collections.abc import Sequence
from typing import Any

_CONFLICTS_BETWEEN_SIGNALS = 10_000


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
    return verdict
