"""Runs jobs on this machine, one for each core."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue

import psutil

from experiments.campaign.core import Core
from experiments.campaign.job import Job
from experiments.campaign.record import Record


def run_locally(jobs: Sequence[Job], at_once: int) -> Generator[tuple[Job, Record], None, None]:
    """Start the jobs in order and yield each as it ends. Closing the generator ends the rest."""
    cores = [Core(cpu) for cpu in _processors(at_once)]
    idle: SimpleQueue[Core] = SimpleQueue()
    for core in cores:
        idle.put(core)

    def run(job: Job) -> tuple[Job, Record]:
        core = idle.get()
        try:
            return job, core.run(job)
        finally:
            idle.put(core)

    threads = ThreadPoolExecutor(at_once)
    try:
        for future in as_completed([threads.submit(run, job) for job in jobs]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for core in cores:
            core.close()


def _processors(number: int) -> list[int | None]:
    """Give each job slot a processor, the idlest first. macOS cannot pin a process."""
    if not hasattr(psutil.Process, "cpu_affinity"):
        return [None] * number
    load = dict(enumerate(psutil.cpu_percent(interval=0.1, percpu=True)))
    allowed = sorted(psutil.Process().cpu_affinity(), key=lambda cpu: load.get(cpu, 0))
    return [allowed[slot % len(allowed)] for slot in range(number)]
