"""Turns plans into jobs, settling for each instance what a plan leaves open."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from experiments.campaign.job import Instance, Job
from experiments.campaign.own import OwnSolver
from experiments.campaign.plan import METHODS, PROGRESSIVE, Plan, Run, is_own
from experiments.campaign.pricing import price
from xor_smoo.encoding.form import beyond_the_paper
from xor_smoo.errors import XorSmooError
from xor_smoo.model.settings import CounterName


def expand(
    plan: Plan, instances: Sequence[Instance], directory: Path, tell: Callable[[str], None]
) -> list[Job]:
    """List a plan's jobs seed by seed, so that a campaign cut short treats all solvers alike."""
    first = [job for instance in instances for job in _jobs(plan, instance, directory, tell)]
    return [
        replace(job, run=replace(job.run, seed=seed)) for seed in range(plan.seeds) for job in first
    ]


def _jobs(
    plan: Plan, instance: Instance, directory: Path, tell: Callable[[str], None]
) -> Iterator[Job]:
    prices: dict[CounterName, float | None] = {}
    for run in plan.runs(instance.family, seed=0):
        own = OwnSolver.find(run.solver) if is_own(run.solver) else None
        if own is not None and own.is_function:  # it scores by itself, so no price can be charged
            yield Job(instance, replace(run, evaluation_seconds=None, genes="relevant"), own)
        elif run.solver in PROGRESSIVE and (reason := beyond_the_paper(instance.problem)):
            tell(f"Leaving {run.solver} out on {instance.name}: {reason}.")
        elif run.solver in METHODS or plan.evaluation_seconds != "measured":
            yield Job(instance, run, own)
        else:
            if run.counter not in prices:
                prices[run.counter] = _seconds(instance, run, directory, tell)
            if seconds := prices[run.counter]:
                yield Job(instance, replace(run, evaluation_seconds=seconds), own)


def _seconds(
    instance: Instance, run: Run, directory: Path, tell: Callable[[str], None]
) -> float | None:
    try:
        found = price(instance, run.counter, directory, run.time_limit, run.genes)
    except XorSmooError as error:
        tell(f"{instance.name}: {run.counter} cannot be timed, so no run emulates it: {error}")
        return None
    least = "at least " if found.cut_short else ""
    tell(f"{instance.name}: an evaluation by {run.counter} takes {least}{found.seconds:g} s.")
    return found.seconds
