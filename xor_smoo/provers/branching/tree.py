"""Deciding a box exactly, by branch and bound with learned clauses."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import Box, inside
from xor_smoo.model.protocols import FREE, Accuracy, Budget, Partial
from xor_smoo.model.result import Verdict
from xor_smoo.model.values import Value
from xor_smoo.provers.branching.nogoods import Nogoods
from xor_smoo.provers.branching.propagation import CONFLICT, NO_CLAUSE, propagate
from xor_smoo.provers.ceilings import Ceiling, ceilings
from xor_smoo.provers.protocol import box_demands, box_rows
from xor_smoo.runtime.context import Context
from xor_smoo.structure.rows import dense_rows
from xor_smoo.work import Meter

_ROUGH = Accuracy(rough=True)


class Tree:
    """A depth-first search of one box, which goes on where it was cut short."""

    def __init__(self, context: Context, box: Box, nogoods: Nogoods) -> None:
        self._context, self.box, self._nogoods = context, box, nogoods
        self.nodes = 0
        self._demands = box_demands(context.problem, box)
        self._targets = [
            (index, ceiling, threshold)
            for index, ceiling in context.cached(ceilings).items()
            if (threshold := self._demands.get(index)) is not None
        ]
        self._exact_rows = rows = box_rows(context.problem, box)
        n = len(context.problem.decisions)
        self._rows, self._limits = dense_rows(rows, n)
        budgeted = len(self._rows) > 0 and self._rows[0].min(initial=0) >= 0
        self._costs = self._rows[0] if budgeted else np.zeros(0)
        self._cost_list = self._costs.tolist()
        self._dearest_first = np.argsort(-np.abs(self._rows).sum(axis=0), kind="stable")
        self._thrifty = (self._rows.sum(axis=0) < 0).astype(np.uint8)
        # A decision that nothing pulls both ways can be fixed: that loses no box.
        wanted = {literal for row in rows for literal in row.helpful_literals()}
        wanted = wanted.union(*(ceiling.helpful for _, ceiling, _ in self._targets))
        root = np.array(
            [(v in wanted) + (v in wanted and -v in wanted) for v in range(1, n + 1)], np.uint8
        )
        # Each node holds the clauses that were open at its parent, and how many were known then.
        self._stack = [(root, np.zeros(0, np.int32), 0)]

    def search(self, meter: Meter) -> tuple[Verdict, Entry | None]:
        """Find a feasible decision in the box, or prove that there is none.

        With "unknown" may come a decision that only an estimate puts in the box.
        """
        nogoods, box, stack = self._nogoods, self.box, self._stack
        while stack:
            if not meter.step():
                return "unknown", None
            self.nodes += 1
            state, clauses, known = stack.pop()
            if known < len(nogoods.reasons):
                learned = np.array(nogoods.usable(self._demands, known), np.int32)
                clauses, known = np.concatenate((clauses, learned)), len(nogoods.reasons)
            still_open = np.empty_like(clauses)
            literal, size = propagate(
                state, self._rows, self._limits, nogoods.literals, nogoods.starts,
                clauses, still_open, self._costs,
            )  # fmt: skip
            if literal == CONFLICT or self._bounded(state):
                continue
            clauses = still_open[:size]
            if literal == NO_CLAUSE:
                free = self._dearest_first[state[self._dearest_first] == FREE]
                completion = np.where(state == FREE, self._thrifty, state)
                if self._learn(completion, state, meter):
                    stack.append((state, clauses, known))
                    continue
                if (entry := self._candidate(completion.tobytes())) is not None:
                    hit = inside(entry.gains, box)
                    if (hit and entry.feasible) if entry.exact else (hit or not len(free)):
                        stack.append((state, clauses, known))  # it is not refuted, so stays open
                        return "sat" if entry.exact else "unknown", entry
                if not len(free):
                    continue
                literal = 2 * int(free[0]) + int(self._thrifty[free[0]])
            other = state.copy()
            state[literal >> 1], other[literal >> 1] = literal & 1, 1 - (literal & 1)
            stack += [(other, clauses, known), (state, clauses, known)]
        return "unsat", None

    def _bounded(self, state: NDArray[np.uint8]) -> bool:
        """Tell whether a bound that sees the budget rules the node out."""
        for _, ceiling, threshold in self._targets:
            if ceiling.sees_budget:
                budget = None
                if len(self._costs):
                    left = float(self._limits[0] - self._costs @ (state == 1))
                    budget = Budget(self._cost_list, max(left, 0))
                if ceiling.within(state.tobytes(), budget) <= threshold:
                    return True
        return False

    def _candidate(self, decision: Partial) -> Entry | None:
        if all(row.holds(decision) for row in self._exact_rows):
            return self._context.score(decision, _ROUGH)
        return None

    def _learn(self, completion: NDArray[np.uint8], state: NDArray[np.uint8], meter: Meter) -> bool:
        """If a count is too low at `completion`, learn a small part of it that is to blame."""
        for index, ceiling, threshold in self._targets:
            value = ceiling.at_best(completion.tobytes())
            if value <= threshold:
                best = np.frombuffer(ceiling.best, dtype=np.uint8)
                nogood = np.where(
                    (completion != best) & ceiling.matters, completion, np.uint8(FREE)
                )
                order = self._dearest_first[::-1]
                order = order[nogood[order] != FREE]
                # Release this node's free decisions first, so that the clause is short here.
                for part in (order[state[order] == FREE], order[state[order] != FREE]):
                    value = _release(nogood, part, ceiling, threshold, value, meter)
                self._nogoods.add(nogood, index, value)
                return True
        return False


def _release(
    nogood: NDArray[np.uint8],
    decisions: NDArray[np.intp],
    ceiling: Ceiling,
    threshold: Value,
    value: Value,
    meter: Meter,
) -> Value:
    """Free as many of `decisions` as keeps the ceiling at the threshold; return the ceiling."""
    if not len(decisions) or not meter.step():
        return value
    before = nogood[decisions]
    nogood[decisions] = FREE
    if (released := ceiling.at_best(nogood.tobytes())) <= threshold:
        return released
    nogood[decisions] = before
    middle = len(decisions) // 2
    for half in (decisions[:middle], decisions[middle:]) if middle else ():
        value = _release(nogood, half, ceiling, threshold, value, meter)
    return value
