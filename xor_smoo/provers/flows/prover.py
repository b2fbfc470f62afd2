"""The prover for a count of 0/1 flows, which branches under a bound that sees the budget."""

import math
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import compress, pairwise

import numpy as np

from xor_smoo.errors import CrashError, OutOfTimeError
from xor_smoo.frontier.geometry import Box, Gains, inside, log_factors, stretched
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.result import Verdict
from xor_smoo.model.values import log2, magnitude
from xor_smoo.provers.protocol import Attempt, Job, Prover, box_rows
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure import structure_of
from xor_smoo.structure.recognition.flows import FlowGraph
from xor_smoo.structure.relevance import wanted_literals
from xor_smoo.structure.rows import dense_rows
from xor_smoo.work import Meter

_AIMS = (0.78, 0.5, 0.25, 0.0)
_LEAST_SECONDS, _SWEEP_SECONDS = 0.1, 0.4  # of a job, so that sending the front is a small part
_SWEEP_AIM = 0.6  # the share of the gap that a sweep leaves
_WIDE_GAP, _ASSUMED_GAP = 1.5, 0.5  # a sweep treats log-gaps above 1.5 as 0.5
_STEPS_PER_AIM = 6  # more boxes are each easier
_SECONDS_PER_BOX = 0.04  # nominal; a sweep leaves harder ones to the jobs that target them
_MOST_UNFINISHED = 32
_MOST_NODES = 40  # a step of the bound costs their cube


class Flows(Prover):
    name = "flows"
    parallel = True

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._index, self._graph = next(f for f in _flows(run) if not _obstacle(f[1]))

    @staticmethod
    def declines(run: Run) -> str | None:
        obstacles = [_obstacle(graph) for _, graph in _flows(run)]
        if not obstacles:
            return "no maximised objective counts 0/1 flows"
        return obstacles[0] if all(obstacles) else None

    def job(self, target: Target, seconds: float, failures: int) -> Job:
        corners = list(self.run.certificate.corners)
        return partial(_attempt, self._index, self._graph, target, corners, seconds)


class _Memory:
    """A worker's unfinished searches, and what is left of its sweep along the front."""

    def __init__(self, context: Context) -> None:
        self.unfinished: deque[BoxSearch] = deque(maxlen=_MOST_UNFINISHED)
        self.sweep: list[Box] = []
        self.swept_gap = math.inf
        self.settling = False  # whether the front's cheap end may yet be made exact


def _attempt(
    index: int,
    graph: FlowGraph,
    target: Target,
    corners: list[Gains],
    seconds: float,
    context: Context,
) -> Attempt:
    """Take the easy boxes all along the front, and otherwise work at the target."""
    memory, attempt = context.cached(_Memory), Attempt()
    begin = partial(BoxSearch, context, index, graph)
    gap = target.gap if target.gap < _WIDE_GAP else _ASSUMED_GAP
    due = gap < target.gap or not _SWEEP_AIM**0.5 < gap / memory.swept_gap <= 1
    if due and not memory.sweep and len(target.corner) == 2:
        memory.sweep = _steps(target.reached, index, max(gap * _SWEEP_AIM, target.goal * 0.999))
        memory.swept_gap, memory.settling = gap, True
    meter = context.meter(max(seconds, _SWEEP_SECONDS))
    if memory.settling:
        open_ = (box for box in _steps(target.reached, index, 0) if _holds_any(box, corners))
        memory.settling = _settle(map(begin, open_), meter, attempt)
    if memory.sweep:
        gaps = log_factors(target.reached, corners)
        corners = list(compress(corners, gaps > gap * _SWEEP_AIM**0.5))
    while memory.sweep:
        if _holds_any(box := memory.sweep.pop(), corners):
            begin(box).advance(Meter(_SECONDS_PER_BOX, repeatable=True), attempt)
            if not meter.step(_SECONDS_PER_BOX):
                break
    if attempt.refuted:
        return attempt
    meter = context.meter(max(seconds, _LEAST_SECONDS))
    for box in dict.fromkeys(map(target.box, _AIMS)):
        resumable = [] if attempt.refuted else [s for s in memory.unfinished if s.serves(target)]
        if resumable:
            memory.unfinished.remove(search := resumable[0])
        elif not (search := begin(box)).serves(target):
            break
        if search.advance(meter, attempt) != "unsat":
            memory.unfinished += [] if attempt.refuted or attempt.found else [search]
            break
    return attempt


