"""Run a search from the command line, so that no result is lost or overwritten."""

import math
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import typer

from xor_smoo.cli.options import RunRequest
from xor_smoo.cli.progress import reporting
from xor_smoo.cli.terminal import INTERRUPTED, console, say
from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem
from xor_smoo.result import PLOT_FILE, RESULT_FILE, TABLE_FILE, Result, as_result
from xor_smoo.views.table import front_table, summary

CHECKPOINT_FILE = "checkpoint.json"


def solve_and_save(
    problem: Problem, run: RunRequest, *, extra: Callable[[Result], None] | None = None
) -> Result:
    """Solve with live progress, write the files, print the front, and then call `extra`.

    An interrupted run does all of that too, and then exits with status 130.
    """
    _claim_directory(run)
    checkpoint = run.out / CHECKPOINT_FILE
    resume = run.resume and checkpoint.exists()
    if run.resume and not resume:
        say(f"{run.out} has no checkpoint yet; starting from the beginning.")

    from xor_smoo.methods.select import search

    loading = threading.Thread(target=_load_writers, daemon=True)
    loading.start()

    # Reading and imports are charged to the time limit, but the search keeps at least half of it.
    limit = run.settings.seconds
    start_up = min(time.monotonic() - run.started, limit / 2)
    rest = replace(run.settings, time_limit=None if math.isinf(limit) else limit - start_up)
    with reporting(limit, start_up) as reporter:
        outcome = search(problem, rest, checkpoint=checkpoint, resume=resume, progress=reporter)
        with _uninterrupted():
            loading.join()
            seconds = start_up + outcome.seconds
            result = as_result(replace(outcome, settings=run.settings, seconds=seconds))
            result.save(run.out, force=True)
    if result.stopped in ("complete", "infeasible"):
        checkpoint.unlink(missing_ok=True)

    reporter.tell(result.notes)
    if result.front:
        console.print(front_table(result))
    say(summary(result), style="bold")
    say(f"Wrote {RESULT_FILE}, {TABLE_FILE} and {PLOT_FILE} in {run.out}")
    if extra is not None:
        extra(result)
    if result.stopped == "interrupted":
        if checkpoint.exists():
            say("To go on, repeat the command with --resume.")
        raise typer.Exit(INTERRUPTED)
    return result


def export_instead(problem: Problem, directory: Path, run: RunRequest) -> None:
    """Write a scenario's problem as files, in place of solving it."""
    from xor_smoo.formats.export import write_problem

    if (directory / "problem.toml").exists() and not run.force:
        raise InputError("holds a problem.toml; --force replaces it", directory)
    say(f"Wrote {write_problem(problem, directory)}")


def _load_writers() -> None:
    """Import what saving needs while the workers start, and not before them or after a Ctrl-C."""
    for module in ("xor_smoo.formats.result_file", "xor_smoo.views.plot"):
        import_module(module)


def _claim_directory(run: RunRequest) -> None:
    """Make sure, before any work is done, that the files can and may be written."""
    try:
        run.out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=run.out).close()
    except FileExistsError:
        raise InputError("is a file, but --out names a directory", run.out) from None
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", run.out) from None
    for name in (RESULT_FILE, TABLE_FILE, PLOT_FILE, CHECKPOINT_FILE):
        if (run.out / name).is_dir():
            raise InputError("is a directory, but the run writes a file here", run.out / name)

    checkpoint = run.out / CHECKPOINT_FILE
    finished = (run.out / RESULT_FILE).exists()
    if run.force:
        checkpoint.unlink(missing_ok=True)
    elif checkpoint.exists():
        if not run.resume:
            held = "a result" if finished else "the checkpoint of an unfinished run"
            raise InputError(
                f"holds {held}; --resume goes on with it, --force replaces it", run.out
            )
    elif finished:
        nothing = " and no checkpoint to resume" if run.resume else ""
        raise InputError(f"holds a result{nothing}; --force replaces it", run.out)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and SIGTERM: an impatient second signal must not cost the result."""
    previous = {s: signal.signal(s, signal.SIG_IGN) for s in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
