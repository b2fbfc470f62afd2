"""The first seconds of a run, in which the search has the workers to itself."""

import math

from xor_smoo.runtime.run import Run

_FIRST_PLAN_SECONDS = 2.2  # that provers wait for a first plan, with exact scores or no cost
_SAMPLED_WAIT = 1.6  # their wait for a sampled front, as a multiple of the time to its first plan
_LONGEST_WAIT, _LONGEST_SHARE = 5.2, 0.85  # in seconds, and of the time limit


class HeadStart:
    """Provers wait for a first plan, and longer for a sampled front, which is slower to fill.

    The time to the first plan measures both the machine and the problem.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._first_plan = math.inf  # the time at which a prover first saw a front

    def lasts(self) -> bool:
        run = self._run
        if run.repeatable or "local-search" in run.settings.tuning.without:
            return False
        if run.front:
            self._first_plan = min(self._first_plan, run.clock)
        if not run.pool.status.coupled or not (run.front or run.problem.linears):
            return not run.front and run.clock < _FIRST_PLAN_SECONDS
        longest = min(_LONGEST_WAIT, _LONGEST_SHARE * run.settings.seconds)
        return run.clock < min(_SAMPLED_WAIT * self._first_plan, longest)
