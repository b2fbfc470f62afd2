"""The progressive method: more XORs, then more copies, until time runs out. It proves nothing."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from random import Random

from xor_smoo.encoding.embedding import Embedding
from xor_smoo.encoding.form import require_paper_form
from xor_smoo.errors import TooLargeError
from xor_smoo.frontier.front import Entry
from xor_smoo.methods.grid import Grid, Levels, even_thresholds, geometric_thresholds, linear_axis
from xor_smoo.methods.progressive.embedding import embed_roughly
from xor_smoo.methods.progressive.lanes import Lane, Size, new_lane
from xor_smoo.methods.shortlist import Shortlist
from xor_smoo.model.formula import Row
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.result import GridAnswer, StopReason
from xor_smoo.model.settings import Encoding
from xor_smoo.model.values import Value
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run
from xor_smoo.structure.monotonicity import helpful_literals

_LANES = 4  # that take turns: more spread the first points out, and fewer finish sooner
_SIZES = ((1, 1), (3, 1), (3, 2), (3, 4), (5, 4), (5, 8), (7, 8))  # copies, and power for weights
_REMEMBERED_LANES = 256
_QUERIES_PER_LIMIT = 60
_SHORTEST_QUERY = 0.5
_EVEN_THRESHOLDS = 256
_MOST_GRID_ANSWERS = 5000


def run_progressive(run: Run) -> StopReason:
    run.proves = False
    require_paper_form(run.problem, "the progressive method")
    return _Progressive(run).search()


def base_grid(problem: Problem, encoding: Encoding = "tuned") -> Grid:
    """Return the grid for the power 1."""
    axes: dict[int, Embedding | tuple[Value, ...]] = {
        i: embed_roughly(count) for i, count in problem.counts.items()
    }
    for i, linear in problem.linears.items():
        thresholds = even_thresholds(linear, _EVEN_THRESHOLDS)
        axes[i] = linear_axis(linear, thresholds + geometric_thresholds(linear, 1 / 16))
    return Grid(problem, tuple(axes[i] for i in sorted(axes)), encoding)


class _Progressive:
    """The sizes share the work evenly. A larger one joins when the largest was quick enough."""

    def __init__(self, run: Run) -> None:
        self._run = run
        problem, tuning = run.problem, run.settings.tuning
        self._grid = base_grid(problem, tuning.encoding)
        weighted = any(count.weighted for count in problem.counts.values())
        sizes = (
            Size(tuning.copies or m, tuning.power or (t if weighted else 1)) for m, t in _SIZES
        )
        self._untried = list(dict.fromkeys(sizes))
        self._grids: dict[Size, Grid] = {}
        self._spent: defaultdict[Size, float] = defaultdict(float)
        self._enlarge()
        share = (run.settings.seconds if not run.repeatable else 0) / _QUERIES_PER_LIMIT
        self._seconds = tuning.query_time_limit or max(share, _SHORTEST_QUERY)
        self._shortlist = Shortlist(run)
        self._witnesses: deque[Decision] = deque()
        self._lanes: deque[Lane] = deque()
        self._finished: deque[Lane] = deque(maxlen=_REMEMBERED_LANES)

    def search(self) -> StopReason:
        run = self._run
        self._advance(replace(self._new_lane(), levels=(0,) * len(self._grid.axes), retreat=1))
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

    def _enlarge(self) -> None:
        size = self._untried.pop(0)
        self._grids[size] = size.grid(self._grid)
        self._run.parameters.setdefault("copies", size.copies)
        self._run.parameters.setdefault("power", size.power)

    def _new_lane(self) -> Lane:
        run = self._run
        number = run.findings.tallies["lanes"]
        run.findings.tallies["lanes"] += 1
        size = min(self._grids, key=lambda size: self._spent[size] + size.cost)
        self._spent[size] += size.cost
        return new_lane(number, size, self._grids[size], self._finished, run.rng("lane"))

    def _advance(self, lane: Lane) -> None:
        run = self._run
        levels, axis = lane.next_point(run.rng("axis"))
        job = partial(
            _ask,
            grid=lane.grid,
            levels=levels,
            copies=lane.size.copies,
            rng=run.rng("hash"),
            effort=run.effort(self._seconds),
        )
        run.submit(job, partial(self._answered, lane, axis, levels), patience=self._seconds)

    def _answered(
        self, lane: Lane, axis: int | None, levels: Levels, reply: Reply | TooLargeError | None
    ) -> None:
        run = self._run
        if isinstance(reply, TooLargeError):
            self._shrink(lane.size, reply)
            return
        verdict = run.record(reply)
        if len(run.findings.grid) < _MOST_GRID_ANSWERS:
            run.findings.grid.append(GridAnswer(lane.grid.thresholds(levels), verdict))
        if reply is not None and reply.decision is not None:
            self._witnesses.append(reply.decision)
        if verdict == "unsat" and not any(levels):
            run.certificate.refute((None,) * len(levels))
        if lane.answer(levels, axis, verdict):
            self._lanes.append(lane)
            return
        self._finished.append(lane)
        if lane.size == next(reversed(self._grids)):
            run.parameters.update(copies=lane.size.copies, power=lane.size.power)
            if self._untried and not lane.timed_out:
                self._enlarge()

    def _shrink(self, size: Size, error: TooLargeError) -> None:
        """Give up a size that the licence does not cover, and all larger ones."""
        if size == next(iter(self._grids)):
            raise error
        self._untried.clear()
        while size in self._grids:
            self._grids.popitem()


def _ask(
    context: Context, grid: Grid, levels: Levels, copies: int, rng: Random, effort: Effort
) -> Reply | TooLargeError:
    query = grid.query(levels, copies, rng)
    try:
        reply = ask(query, context.settings.backend, effort, proof=not any(levels))
    except TooLargeError as error:
        return error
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
