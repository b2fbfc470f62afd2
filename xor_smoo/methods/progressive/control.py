"""The progressive method's control: the same thresholds and completion, and no hashed query."""

import math
from functools import partial
from random import Random

from xor_smoo.encoding.query import Query
from xor_smoo.methods.progressive.completion import completed, harmless_literals
from xor_smoo.methods.progressive.lanes import placement
from xor_smoo.methods.progressive.queries import base_grid
from xor_smoo.methods.progressive.selection import Selection
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import StopReason
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run

_QUERY_SECONDS = 5.0


def run_control(run: Run) -> StopReason:
    """Complete the empty plan under each lane's thresholds, and keep every plan.

    There are as many lanes as settings of the linear thresholds, and at least as many as levels
    on a count's axis. That is about the most witnesses that the method itself could return.
    """
    grid, tallies = base_grid(run.problem), run.findings.tallies
    lanes = max(math.prod(grid.top[i] + 1 for i in run.problem.linears), *grid.top)
    harmless, selection = harmless_literals(run.problem), Selection(run)
    if run.settings.tuning.completion == "none":
        run.note("With no hashing and no completion, nothing adds to the empty plan.")

    def complete(query: Query, rng: Random, start: Decision) -> None:
        selection.keep(completed(start, query.rows, harmless, run.settings.tuning.completion, rng))

    def answered(query: Query, rng: Random, reply: Reply | None) -> None:
        if run.record(reply) == "unsat" and query.rows == tuple(run.problem.rows):
            run.certificate.refute((None,) * len(grid.axes))
        if reply is not None and reply.decision is not None:
            complete(query, rng, reply.decision)

    empty = bytes(len(run.problem.decisions))
    while run.certificate.corners:
        run.make_room()
        if selection.score_next():
            continue
        if tallies["lanes"] < lanes:
            query = grid.linear_part(placement(tallies["lanes"], grid))
            rng = Random(f"{run.settings.seed}/{tallies['lanes']}")
            tallies["lanes"] += 1
            if query.holds(empty):
                complete(query, rng, empty)
            else:  # only a solver can find a plan that meets these rows
                job = partial(_ask, query=query, effort=run.effort(_QUERY_SECONDS))
                run.submit(job, partial(answered, query, rng), patience=_QUERY_SECONDS)
        elif run.pool.busy:
            run.wait()
        else:
            return "complete"
    return "infeasible"


def _ask(context: Context, query: Query, effort: Effort) -> Reply:
    return ask(query, context.settings.backend, effort)
