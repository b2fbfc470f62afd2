"""Carries out one job in this process."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from baselines.history import Front, History, Snapshot
from baselines.metrics import hypervolume, nondominated
from baselines.run import run_baseline
from baselines.scale import Range, normalise, ranges
from experiments.campaign.hashes import varied_query
from experiments.campaign.job import Instance, Job
from experiments.campaign.own import OwnSolver
from experiments.campaign.plan import Hashes, Run
from experiments.campaign.record import Findings, Moment, Objective
from experiments.campaign.rescoring import rescore, rough_scores
from xor_smoo.errors import XorSmooError
from xor_smoo.methods.progressive.method import run_progressive
from xor_smoo.methods.select import METHODS
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import Progress, Verdict
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Value
from xor_smoo.runtime.driver import drive


@dataclass(frozen=True)
class _Search:
    """A solver's answer before rescoring. `details` are fields of `Findings`."""

    decisions: Sequence[Decision]
    claimed: Front
    history: Sequence[Snapshot]
    details: dict[str, Any]


def execute(job: Job) -> Findings:
    """Run the solver, then rescore its front outside the clock."""
    problem, run, ceiling = job.instance.problem, job.run, job.instance.ceiling
    if run.settings is not None:
        found = _method(problem, run.settings, run.hashes)
    elif job.own is not None and job.own.is_function:
        found = _function(problem, job.own, run)
    else:
        found = _baseline(job.instance, run.solver if job.own is None else job.own.load(), run)
    final = rescore(problem, found.decisions, found.claimed, time_limit=run.time_limit)

    seen = [*final.front, *(point for snapshot in found.history for point in snapshot.front)]
    scale = ranges(problem, seen if ceiling is None else [ceiling])
    return Findings(
        objectives=tuple(
            Objective(name=objective.name, sense=objective.sense, **vars(span))
            for objective, span in zip(problem.objectives, scale, strict=True)
        ),
        tolerance=final.tolerance,
        front=final.front,
        decisions=tuple(map(_pack, final.decisions)),
        history=tuple(_moment(snapshot, scale) for snapshot in found.history),
        **found.details,
    )


def _baseline(instance: Instance, algorithm: Any, run: Run) -> _Search:
    problem = instance.searched(run.genes)
    ideal = None if problem.linears else instance.ceiling
    result = run_baseline(
        problem,
        algorithm,
        seconds=run.time_limit,
        seed=run.seed,
        counter=run.counter if run.evaluation_seconds is None else "auto",
        ideal=ideal,
        evaluation_seconds=run.evaluation_seconds or 0,
        genes=run.genes,
    )
    cut_off = "stalled" if result.stalled else "time_limit"
    details = {
        "seconds": round(result.seconds, 3),
        "stopped": "complete" if result.exhausted else cut_off,
        "gamma": None,
        "statistics": {"evaluations": result.evaluations, "generations": result.generations},
    }
    decisions = [instance.pruned(decision, run.genes) for decision in result.decisions]
    return _Search(decisions, result.front, result.history, details)


def _function(problem: Problem, own: OwnSolver, run: Run) -> _Search:
    """Run a user's function. Its plans are scored after the clock, in the order of their times."""
    rough_scores(problem, [bytes(len(problem.decisions))])  # loads the kernels before the clock
    timed, seconds = own.plans(problem, run.time_limit, run.seed)
    scored = dict(zip(timed, rough_scores(problem, list(timed)), strict=True))
    senses, history = [objective.sense for objective in problem.objectives], History()
    decisions, points = list(scored), list(scored.values())

    def front(size: int) -> Front:
        return tuple(points[k] for k in nondominated(points[:size], senses))

    for size, moment in enumerate(timed.values(), start=1):
        history.offer(moment, partial(front, size))
    kept = [decisions[k] for k in nondominated(points, senses)]
    claimed = tuple(scored[decision] for decision in kept)
    stopped = "time_limit" if seconds >= run.time_limit else "returned"
    details = {"seconds": round(seconds, 3), "stopped": stopped, "gamma": None}
    last = Snapshot(min(seconds, run.time_limit), claimed)
    return _Search(kept, claimed, history.close(last), details)


def _method(problem: Problem, settings: Settings, hashes: Hashes) -> _Search:
    history = History()

    def watch(progress: Progress) -> None:
        history.offer(progress.seconds, lambda: progress.front, progress.gamma)

    method = METHODS[settings.method]
    if hashes != "dense":
        method = partial(run_progressive, pose=partial(varied_query, hashes))
    outcome = drive(method, problem, settings, progress=watch)
    if outcome.stopped == "interrupted":
        raise XorSmooError("the run was interrupted")
    grid: dict[Verdict, dict[tuple[Value | None, ...], None]] = {}
    for answer in outcome.grid:
        grid.setdefault(answer.verdict, {})[answer.thresholds] = None
    claimed = tuple(point.values for point in outcome.front)
    details = {
        "seconds": round(outcome.seconds, 3),
        "stopped": outcome.stopped,
        "gamma": outcome.gamma,
        "backends": outcome.backends,
        "parameters": outcome.parameters,
        "statistics": outcome.statistics,
        "notes": outcome.notes,
        "grid": {verdict: tuple(queries) for verdict, queries in grid.items()},
    }
    return _Search(
        [problem.decision(point.selected) for point in outcome.front],
        claimed,
        history.close(Snapshot(outcome.seconds, claimed, outcome.gamma)),
        details,
    )


def _moment(snapshot: Snapshot, scale: Sequence[Range]) -> Moment:
    linear, log = (
        float(f"{hypervolume(normalise(snapshot.front, scale, log=log)):.10g}")
        for log in (False, True)
    )
    proved = snapshot.gamma is not None and math.isfinite(snapshot.gamma)
    gamma = snapshot.gamma if proved else None
    return round(snapshot.seconds, 3), len(snapshot.front), linear, log, gamma


def _pack(decision: Decision) -> str:
    """Write a decision as Base64 of its bits, the first decision in the highest bit."""
    return base64.b64encode(np.packbits(np.frombuffer(decision, np.uint8)).tobytes()).decode()


def unpack(text: str, decisions: int) -> Decision:
    """Read a decision as a record stores it."""
    return np.unpackbits(np.frombuffer(base64.b64decode(text), np.uint8), count=decisions).tobytes()
