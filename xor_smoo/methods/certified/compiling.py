"""The task of preparing exact counters."""

import time

from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn

_TURN_SECONDS = 0.25


class Compiling(Task):
    """Lends a worker's core to the compiler's process, which is suspended between turns.

    A compiler can neither pause by itself nor be trusted with memory, so it cannot share a process
    with the state of the other tasks. It gains nothing until it ends, and is never stalled, as its
    own limit of time ends a hopeless try.
    """

    name = "compiling"
    weight = 12.0  # an exact counter is worth more than anything else that can be found

    def __init__(self, run: Run) -> None:
        self._run, self._running = run, False
        self.retired = run.repeatable
        run.compiler.suspend()

    def next_turn(self) -> Turn[None] | None:
        run = self._run
        if self._running or not run.compiler.has_work(run.pool.status.provisional):
            return None
        self._running = True
        run.compiler.resume()
        return Turn(_stand_by, self._absorb, _TURN_SECONDS)

    def _absorb(self, _reply: None, _seconds: float) -> Payoff:
        self._running = False
        self._run.compiler.suspend()
        return Payoff()


def _stand_by(_: Context) -> None:
    time.sleep(_TURN_SECONDS)
