"""Turns plans into jobs, settling for each instance what a plan leaves open."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random

from experiments.campaign.job import Instance, Job
from experiments.campaign.plan import METHODS, Plan
from experiments.campaign.pricing import price
from xor_smoo.encoding.form import beyond_the_paper
from xor_smoo.errors import XorSmooError
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Backend, CounterName
from xor_smoo.versions import installed

_COMPARED_COUNTERS: tuple[CounterName, ...] = ("auto", "ganak", "toulbar2")


def expand(
    plan: Plan, instances: Sequence[Instance], directory: Path, tell: Callable[[str], None]
) -> list[Job]:
    """List a plan's jobs seed by seed, so that a campaign cut short treats all solvers alike."""
    first = [job for instance in instances for job in _jobs(plan, instance, directory, tell)]
    return [
        Job(job.instance, replace(job.run, seed=seed))
        for seed in range(plan.seeds)
        for job in first
    ]


def _jobs(
    plan: Plan, instance: Instance, directory: Path, tell: Callable[[str], None]
) -> Iterator[Job]:
    runs, measured = plan.runs(instance.family, seed=0), plan.evaluation_seconds == "measured"
    counters = dict.fromkeys(
        (*_COMPARED_COUNTERS, *(run.counter for run in runs)) if measured else ()
    )
    prices = {name: _seconds(instance, name, directory, plan.time_limit, tell) for name in counters}
    for run in runs:
        if run.solver == "progressive" and (reason := beyond_the_paper(instance.problem)):
            tell(f"Leaving the progressive method out on {instance.name}: {reason}.")
        elif run.solver == "progressive" and plan.backend == "fitting":
            yield Job(instance, replace(run, backend=_fitting(instance.problem)))
        elif run.solver in METHODS or not measured:
            yield Job(instance, run)
        elif seconds := prices[run.counter]:
            yield Job(instance, replace(run, evaluation_seconds=seconds))


def _seconds(
    instance: Instance,
    counter: CounterName,
    directory: Path,
    time_limit: float,
    tell: Callable[[str], None],
) -> float | None:
    try:
        found = price(instance, counter, directory, time_limit)
    except XorSmooError as error:
        tell(f"{instance.name}: {counter} cannot be timed, so no run emulates it: {error}")
        return None
    least = "at least " if found.cut_short else ""
    tell(f"{instance.name}: an evaluation by {counter} takes {least}{found.seconds:g} s.")
    return found.seconds


def _fitting(problem: Problem) -> Backend:
    """Choose CPLEX if its licence covers every query of one copy, and else CP-SAT."""
    if not installed("cplex"):
        return "cpsat"
    from xor_smoo.methods.progressive.method import base_grid
    from xor_smoo.oracles.cplex import is_licensed

    grid = base_grid(problem)
    unhashed = grid.query(tuple(min(level, 1) for level in grid.top), 1, Random(0))
    xors = sum(grid.top[i] for i in problem.counts)
    return "cplex" if is_licensed(unhashed, xors) else "cpsat"
