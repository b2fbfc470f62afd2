"""The progressive method: more XORs, then more copies, until time runs out. It proves nothing."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle
from random import Random

from xor_smoo.encoding.form import require_paper_form
from xor_smoo.encoding.query import Query
from xor_smoo.errors import TooLargeError
from xor_smoo.methods.grid import Grid, Levels
from xor_smoo.methods.progressive.completion import completed, harmless_literals
from xor_smoo.methods.progressive.control import run_control
from xor_smoo.methods.progressive.lanes import Lane, Size, new_lane
from xor_smoo.methods.progressive.queries import base_grid, seeded_query
from xor_smoo.methods.progressive.selection import Selection
from xor_smoo.model.result import GridAnswer, StopReason
from xor_smoo.model.settings import Backend
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask, first_installed
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

Pose = Callable[[Grid, Levels, int, int], Query]
"""Makes the query for a grid point, a number of copies and a seed."""

_LANES = 4  # that take turns: more spread the first points out, and fewer finish sooner
_SIZES = ((1, 1), (3, 1), (3, 2), (3, 4), (5, 4), (5, 8), (7, 8), (15, 8), (31, 8), (63, 8))
"""The copies of a query, and its power if some count has weights."""
_REMEMBERED_LANES = 256
_SHORTEST_QUERY = 0.5
_MOST_GRID_ANSWERS = 5000


def run_progressive(run: Run, pose: Pose = seeded_query) -> StopReason:
    """Follow the paper's appendix: add XORs until time runs out, and keep the last witnesses."""
    run.proves = False
    require_paper_form(run.problem, "the progressive method")
    if "hashing" in run.settings.tuning.without:
        return run_control(run)
    return _Progressive(run, pose).search()


class _Progressive:
    """The sizes share the work evenly. A larger one joins when the largest was quick enough."""

    def __init__(self, run: Run, pose: Pose) -> None:
        self._run, self._pose = run, pose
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
        self._unlicensed: set[Size] = set()
        self._asked: set[tuple[Size, Levels]] = set()
        self._least_seconds = _SHORTEST_QUERY
        self._selection = Selection(run)
        self._lanes: deque[Lane] = deque()
        self._finished: deque[Lane] = deque(maxlen=_REMEMBERED_LANES)

    def search(self) -> StopReason:
        run = self._run
        self._advance(replace(self._new_lane(), levels=(0,) * len(self._grid.axes), retreat=1))
        query_is_due = cycle((False, False, True))  # a witness may need a rough and a final score
        while True:
            run.make_room()
            if not run.certificate.corners:
                return "infeasible"
            if next(query_is_due) or not self._selection.score_next():
                full = len(self._lanes) >= _LANES
                self._advance(self._lanes.popleft() if full else self._new_lane())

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

    def _query_seconds(self) -> float:
        """Grow with the root of the time so far, so that a longer run asks more and harder ones."""
        run = self._run
        growing = max(math.sqrt(run.clock) / 4, self._least_seconds)
        return run.settings.tuning.query_time_limit or growing

    def _backend(self, size: Size) -> Backend:
        """Resolve "auto" to CPLEX, as in the paper, or beyond its licence to the same model."""
        if self._run.settings.backend != "auto":
            return self._run.settings.backend
        others: tuple[Backend, ...] = ("cpsat", "cryptominisat")
        return first_installed(
            (*others, "cplex") if size in self._unlicensed else ("cplex", *others)
        )

    def _advance(self, lane: Lane) -> None:
        run, seconds, backend = self._run, self._query_seconds(), self._backend(lane.size)
        levels, axis = lane.next_point(run.rng("axis"))
        again = (lane.size, levels) in self._asked
        self._asked.add((lane.size, levels))
        seed = run.rng("hash").getrandbits(63) if again else run.settings.seed
        job = partial(
            _ask,
            pose=partial(self._pose, lane.grid, levels, lane.size.copies, seed),
            backend=backend,
            effort=run.effort(seconds),
            proof=not any(levels),
            rng=run.rng("completion"),
        )
        run.submit(job, partial(self._answered, lane, axis, levels, backend), patience=seconds)

    def _answered(
        self,
        lane: Lane,
        axis: int | None,
        levels: Levels,
        backend: Backend,
        reply: Reply | TooLargeError | None,
    ) -> None:
        run = self._run
        if isinstance(reply, TooLargeError):
            self._beyond_licence(lane, backend, reply)
            return
        verdict = run.record(reply)
        if len(run.findings.grid) < _MOST_GRID_ANSWERS:
            run.findings.grid.append(GridAnswer(lane.grid.thresholds(levels), verdict))
        if reply is not None and reply.decision is not None:
            self._selection.offer(levels, lane.size.copies, reply.decision)
        if verdict == "unsat" and not any(levels):
            run.certificate.refute((None,) * len(levels))
        smallest, largest = next(iter(self._grids)), next(reversed(self._grids))
        unhashed = not any(xors for _, xors in lane.grid.hashed_part(levels))
        if verdict == "unknown" and unhashed and lane.size == smallest:
            self._least_seconds = self._query_seconds() * 1.5  # too short for the easiest queries
        if lane.answer(levels, axis, verdict):
            self._lanes.append(lane)
            return
        self._finished.append(lane)
        if lane.size == largest:
            run.parameters.update(copies=lane.size.copies, power=lane.size.power)
            if self._untried and not lane.timed_out:
                self._enlarge()

    def _beyond_licence(self, lane: Lane, backend: Backend, error: TooLargeError) -> None:
        """Pass a size on to another back end. If there is none, give it up with all larger ones."""
        size = lane.size
        self._unlicensed.add(size)
        if (other := self._backend(size)) != backend:
            self._run.note(f"The queries that exceed the CPLEX licence went to {other}.")
            self._lanes.appendleft(lane)
        elif size == next(iter(self._grids)):
            raise error
        else:
            self._untried.clear()
            while size in self._grids:
                self._grids.popitem()


def _ask(
    context: Context,
    pose: Callable[[], Query],
    backend: Backend,
    effort: Effort,
    proof: bool,
    rng: Random,
) -> Reply | TooLargeError:
    query, completion = pose(), context.settings.tuning.completion
    try:
        reply = ask(query, backend, effort, proof=proof)
    except TooLargeError as error:
        return error
    if reply.decision is None or completion == "none":
        return reply
    plan = completed(reply.decision, query.rows, context.cached(_harmless), completion, rng)
    return replace(reply, decision=plan)


def _harmless(context: Context) -> list[int]:
    return harmless_literals(context.problem)
