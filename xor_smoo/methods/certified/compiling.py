"""The task of preparing exact counters."""

import time

from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.runtime.tasks import Payoff, Task, Turn

_TURN_SECONDS = 0.25
_WEIGHT_PER_SECOND, _MOST_WEIGHT = 0.6, 36.0


class Compiling(Task):
    """Lends a worker's core to the compiler's process, which is suspended between turns.

    A compiler can neither pause by itself nor be trusted with memory, so it cannot share a process
    with the state of the other tasks. It gains nothing until it ends, and is never stalled, as its
    own limit of time ends a hopeless try.
    """

    name = "compiling"

    def __init__(self, run: Run) -> None:
        self._run, self._running = run, False
        self.retired = run.repeatable
        run.compiler.suspend()
        self._weigh()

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
        self._weigh()
        return Payoff()

    def _weigh(self) -> None:
        """An exact counter is worth as much as there is time left to use it."""
        seconds = max(self._run.seconds_left, _TURN_SECONDS)
        self.weight = min(_WEIGHT_PER_SECOND * seconds, _MOST_WEIGHT)


def _stand_by(_: Context) -> None:
    time.sleep(_TURN_SECONDS)
