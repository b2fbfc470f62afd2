"""Runs a plan: skips what is done, stores each record, and says how it is going."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from loky import cpu_count

from experiments.campaign.cluster import run_on_cluster
from experiments.campaign.expansion import expand
from experiments.campaign.job import Instance, Job
from experiments.campaign.local import run_locally
from experiments.campaign.plan import Plan
from experiments.campaign.record import Record, write_record
from xor_smoo.errors import InputError


def run_campaign(
    plan: Plan | Sequence[Plan],
    instances: Sequence[Instance],
    directory: Path,
    *,
    at_once: int | None = None,
    scheduler: str | None = None,
    tell: Callable[[str], None] = print,
) -> int:
    """Make the runs that `directory` has no findings for, and return how many of them failed.

    A plan that names instances takes only those of `instances`.

    Parameters
    ----------
    at_once
        Runs at a time on this machine; by default one for each physical core.
    scheduler
        The address of a Dask scheduler to run on instead.
    """
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder: {error.strerror}", directory) from error
    jobs: list[Job] = []
    for part in [plan] if isinstance(plan, Plan) else plan:
        own = [i for i in instances if i.name in part.instances or not part.instances]
        jobs += expand(part, own, directory, tell)
    if not jobs:
        raise InputError("there is nothing to run")
    jobs = list({job.key: job for job in jobs}.values())
    left = [job for job in jobs if not job.is_done(directory)]
    at_once = at_once or cpu_count(only_physical_cores=True)
    seconds = [job.run.real_seconds for job in left]
    hours, longest = sum(seconds) / 3600, max(seconds, default=0)
    cost = f"{len(left)} runs of up to {longest:g} s to do: {hours:.3g} core-hours"
    if scheduler is None:
        cost += f", or {_duration(hours / at_once)} with {at_once} at a time"
    tell(f"{len(jobs) - len(left)} of {len(jobs)} runs are done. {cost}.")
    if not left:
        return 0

    failures = 0
    ended = run_locally(left, at_once) if scheduler is None else run_on_cluster(left, scheduler)
    with closing(ended):
        for number, (job, record) in enumerate(ended, start=len(jobs) - len(left) + 1):
            write_record(record, job.path(directory))
            failures += record.findings is None
            tell(f"[{number}/{len(jobs)}] {_summary(record)}")
    return failures


def _duration(hours: float) -> str:
    return f"{hours:.1f} hours" if hours >= 2 else f"{hours * 60:.1f} minutes"


def _summary(record: Record) -> str:
    run, found = record.run, record.findings
    head = f"{record.instance}, {run.solver}, counter {run.counter}, seed {run.seed}"
    if run.varies_the_query:
        head += f", {run.hashes} hashes" + f", {run.copies} copies" * bool(run.copies)
    if run.evaluation_seconds is not None:
        head += f", emulated at {run.evaluation_seconds:g} s"
    if found is None:
        return f"{head}: FAILED: {record.error}"
    proved = "" if found.gamma is None else f", γ = {found.gamma:.4g}"
    return f"{head}: front of {len(found.front)} in {found.seconds:.1f} s{proved}"
