"""Jobs that each take a box's search a little further."""

from functools import partial
from typing import TYPE_CHECKING

from xor_smoo.counting.graphical.network import is_graphical
from xor_smoo.frontier.geometry import Box, inside
from xor_smoo.provers.protocol import Attempt, Job, Prover
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

if TYPE_CHECKING:
    from xor_smoo.provers.buckets.search import Search

_OPEN_SEARCHES = 4  # that a worker keeps; each holds its beam and its heuristics
_NARROW_GAP = 0.02  # above it, a front is first cut coarsely


class MiniBuckets(Prover):
    name = "mini-buckets"

    @staticmethod
    def declines(run: Run) -> str | None:
        applies = any(map(is_graphical, run.problem.counts.values()))
        return None if applies else "no objective is a graphical model"

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        return partial(_attempt, target=target, seconds=seconds)


class _Searches:
    """A worker's searches. One that has ended stays, so that it is not run again."""

    def __init__(self, context: Context) -> None:
        from xor_smoo.provers.buckets.models import Models
        from xor_smoo.provers.buckets.search import Shared

        problem = context.problem
        counts = {i: count for i, count in problem.all_counts.items() if is_graphical(count)}
        models = Models(counts, len(problem.decisions))
        self.apply = not models.models.keys().isdisjoint(problem.counts)
        self._context, self._shared = context, Shared(models)
        self._open: dict[Box, Search] = {}

    def of(self, box: Box) -> "Search":
        from xor_smoo.provers.buckets.search import Search

        known = self._open.pop(box, None)
        self._open[box] = known or Search(self._context, self._shared, box)
        if len(self._open) > _OPEN_SEARCHES:
            del self._open[next(iter(self._open))]
        return self._open[box]


def _attempt(context: Context, target: Target, seconds: float) -> Attempt:
    """Go on for `seconds`, and in any case until the box has had one sweep."""
    searches = context.cached(_Searches)
    if not searches.apply:
        return Attempt(retired=True, reason="no objective could be stated as a graphical model")
    coarse = len(target.corner) > 1 and target.gap > _NARROW_GAP
    search, meter = searches.of(target.box(0.5 if coarse else 0)), context.meter(seconds)
    for spent in search.steps:
        if not meter.step(spent) and search.swept:
            break
    refuted = [box for box in search.refuted[-1:] if inside(target.corner, box)]
    found, search.found = search.found, []
    return Attempt(refuted, found, stuck=not (refuted or found))
