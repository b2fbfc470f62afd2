"""Run a search from the command line, so that no result is lost or overwritten."""

import math
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import typer
from filelock import FileLock, Timeout

from xor_smoo.cli.options import RunRequest
from xor_smoo.cli.progress import reporting
from xor_smoo.cli.terminal import INTERRUPTED, say, show_table
from xor_smoo.errors import InputError
from xor_smoo.formats.plan_file import read_plan
from xor_smoo.model.advice import modelling_notes
from xor_smoo.model.problem import Problem
from xor_smoo.model.what_if import WhatIf
from xor_smoo.result import PLOT_FILE, RESULT_FILE, TABLE_FILE, Result, as_result
from xor_smoo.views.bounds import start_sentences
from xor_smoo.views.table import front_table, summary, task_table

CHECKPOINT_FILE = "checkpoint.json"
_LOCK_FILE = ".lock"


def solve_and_save(
    problem: Problem,
    run: RunRequest,
    *,
    extra: Callable[[Result], None] | None = None,
    source: Path | None = None,
) -> Result:
    """Solve with live progress, write the files, print the front, and then call `extra`.

    An interrupted run does all of that too, and then exits with status 130. `source` is the
    problem's file, which the result names.
    """
    names = set(problem.decisions)
    starts = {str(path): read_plan(path, names) for path in run.starts}
    what_if = WhatIf.of(problem, run.require, run.forbid, starts)
    with _claimed(run):
        result, refusal = _solved(problem, run, what_if, source)
        if result.front:
            show_table(front_table(result))
        if run.verbose:
            _tell_how(result)
        for sentence in start_sentences(result):
            say(sentence)
        say(summary(result), style="bold")
        if refusal is not None:
            raise refusal
        say(f"Wrote {RESULT_FILE}, {TABLE_FILE} and {PLOT_FILE} in {run.out}")
        if result.stopped in ("complete", "infeasible"):
            (run.out / CHECKPOINT_FILE).unlink(missing_ok=True)
        if extra is not None:
            extra(result)
    if result.stopped == "interrupted":
        if (run.out / CHECKPOINT_FILE).exists():
            say("To go on, repeat the command with --resume.")
        raise typer.Exit(INTERRUPTED)
    return result


def _solved(
    problem: Problem, run: RunRequest, what_if: WhatIf, source: Path | None
) -> tuple[Result, InputError | None]:
    """Return the result, and the error to end with if it could not be saved where it should."""
    checkpoint = run.out / CHECKPOINT_FILE
    resume = run.resume and checkpoint.exists()
    if run.resume and not resume:
        say(f"{run.out} has no checkpoint yet; starting from the beginning.")

    from xor_smoo.methods.select import search

    # Reading and imports are charged to the time limit, but the search keeps at least half of it.
    limit = run.settings.seconds
    start_up = min(time.monotonic() - run.started, limit / 2)
    rest = replace(run.settings, time_limit=None if math.isinf(limit) else limit - start_up)
    with reporting(limit, start_up) as reporter:
        outcome = search(
            problem, rest, checkpoint=checkpoint, resume=resume, progress=reporter, what_if=what_if
        )
        with _uninterrupted():
            notes = (*outcome.notes, *modelling_notes(problem, outcome.front))
            outcome = replace(outcome, settings=run.settings, seconds=start_up + outcome.seconds)
            named = str(source.resolve()) if source else ""
            result = as_result(replace(outcome, notes=notes, source=named), problem)
            refusal = _saved(result, run.out)
    reporter.tell(result.notes)
    return result, refusal


def _saved(result: Result, directory: Path) -> InputError | None:
    """Save a result. If that fails, as on a full disk, try the folder for temporary files."""
    try:
        result.save(directory, force=True)
    except (InputError, OSError) as error:
        try:
            result.save(spare := tempfile.mkdtemp(prefix="xor-smoo-"))
        except (InputError, OSError):
            return InputError(f"{error}; the result could be saved nowhere else either")
        return InputError(f"{error}; the result is in {spare} instead")
    return None


def _tell_how(result: Result) -> None:
    for name, recognised in result.recognised.items():
        say(f"{name}: {recognised}.")
    for name, reason in result.unused.items():
        say(f"Not used: {name}, as {reason}.")
    if result.tasks:
        show_table(task_table(result))


def export_instead(problem: Problem, directory: Path, run: RunRequest) -> None:
    """Write a scenario's problem as files, in place of solving it."""
    from xor_smoo.formats.export import why_not_written, write_problem

    if (directory / "problem.toml").exists() and not run.force:
        raise InputError("holds a problem.toml; --force replaces it", directory)
    problem = WhatIf.of(problem, run.require, run.forbid).applied(problem)
    reasons = {i: why_not_written(count) for i, count in problem.counts.items()}
    if not all(reasons.values()):
        for reason in filter(None, reasons.values()):
            say(f"Leaving an objective out: {reason}.", style="yellow")
        kept = [o for i, o in enumerate(problem.objectives) if not reasons.get(i)]
        problem = Problem(problem.decisions, kept, problem.constraints)
    say(f"Wrote {write_problem(problem, directory)}")


@contextmanager
def _claimed(run: RunRequest) -> Iterator[None]:
    """Make sure, before any work is done, that the files can be written, and by this run alone."""
    lock = FileLock(run.out / _LOCK_FILE, blocking=False)
    try:
        run.out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=run.out).close()
        lock.acquire()
    except Timeout:
        raise InputError(
            "another run is using this directory; choose another --out", run.out
        ) from None
    except FileExistsError:
        raise InputError("is a file, but --out names a directory", run.out) from None
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", run.out) from None
    try:
        _check_earlier_run(run)
        yield
    finally:
        with suppress(OSError):
            (run.out / _LOCK_FILE).unlink()
        lock.release()


def _check_earlier_run(run: RunRequest) -> None:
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
