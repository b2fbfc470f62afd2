"""Runs jobs on a Dask cluster."""

# mypy: disable-error-code="no-untyped-call"

import multiprocessing
import threading
from collections.abc import Generator, Sequence

from experiments.campaign.core import Core
from experiments.campaign.job import Instance, Job
from experiments.campaign.own import OwnSolver
from experiments.campaign.plan import Run
from experiments.campaign.record import Record
from xor_smoo.errors import UnavailableError

_CONNECT_SECONDS = 10
_this_thread = threading.local()


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[Job, Record], None, None]:
    """Yield each job as it ends. Dask gives a lost worker's job to another worker.

    Problems travel to the workers and records travel back, so no folder has to be shared.
    """
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise UnavailableError('--scheduler needs Dask: pip install ".[cluster]"') from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnavailableError(f"no Dask scheduler answers at {address}") from error

    with client:
        # Scattered data dies with its worker, whereas the result of a task is made again.
        instances = {job.instance.name: job.instance for job in jobs}
        sent = {name: client.submit(_hold, each, pure=False) for name, each in instances.items()}
        waiting = {
            client.submit(
                _run, sent[job.instance.name], job.run, job.own, pure=False, priority=-place
            ): job
            for place, job in enumerate(jobs)
        }
        for future in as_completed(waiting, loop=client.loop):
            job = waiting.pop(future)
            if future.cancelled():
                raise UnavailableError(f"lost the Dask scheduler at {address}; rerun to go on")
            failure = future.exception()
            yield job, future.result() if failure is None else job.record(failure)


def _hold(instance: Instance) -> Instance:
    return instance


def _run(instance: Instance, run: Run, own: OwnSolver | None) -> Record:
    # Dask workers are daemonic, and Python lets no daemon have children lest they be orphaned.
    # A Core's child ends with its parent, so the ban can go.
    multiprocessing.current_process().daemon = False
    if not hasattr(_this_thread, "core"):
        _this_thread.core = Core()
    core: Core = _this_thread.core
    return core.run(Job(instance, run, own))
