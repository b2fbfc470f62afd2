"""What an evaluation costs each counter, on plans that a baseline really visits."""

import statistics
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from baselines.settings import Genes
from experiments.campaign.job import Instance
from experiments.campaign.plan import HOUR
from experiments.campaign.record import slug
from xor_smoo.counting.select import counter_for
from xor_smoo.errors import InputError, OutOfTimeError
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import CounterName

_PLANS = 12  # that are timed; more give a steadier mean, and take longer
_PILOT_EVALUATIONS = 40, 4000  # one population, and the most that is worth waiting for
_WARM_UP_SECONDS = 10.0
_PATIENCE = 1 / 30  # of a run's time limit, for timing all plans of one round


class Price(BaseModel, frozen=True):
    """The seconds of some evaluations. If one was `cut_short`, their mean is too low."""

    format: Literal[1] = 1
    fingerprint: str
    counter: CounterName
    time_limit: float
    timings: tuple[float, ...] = Field(min_length=1)
    cut_short: bool

    @property
    def seconds(self) -> float:
        return float(f"{statistics.fmean(self.timings):.3g}")


def price(
    instance: Instance,
    counter: CounterName,
    directory: Path,
    time_limit: float = HOUR,
    genes: Genes = "relevant",
) -> Price:
    """Return the price that the folder holds for so long a run, or measure and store it."""
    problem = instance.problem
    path = directory / "prices" / f"{slug(instance.name)}-{counter}-{problem.fingerprint[:12]}.json"
    if not path.exists() or _read(path).time_limit < time_limit:
        measured = _measure(instance, genes, counter, time_limit)
        write_atomically(path, measured.model_dump_json() + "\n")
    return _read(path)


def read_prices(directory: Path) -> list[Price]:
    return [_read(path) for path in sorted((directory / "prices").glob("*.json"))]


def _read(path: Path) -> Price:
    try:
        return Price.model_validate_json(read_text(path, strict=True))
    except ValidationError as error:
        raise InputError("not a price of format 1; delete it to measure again", path) from error


def _measure(instance: Instance, genes: Genes, counter: CounterName, time_limit: float) -> Price:
    """Time the first population, and then, if the time limit buys more, plans from all of those."""
    problem, (first, most) = instance.problem, _PILOT_EVALUATIONS
    measured = _timed(problem, counter, _visited(instance, genes, first), time_limit)
    if (affordable := min(int(time_limit / measured.seconds), most)) <= first:
        return measured
    return _timed(problem, counter, _visited(instance, genes, affordable), time_limit)


def _visited(instance: Instance, genes: Genes, evaluations: int) -> list[Decision]:
    from baselines.run import run_baseline

    problem, seconds = instance.searched(genes), (evaluations + 1) * HOUR
    pilot = run_baseline(problem, "nsga2", seconds=seconds, evaluation_seconds=HOUR, genes=genes)
    drawn = Random(0).sample(pilot.visited, min(len(pilot.visited), _PLANS))
    return [instance.pruned(decision, genes) for decision in drawn]


def _timed(
    problem: Problem, name: CounterName, plans: Sequence[Decision], time_limit: float
) -> Price:
    if not plans:
        raise InputError("a baseline finds no feasible plan, so there is nothing to time")
    counters = [counter_for(count, name) for count in problem.all_counts.values()]
    for counter in counters:  # starts its process, or loads its code
        counter.seconds = _WARM_UP_SECONDS
        with suppress(OutOfTimeError):
            counter.count(bytes(len(problem.decisions)), Accuracy(rough=True))
    timings: list[float] = []
    seconds = time_limit * _PATIENCE
    cut_short, deadline = False, time.perf_counter() + seconds
    for plan in plans:
        started = time.perf_counter()
        if timings and started >= deadline:
            break
        try:
            for counter in counters:
                counter.seconds = seconds
                counter.count(plan, Accuracy(rough=True))
        except OutOfTimeError:
            cut_short = True
        timings.append(time.perf_counter() - started)
    return Price(
        fingerprint=problem.fingerprint,
        counter=name,
        time_limit=time_limit,
        timings=tuple(timings),
        cut_short=cut_short,
    )