def _settle(searches: Iterable["BoxSearch"], meter: Meter, attempt: Attempt) -> bool:
    """Decide boxes until one is hard. Tell whether another job should go on with that.

    Cheap plans are few, so this is quick, and it finds the small cycles that no flip leads to.
    """
    for search in searches:
        if search.advance(Meter(_SECONDS_PER_BOX, repeatable=True), attempt) == "unknown":
            break
        if not meter.step(_SECONDS_PER_BOX):
            return True
    return bool(attempt.found)


def _holds_any(box: Box, corners: list[Gains]) -> bool:
    return any(inside(corner, box) for corner in corners)


def _steps(reached: list[Gains], index: int, aim: float) -> list[Box]:
    """Return the boxes between the steps of a front of two objectives, stretched by 2 ** `aim`."""
    step = aim / _STEPS_PER_AIM or 1e-12
    thinned = {
        (gains[1 - index] > 0, log2(magnitude(gains[1 - index]) or 1) // step): gains
        for gains in sorted(reached, key=lambda gains: gains[index])
    }
    points = [stretched(gains, math.exp2(aim)) for gains in thinned.values()]
    return [(a[0], b[1]) if index == 0 else (b[0], a[1]) for a, b in pairwise(points)]


def _flows(run: Run) -> list[tuple[int, FlowGraph]]:
    counts = ((i, count) for i, count in run.problem.counts.items() if count.sense == "max")
    plain = ((i, count) for i, count in counts if not count.weighted)
    return [(i, graph) for i, count in plain if (graph := structure_of(count).flows)]


def _obstacle(graph: FlowGraph) -> str | None:
    """Tell why the bound, in which each pair of nodes chooses its arcs alone, does not apply."""
    if len(graph.balances) > _MOST_NODES:
        return f"the flows have more than {_MOST_NODES} nodes"
    if max(map(abs, graph.balances)) > len(graph.arcs) or not graph.arcs:
        return "no flow can meet the balances"
    if len(set(graph.arcs)) < len(graph.arcs):
        return "the flows have parallel arcs"
    gated = zip(graph.gates, graph.arcs, strict=True)
    pairs = {(gate, frozenset(arc)) for gate, arc in gated if gate is not None}
    if len(pairs) > len({gate for gate, _ in pairs}):
        return "one decision opens arcs between several pairs of nodes"
    return None


def _wanted(context: Context) -> set[int]:
    return wanted_literals(context.problem)


class BoxSearch:
    """Searches the part of a box in which there is some flow."""

    def __init__(self, context: Context, index: int, graph: FlowGraph, box: Box) -> None:
        from xor_smoo.provers.flows.search import candidates

        threshold = max(box[index] or 0, 0)
        self._context, self.box = context, (*box[:index], threshold, *box[index + 1 :])
        self._rows = box_rows(context.problem, box)
        n = len(context.problem.decisions)
        rows, limits = dense_rows(self._rows, n)
        budgeted = len(rows) > 0 and rows[0].min() >= 0
        costs, left = (rows[0], limits[0]) if budgeted else (np.zeros(n), 0.0)
        self._nodes = candidates(graph, costs, left, int(threshold) + 1, context.cached(_wanted))

    def serves(self, target: Target) -> bool:
        """Tell whether the box holds the corner, and no plan that is known."""
        known = (inside(gains, self.box) for gains in target.reached)
        return inside(target.corner, self.box) and not any(known)

    def advance(self, meter: Meter, attempt: Attempt) -> Verdict:
        """Go on until a plan is in the box, or may be, and after that never again."""
        for plan in self._nodes:
            if plan is not None and all(row.holds(plan) for row in self._rows):
                entry = None
                with suppress(OutOfTimeError, CrashError):
                    entry = self._context.score(plan, Accuracy(rough=True))
                if entry is None or not entry.exact:
                    attempt.found.append(plan)
                    return "unknown"
                if entry.feasible and inside(entry.gains, self.box):
                    attempt.found.append(plan)
                    attempt.stuck = False
                    return "sat"
            if not meter.step():
                return "unknown"
        attempt.refuted.append(self.box)
        attempt.stuck = False
        return "unsat"
