"""The paper method: XOR-SMOO with the theorems' parameters and guarantee."""

import math
from functools import partial
from random import Random

from xor_smoo.frontier.front import Entry
from xor_smoo.frontier.geometry import covers
from xor_smoo.methods.grid import Levels
from xor_smoo.methods.paper.algorithms import xor_sat, xor_smoo
from xor_smoo.methods.paper.plan import Plan, w_xor_smoo
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import GridAnswer, StopReason
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import Reply
from xor_smoo.runtime.context import Context
from xor_smoo.runtime.run import Run


def run_paper(run: Run) -> StopReason:
    """Walk the grid, scoring witnesses as they come. Promise the theorem's γ if nothing failed."""
    run.trusts_intervals = False  # all of δ goes to the hashes
    plan = w_xor_smoo(run.problem, run.settings)
    run.note(str(plan))
    run.parameters.update(copies=plan.copies, power=plan.power, gap=plan.gap, grid=plan.grid.size)
    run.on_tick()
    oracle = _Oracle(run, plan)
    boundary = xor_smoo(plan.grid.top, oracle, sweep=run.settings.tuning.sweep)
    for witness in boundary.values():
        oracle.score(witness)
    while run.pool.busy:
        run.wait()

    entries = [oracle.entries.get(witness) for witness in boundary.values()]
    for entry in filter(None, entries):
        # The theorem speaks of these witnesses, so only an exact comparison may drop one.
        if not (entry.exact and any(e.exact and covers(e.gains, entry.gains) for e in run.front)):
            run.front.keep(entry)
    if oracle.unknown or None in entries:
        run.note(
            f"{oracle.unknown} queries were UNKNOWN and {entries.count(None)} scores were lost, so "
            "the theorem's factor is withdrawn. Any γ shown follows from the UNSAT answers alone."
        )
    elif not boundary:
        return "infeasible"
    else:
        run.promised = plan.gamma
    return "complete"


class _Oracle:
    """XOR-SAT on a worker. It remembers its answers, so a resumed run skips them."""

    def __init__(self, run: Run, plan: Plan) -> None:
        self._run, self._plan = run, plan
        self.entries: dict[Decision, Entry | None] = {}
        self.unknown = 0

    def __call__(self, levels: Levels) -> Decision | None:
        run, answers = self._run, self._run.findings.answers
        if levels not in answers:
            seconds = run.settings.tuning.query_time_limit or math.inf
            run.make_room()
            job = partial(_ask, plan=self._plan, levels=levels, effort=run.effort(seconds))
            reply = run.call(job, patience=seconds)
            verdict = run.record(reply)
            run.findings.grid.append(GridAnswer(self._plan.grid.thresholds(levels), verdict))
            if reply is None or verdict == "unknown":
                self.unknown += 1
                return None
            answers[levels] = reply.decision
            if reply.decision is None:
                run.certificate.refute(self._plan.grid.refuted(levels, self._plan.gap))
            else:
                self.score(reply.decision)
        return answers[levels]

    def score(self, decision: Decision) -> None:
        """Start scoring a witness, unless that has been done."""
        if decision not in self.entries:
            self.entries[decision] = None
            self._run.make_room()
            self._run.submit_scoring(decision, self._scored)

    def _scored(self, entry: Entry | None) -> None:
        if entry is not None:
            self.entries[entry.decision] = entry
            self._run.front.add(entry)


def _ask(context: Context, plan: Plan, levels: Levels, effort: Effort) -> Reply:
    settings = context.settings
    rng = Random(f"{settings.seed}/{levels}")  # a grid point keeps its hashes, even if asked again
    rule, backend = settings.tuning.copy_rule, settings.backend
    return xor_sat(
        plan.grid, levels, plan.gap, plan.log_error, rng, rule=rule, backend=backend, effort=effort
    )
