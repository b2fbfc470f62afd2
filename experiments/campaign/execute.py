"""Carries out one job in this process."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.history import Front, History, Snapshot
from baselines.metrics import hypervolume
from baselines.run import run_baseline
from baselines.scale import Range, normalise, ranges
from experiments.campaign.job import Instance, Job
from experiments.campaign.plan import Run
from experiments.campaign.record import Findings, Moment, Objective
from experiments.campaign.rescoring import rescore
from xor_smoo.errors import XorSmooError
from xor_smoo.methods.select import search
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import Progress, Verdict
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Value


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
    found = _baseline(job.instance, run) if run.settings is None else _method(problem, run.settings)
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


def _baseline(instance: Instance, run: Run) -> _Search:
    problem = instance.problem
    ideal = None if problem.linears else instance.ceiling
    result = run_baseline(
        problem,
        run.solver,
        seconds=run.time_limit,
        seed=run.seed,
        counter=run.counter if run.evaluation_seconds is None else "auto",
        ideal=ideal,
        evaluation_seconds=run.evaluation_seconds or 0,
    )
    cut_off = "stalled" if result.stalled else "time_limit"
    details = {
        "seconds": round(result.seconds, 3),
        "stopped": "complete" if result.exhausted else cut_off,
        "gamma": None,
        "statistics": {"evaluations": result.evaluations, "generations": result.generations},
    }
    return _Search(result.decisions, result.front, result.history, details)


def _method(problem: Problem, settings: Settings) -> _Search:
    history = History()

    def watch(progress: Progress) -> None:
        history.offer(progress.seconds, lambda: progress.front, progress.gamma)

    outcome = search(problem, settings, progress=watch)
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
