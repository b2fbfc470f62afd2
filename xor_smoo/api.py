"""The entry points. They import the solvers when called, not before."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike

from xor_smoo.errors import InputError, SimulationError
from xor_smoo.model.advice import modelling_notes
from xor_smoo.model.arguments import file_path, flag, require_kind
from xor_smoo.model.numbers import described, plain
from xor_smoo.model.problem import Problem, require_problem
from xor_smoo.model.protocols import Accuracy
from xor_smoo.model.result import Progress
from xor_smoo.model.settings import Backend, CounterName, Method, Settings, Tuning, read_seed
from xor_smoo.model.values import Score
from xor_smoo.model.what_if import WhatIf
from xor_smoo.result import Result, as_result


def solve(
    problem: Problem,
    *,
    method: Method = Settings.method,
    backend: Backend = Settings.backend,
    time_limit: float | None = None,
    work_limit: int | None = None,
    gamma: float | None = None,
    delta: float = Settings.delta,
    epsilon: int = Settings.epsilon,
    seed: int | None = Settings.seed,
    workers: int | None = None,
    tuning: Tuning | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
    require: Iterable[str] = (),
    forbid: Iterable[str] = (),
    start: Iterable[Iterable[str]] | Mapping[str, Iterable[str]] = (),
) -> Result:
    """Find a front of the problem, and prove how far it can be from the exact one.

    Ctrl-C ends the search early: the result so far is returned, with `stopped="interrupted"`.

    Parameters
    ----------
    problem
        The decisions, objectives and constraints.
    method
        "certified" improves a front and its proved γ for as long as it runs. "paper" is XOR-SMOO
        with its theorems' parameters. "progressive" adds XORs while time lasts and proves nothing.
    backend
        The solver that answers queries: "cplex", "cpsat", "cryptominisat" or "auto".
    time_limit
        Seconds of wall time. The default is 60, or none for the paper method or with a work limit.
    work_limit
        Stop after this many steps of work. With one worker, a seed then fixes the result.
    gamma
        Stop once this factor is proved. The certified method's default is 1, the exact front.
    delta
        The probability with which the guarantee may fail.
    epsilon
        The paper method's ε: its oracle tells counts apart that differ by a factor of 2 ** ε.
    seed
        Seeds every random draw. For None a seed is drawn, which the result records.
    workers
        Worker processes. The default is one for each core.
    tuning
        Options for studying the methods.
    checkpoint
        A file in which to keep the search's state, rewritten every few seconds.
    resume
        Go on from `checkpoint`, which must belong to the same problem.
    progress
        Called several times a second with the front and γ so far.
    require, forbid
        Names of decisions that every plan must take, or leave. γ then speaks of such plans.
    start
        Plans of your own, such as today's: one, a list of them, or a dict of them by label. They
        seed the search, and the result holds their scores.

    Returns
    -------
    Result
        The front with each decision's own scores, and the γ proved.
    """
    require_problem(problem)
    path = None if plain(checkpoint) is None else file_path(checkpoint, "checkpoint")
    if (resume := flag(resume, "resume")) and path is None:
        raise InputError("resume needs the checkpoint to go on from")
    if (progress := plain(progress)) is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {described(progress)}")
    settings = Settings(
        method=method,
        backend=backend,
        time_limit=time_limit,
        work_limit=work_limit,
        gamma=gamma,
        delta=delta,
        epsilon=epsilon,
        seed=read_seed(seed),
        workers=workers,
        tuning=Tuning() if plain(tuning) is None else plain(tuning),
    )
    from xor_smoo.methods.select import search

    what_if = WhatIf.of(problem, require, forbid, start)
    try:
        outcome = search(
            problem, settings, checkpoint=path, resume=resume, progress=progress, what_if=what_if
        )
    except SimulationError as error:
        error.result = error.result and as_result(error.result, problem)
        raise
    notes = (*outcome.notes, *modelling_notes(problem, outcome.front))
    return as_result(replace(outcome, notes=notes), problem)


def evaluate(
    problem: Problem,
    selected: Iterable[str],
    *,
    counter: CounterName = "auto",
    accuracy: Accuracy | None = None,
    time_limit: float | None = None,
) -> dict[str, Score]:
    """Score one decision in every objective, whether or not it meets the constraints.

    The counters are prepared by the first call on a problem, and kept for later ones.

    Parameters
    ----------
    problem
        The problem.
    selected
        The names of the decisions set to 1, or True or False for each: a mask, a dict or a Series.
    counter
        "compiled", "ganak", "toulbar2", "approxmc", or "auto" for the fastest that applies.
    accuracy
        What is asked of a counter that estimates: by default within 2%, with probability 0.99.
    time_limit
        Seconds after which `OutOfTimeError` is raised.

    Returns
    -------
    dict
        Each objective's `Score`, by name.
    """
    require_problem(problem)
    accuracy = Accuracy() if plain(accuracy) is None else plain(accuracy)
    require_kind((accuracy,), (Accuracy,), "accuracy")
    settings = Settings(time_limit=time_limit, tuning=Tuning(counter=counter))  # checks both
    decision = problem.decision(selected)
    from xor_smoo.counting.evaluate import evaluate as score

    scores = score(
        problem,
        decision,
        counter=counter,
        accuracy=accuracy,
        time_limit=settings.time_limit or math.inf,
    )
    return {o.name: score for o, score in zip(problem.objectives, scores, strict=True)}
