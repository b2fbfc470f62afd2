"""A long-lived process that runs jobs one after another, so that imports are paid once."""

import threading
from functools import partial

import psutil

from experiments.campaign.job import Job
from experiments.campaign.record import Findings, Record
from xor_smoo.runtime.workers import Worker

_GRACE_SECONDS = 600


class Core:
    """Runs jobs in a child process, which it replaces after any failure.

    With `cpu`, the child and all that it starts are held to that processor.
    """

    def __init__(self, cpu: int | None = None) -> None:
        self._worker = Worker(partial(_pin, cpu))
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job) -> Record:
        """Return the job's record: a failed one if the job raises, crashes or hangs."""
        with self._lock:
            if self._closed:
                raise RuntimeError("the core is closed")
            running = self._worker.submit(partial(_execute, job))
        try:
            return job.record(self._worker.reply(running, 2 * job.run.time_limit + _GRACE_SECONDS))
        except Exception as error:
            self._worker.kill()
            return job.record(error)

    def close(self) -> None:
        """End the child now, even in the middle of a job. Any thread may call this."""
        with self._lock:
            self._closed = True
            self._worker.kill()


def _pin(cpu: int | None) -> psutil.Process:
    process = psutil.Process()
    if cpu is not None:
        process.cpu_affinity([cpu])
    return process


def _execute(job: Job, _: psutil.Process) -> Findings:
    from experiments.campaign.execute import execute  # Only the child needs the solvers.

    return execute(job)
