"""Searching one box with ever wider beams and ever larger mini-buckets."""

import math
import sys
from collections.abc import Iterable, Iterator
from itertools import count

from xor_smoo.counting.graphical.tables import ln
from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.geometry import Box, inside
from xor_smoo.model.formula import Row
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.provers.buckets.beam import Beam, Leaves
from xor_smoo.provers.buckets.guides import Guides
from xor_smoo.provers.buckets.models import Models
from xor_smoo.provers.buckets.most_probable import MostProbable
from xor_smoo.provers.buckets.shifting import Inequality
from xor_smoo.provers.protocol import box_demands, box_rows
from xor_smoo.runtime.context import Context
from xor_smoo.work import Work

_FIRST_WIDTH, _GROWTH = 32, 4
_MOST_NODES = 2**24  # in one sweep, at 4 bytes each
_ENTRIES_PER_NODE = 200  # the work on mini-buckets that is matched with one node of a beam
_PLANS = 12  # that a round offers, if its bounds at the leaves are their values
_FAR = 1.0  # the slack that a round must leave open for block-wise search to be worth its time
_FIRST_BLOCKS, _MOST_BLOCKS = 4, 100
_SCORE_SECONDS = 1e-3


class Shared:
    """What all searches of a worker use."""

    def __init__(self, models: Models) -> None:
        self.models, self.guides = models, Guides(models)
        self.most_probable = {
            index: MostProbable(model, models.sizes, models.decisions)
            for index, model in models.models.items()
        }
        self.offered: set[Decision] = set()


class Search:
    """Advance `steps`, which yields nominal seconds, and collect `refuted` and `found`."""

    def __init__(self, context: Context, shared: Shared, box: Box) -> None:
        self._context, self._shared, self._models = context, shared, shared.models
        problem, models = context.problem, shared.models.models
        demands = box_demands(problem, box)
        demands = {
            i: t for i, t in demands.items() if t >= 0 or problem.all_counts[i].sense == "min"
        }
        objectives = [i for i in problem.counts if i in models]
        self._raised = [i for i in objectives if demands.get(i)]
        self._raised = self._raised or [max(objectives, key=demands.__contains__)]
        if not models[lead := self._raised[0]].negated:
            demands.setdefault(lead, 0)
        self._box = tuple(demands.get(i, threshold) for i, threshold in enumerate(box))
        self._floors = {i: models[i].floor(demands.get(i)) for i in (lead, *demands) if i in models}
        self._alone = demands.keys() <= {lead} and models[lead].faithful
        self._rows = _inequalities(box_rows(problem, box), len(problem.decisions))
        self.refuted: list[Box] = []
        self.found: list[Decision] = []
        self.swept = False
        self._slack = math.inf
        self.steps = self._run()

    def _run(self) -> Iterator[float]:
        shared, order, width = self._shared, self._models.order, _FIRST_WIDTH
        guidance = None
        for done in count():
            guidance = guidance or (
                yield from shared.guides.toward(self._floors, self._raised, self._rows)
            )
            self._offer(filter(self._context.problem.feasible, shared.guides.hints))
            shared.guides.hints.clear()
            exact = guidance.sums_exactly
            beam = Beam(
                order, self._models.sizes, guidance.guides, self._rows, merge=self._alone and exact
            )
            leaves = yield from beam.sweep(width)
            reached = yield from self._score(leaves, exact=exact)
            self._claim(max(reached, leaves.dropped))
            if leaves.dropped > max(reached if exact else 0, 0) + _FAR:
                blocks = min(_FIRST_BLOCKS * _GROWTH**done, _MOST_BLOCKS)
                self._offer(
                    (yield from shared.most_probable[self._raised[0]].plans(self._rows, blocks))
                )
            self.swept = True
            if self._slack <= 0 or (exact and leaves.dropped <= reached):
                return
            nodes = width * len(order)
            can_widen = nodes * _GROWTH <= _MOST_NODES and leaves.dropped > 0
            cheaper = guidance.entries < _ENTRIES_PER_NODE * nodes * len(guidance.guides)
            if guidance.can_refine and (cheaper or not can_widen):
                shared.guides.refine(guidance)
                guidance = None
            elif can_widen:
                width *= _GROWTH
            else:
                return

    def _offer(self, decisions: Iterable[Decision]) -> None:
        self.found += [x for x in dict.fromkeys(decisions) if x not in self._shared.offered]
        self._shared.offered.update(self.found)

    def _score(self, leaves: Leaves, *, exact: bool) -> Work[float]:
        """Score leaves while that can lower the bound. Return the most slack that any may have."""
        decisions = [bytes(row) for row in leaves.states[:, : self._models.decisions].tolist()]
        self._offer(decisions[: _PLANS if exact else 1])
        if not exact and leaves.dropped > 0:
            return float(leaves.slacks.max(initial=-math.inf))
        reached = -math.inf
        for decision, slack in zip(decisions, leaves.slacks.tolist(), strict=True):
            if slack <= max(reached, leaves.dropped):
                break
            yield _SCORE_SECONDS
            if (truly := self._slack_of(decision)) is None:
                return float(slack)
            if truly > reached:
                reached = truly
                self._offer([decision])
        return reached

    def _slack_of(self, decision: Decision) -> float | None:
        """Return a decision's true slack, or None if it cannot be scored exactly."""
        try:
            entry = self._context.score(decision, Accuracy(rough=True))
        except (OutOfTimeError, CrashError):
            return None
        if not entry.exact:
            return None
        if not (entry.feasible and inside(entry.gains, self._box)):
            return -math.inf
        models, values = self._models.models, [score.value for score in entry.scores]
        gains = {i: ln(values[i]) * (-1 if models[i].negated else 1) for i in self._raised}
        return max(min(gains[i] - self._floors[i] for i in gains), sys.float_info.min)

    def _claim(self, slack: float) -> None:
        if slack < self._slack:
            self._slack, box = slack, list(self._box)
            for i in self._raised if slack > 0 else ():
                box[i] = self._models.models[i].ceiling(self._floors[i] + slack)
            self.refuted.append(tuple(box))


def _inequalities(rows: Iterable[Row], decisions: int) -> list[Inequality]:
    """Return each side of each row that some decision breaks, last row first."""
    sides = []
    for side in (side for row in rows for side in row.sides()):
        least, most = (sum(pick(c, 0) for _, c in side.terms) for pick in (min, max))
        if side.limit < most:
            sides.append(Inequality(tuple(side.dense(decisions)), max(side.limit, least - 1)))
    return sides[::-1]
