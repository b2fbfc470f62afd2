"""The progressive method: few copies, and more XORs until time runs out. It proves nothing.

A *lane* fixes thresholds on the linear objectives and climbs the other axes for as long as its
queries are satisfiable. Several lanes take turns, and a finished one makes way for a new one
between those before it, so the front is spread out whenever the run stops.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from random import Random

from xor_smoo.bounds.monotonicity import helpful_literals
from xor_smoo.encoding.embedding import Embedding, embed_factors
from xor_smoo.encoding.form import require_paper_form
from xor_smoo.errors import TooLargeError
from xor_smoo.frontier.front import Entry
from xor_smoo.methods.grid import Grid, Levels, even_thresholds, geometric_thresholds, linear_axis
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.formula import Row
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.result import GridAnswer, StopReason
from xor_smoo.model.values import Value
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_LANES = 8
_COPIES = (3, 1, 5, 7)
_QUERIES_PER_LIMIT = 60
_SHORTEST_QUERY = 0.5
_TOLERANCE = 0.25
_EVEN_THRESHOLDS = 256
_MOST_GRID_ANSWERS = 5000


@dataclass
class _Lane:
    """`levels` is the point to climb from, and `steps` how far to try next on each axis."""

    levels: Levels
    steps: list[int]
    leanings: list[float]
    copies: int
    galloping: bool = True


def run_progressive(run: Run) -> StopReason:
    require_paper_form(run.problem, "the progressive method")
    return _Progressive(run).search()


class _Progressive:
    def __init__(self, run: Run) -> None:
        self._run = run
        problem, tuning = run.problem, run.settings.tuning
        axes: dict[int, Embedding | tuple[Value, ...]] = {
            i: embed_factors(objective, _TOLERANCE).raised(tuning.power or 1)
            for i, objective in problem.counts.items()
        }
        for i, linear in problem.linears.items():
            thresholds = even_thresholds(linear, _EVEN_THRESHOLDS)
            axes[i] = linear_axis(linear, thresholds + geometric_thresholds(linear, 1 / 16))
        self._grid = Grid(problem, tuple(axes[i] for i in sorted(axes)), tuning.encoding)
        self._climbing = list(problem.counts) or [0]
        self._copies = (tuning.copies,) if tuning.copies else _COPIES
        share = (run.settings.seconds if not run.repeatable else 0) / _QUERIES_PER_LIMIT
        self._seconds = tuning.query_time_limit or max(share, _SHORTEST_QUERY)
        self._shortlist = Shortlist(run)
        self._witnesses: deque[Decision] = deque()
        self._lanes: deque[_Lane] = deque()
        run.parameters.update(copies=", ".join(map(str, self._copies)), power=tuning.power or 1)

    def search(self) -> StopReason:
        run = self._run
        nowhere = (0,) * len(self._grid.axes)
        self._advance(_Lane(nowhere, list(nowhere), [], copies=1))  # is anything feasible?
        turns = cycle((True, False))
        while True:
            run.make_room()
            if not run.certificate.corners:
                return "infeasible"
            if self._witnesses:
                rough = Accuracy(rough=True, seed=run.rng("rough").getrandbits(63))
                job = partial(Context.score, decision=self._witnesses.popleft(), accuracy=rough)
                run.submit(job, self._offer)
            elif next(turns) or not self._shortlist.promote_best():
                full = len(self._lanes) >= _LANES
                self._advance(self._lanes.popleft() if full else self._new_lane())

    def _offer(self, entry: Entry | None) -> None:
        if entry is not None:
            self._shortlist.offer(entry)

    def _new_lane(self) -> _Lane:
        """Place a lane by a low-discrepancy sequence."""
        tallies, rng = self._run.findings.tallies, self._run.rng("leanings")
        number, axes = tallies["lanes"], range(len(self._grid.axes))
        tallies["lanes"] += 1
        steps = [int(i in self._climbing) for i in axes]
        levels = tuple(
            0 if steps[i] else int(number * _stride(i) % 1 * (self._grid.top[i] + 1)) for i in axes
        )
        leanings = [rng.random() + 0.01 for _ in axes]
        return _Lane(levels, steps, leanings, self._copies[number % len(self._copies)])

    def _advance(self, lane: _Lane) -> None:
        run, levels, axis = self._run, list(lane.levels), None
        if any(lane.steps):
            weights = [w * bool(step) for w, step in zip(lane.leanings, lane.steps, strict=True)]
            (axis,) = run.rng("axis").choices(range(len(levels)), weights)
            levels[axis] = min(levels[axis] + lane.steps[axis], self._grid.top[axis])
        job = partial(
            _ask,
            grid=self._grid,
            levels=tuple(levels),
            copies=lane.copies,
            rng=run.rng("hash"),
            effort=run.effort(self._seconds),
        )
        run.submit(job, partial(self._answered, lane, axis, tuple(levels)), patience=self._seconds)

    def _answered(self, lane: _Lane, axis: int | None, levels: Levels, reply: Reply | None) -> None:
        run = self._run
        verdict = run.record(reply)
        if len(run.findings.grid) < _MOST_GRID_ANSWERS:
            run.findings.grid.append(GridAnswer(self._grid.thresholds(levels), verdict))
        if reply is not None and reply.decision is not None:
            self._witnesses.append(reply.decision)
            lane.levels = levels
        if verdict == "unsat" and not any(levels):
            run.certificate.refute((None,) * len(levels))
        if axis is None:
            return
        lane.galloping &= verdict == "sat"
        lane.steps[axis] = 2 * lane.steps[axis] if lane.galloping else lane.steps[axis] // 2
        if verdict == "sat":
            lane.steps[axis] = max(lane.steps[axis], 1) * (levels[axis] < self._grid.top[axis])
        if any(lane.steps):
            self._lanes.append(lane)


def _stride(axis: int) -> float:
    """Return an irrational step, whose multiples fill [0, 1) evenly; another for each axis."""
    return (axis + 1 + math.sqrt((axis + 1) ** 2 + 4)) / 2 % 1


def _ask(
    context: Context, grid: Grid, levels: Levels, copies: int, rng: Random, effort: Effort
) -> Reply:
    """Ask a query. Unless the user fixed the copies, use fewer where a licence is too small."""
    while True:
        try:
            query = grid.query(levels, copies, rng)
            reply = ask(query, context.settings.backend, effort, proof=not any(levels))
            break
        except TooLargeError:
            if copies == 1 or context.settings.tuning.copies:
                raise
            copies -= 2
    if reply.decision is None:
        return reply
    return replace(
        reply, decision=_filled(reply.decision, query.rows, context.cached(_harmless), rng)
    )


def _harmless(context: Context) -> list[int]:
    """Return the decision literals that may raise some count, and lower none."""
    helpful: set[int] = set().union(*map(helpful_literals, context.problem.counts.values()))
    return sorted(literal for literal in helpful if -literal not in helpful)


def _filled(witness: Decision, rows: Sequence[Row], harmless: list[int], rng: Random) -> Decision:
    """Use up the slack in the rows, in random order.

    A solver may stop far short of a cap. This is as much a witness of the same query, and lies
    near the thresholds that the lane stands for.
    """
    decision = bytearray(witness)
    weights = [dict(row.terms) for row in rows]
    totals = [sum(c for v, c in row.terms if decision[v - 1]) for row in rows]
    for literal in rng.sample(harmless, len(harmless)):
        v = abs(literal)
        change = (literal > 0) - decision[v - 1]
        after = [total + change * w.get(v, 0) for total, w in zip(totals, weights, strict=True)]
        if all(map(Row.admits, rows, after)):
            decision[v - 1], totals = literal > 0, after
    return bytes(decision)
