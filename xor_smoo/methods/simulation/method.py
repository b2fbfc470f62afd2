"""Search with few calls, and prove what enumeration or a promise of monotonicity allows."""

from functools import partial

import numpy as np

from xor_smoo.encoding.query import Query
from xor_smoo.frontier.front import Front
from xor_smoo.methods.certified.enumeration import few_plans
from xor_smoo.methods.simulation.calls import Calls, calling
from xor_smoo.methods.simulation.racing import Racing
from xor_smoo.methods.simulation.scoring import Scoring
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import StopReason
from xor_smoo.model.values import magnitude
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply, ask
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run, Stop
from xor_smoo.structure import structure_of

_PLANS_AT_A_TIME = 8
_QUERY_SECONDS = 10.0
_SETTLED = 0.002  # the share by which a walk may end short of taking everything


def run_simulation(run: Run) -> StopReason:
    run.recognised = {c.name: structure_of(c).summary for c in run.problem.all_counts.values()}
    run.findings.counters.add("simulation")
    try:
        with calling(run) as calls:
            return _search(run, calls)
    finally:
        if run.gamma is None and run.proves:
            run.note(
                "No γ is proved: a simulated objective gives one only if every plan is tried, or "
                "if it is promised to be monotone and its best value is above 0."
            )


def _search(run: Run, calls: Calls) -> StopReason:
    problem, scoring = run.problem, Scoring(run, calls)
    if (first := _first_plan(run)) is None:
        return "infeasible" if not run.certificate.corners else "converged"
    _, full = scoring.score([first, scoring.full])
    for i in scoring.promised:
        run.certificate.refute(tuple(g if j == i else None for j, g in enumerate(full.gains)))
    run.scored_starts = dict(zip(run.starts, scoring.score([*run.starts.values()]), strict=True))
    racing, counts = Racing(run, scoring), list(problem.counts)
    for weights in [np.ones(len(counts)), *np.eye(len(counts))[: len(counts) * (len(counts) > 1)]]:
        end = scoring.entries[racing.walk(first, weights, upwards=True)]
        _stop_if_proved(run)
        short = any(
            full.gains[i] - end.gains[i] > _SETTLED * magnitude(full.gains[i]) for i in counts
        )
        if weights.all():  # some decisions pay only together, which shows on the way down
            racing.walk(scoring.full if short else end.decision, weights, upwards=False)
    racing.fill_gaps()
    _stop_if_proved(run)
    if not _enumerated(run, calls, scoring):
        return "converged"
    return "infeasible" if not run.certificate.corners else "complete"


def _stop_if_proved(run: Run) -> None:
    if run.gamma is not None and run.gamma <= (run.settings.gamma or 1):
        raise Stop("complete" if run.gamma == 1 else "gamma")


def _first_plan(run: Run) -> Decision | None:
    """Return the plan that takes only what the rows force it to, as far as a solver finds that."""
    n = len(run.problem.decisions)
    if run.problem.feasible(bytes(n)):
        return bytes(n)
    query = Query(n, n, run.problem.rows, prefer=tuple((v + 1, -1) for v in range(n)))
    reply = run.call(partial(_ask, query, run.effort(_QUERY_SECONDS)))
    if run.record(reply) == "unsat":
        run.certificate.close([])
    return reply.decision if reply else None


def _ask(query: Query, effort: Effort, context: Context) -> Reply:
    return ask(query, context.settings.backend, effort)


def _enumerated(run: Run, calls: Calls, scoring: Scoring) -> bool:
    """Try every plan, if the time allows. Tell whether that made the front exact.

    No promise is used, so this also holds after one was broken.
    """
    if (plans := few_plans(run.problem, every=True)) is None:
        return False
    scenarios = sum(len(simulation.weights) for simulation in calls.simulations.values())
    if len(plans) * scenarios * calls.seconds_per_call > run.seconds_left * run.pool.size:
        return False
    best = Front()
    for start in range(0, len(plans), _PLANS_AT_A_TIME):
        for entry in scoring.score(plans[start : start + _PLANS_AT_A_TIME]):
            if not entry.exact:
                return False
            if entry.feasible:
                best.add(entry)
    run.proves = True
    run.certificate.close([entry.gains for entry in best])
    return True
