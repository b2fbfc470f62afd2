"""One run of one baseline."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from baselines.algorithms import start_algorithm
from baselines.evaluator import Evaluator
from baselines.history import Front, History, Snapshot
from baselines.operators import ConstraintRepair
from baselines.settings import BASELINES, Genes
from baselines.space import Space, as_bits
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.select import counter_for, effort_for
from xor_smoo.errors import InputError, OutOfTimeError
from xor_smoo.model.objectives import Linear
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import CounterName
from xor_smoo.model.values import Value

_WARM_UP_SECONDS = 5.0
_CONFIRMING_SECONDS = 10.0  # at least, after the clock, to make sure of chance constraints
_PATIENCE = 50_000  # genomes that an emulated run may breed without finding a better front


@dataclass(frozen=True, kw_only=True)
class BaselineRun:
    """What a baseline found.

    Attributes
    ----------
    decisions, front
        The non-dominated archive of all that it evaluated, and the values that it saw. Where
        those are estimates the archive favours lucky ones, so rescore it before comparing. Each
        decision meets the chance constraints by its exact value, or by a fresh interval.
    history
        The archive's values over time.
    evaluations
        The number of distinct decisions scored.
    exhausted
        Whether it stopped early because it had scored every feasible decision, or the ideal one.
    visited
        Every decision scored, in order.
    stalled
        Whether it was emulated, and given up early. The full time could only have added to it.
    """

    decisions: tuple[Decision, ...]
    front: Front
    history: tuple[Snapshot, ...]
    seconds: float
    evaluations: int
    generations: int
    exhausted: bool
    visited: tuple[Decision, ...] = ()
    stalled: bool = False


def run_baseline(
    problem: Problem,
    algorithm: str | Algorithm,
    *,
    seconds: float,
    seed: int = 0,
    counter: CounterName = "auto",
    ideal: tuple[Value, ...] | None = None,
    evaluation_seconds: float = 0.0,
    genes: Genes = "relevant",
) -> BaselineRun:
    """Run a pymoo algorithm on one core. The clock starts after compiling and warming up.

    Parameters
    ----------
    problem
        Any problem, with any number of objectives.
    algorithm
        A key of `baselines.settings.BASELINES`, or any pymoo algorithm. Its variables lie
        between 0 and 1, and those above 1/2 are taken.
    seconds
        The time limit. A score that arrives later is discarded.
    seed
        Seeds the algorithm and the counter's estimates.
    counter
        What scores the counts. "auto" tries as long for an exact counter as `solve` would.
    ideal
        Values that no decision can beat in any objective. The run stops if it reaches them.
    evaluation_seconds
        Charged to the clock for each evaluation, to emulate a slower counter without the wait.
        A population that breeds only known decisions is charged nothing and would really take
        `seconds`, so a run is given up when 50,000 genomes in a row have not changed its front.
    genes
        "relevant" leaves out the decisions that are never worth taking. The paper has "all".
    """
    if not isinstance(algorithm, Algorithm) and algorithm not in BASELINES:
        raise InputError(f"algorithm must be one of {', '.join(BASELINES)}, not {algorithm!r}")
    if not 0 < seconds < math.inf:
        raise InputError(f"time limit must be positive, not {seconds!r}")
    if not 0 <= evaluation_seconds < math.inf:
        raise InputError(f"evaluation seconds must be 0 or more, not {evaluation_seconds!r}")
    space = Space.of(problem, genes)
    feasible = space.size()
    counters = {
        i: counter_for(count, counter, effort=effort_for(seconds))
        for i, count in problem.all_counts.items()
    }
    _warm_up_counters(counters, len(problem.decisions), min(seconds, _WARM_UP_SECONDS))
    if isinstance(algorithm, str):
        _warm_up_algorithm(algorithm)

    evaluator = Evaluator(
        problem, space, counters, seconds=seconds, seed=seed, charge=evaluation_seconds
    )
    history = History()
    patience = _Patience(_PATIENCE if evaluation_seconds else math.inf)
    generations, stalled = 0, False
    with suppress(OutOfTimeError):
        evolution = _evolve(algorithm, space, evaluator, seconds=seconds, seed=seed)
        while evaluator.evaluations < feasible and evaluator.elapsed < seconds:
            next(evolution)
            generations += 1
            history.offer(min(evaluator.elapsed, seconds), evaluator.front)
            if len(evaluator.archive.decisions) == 1 and evaluator.front() == (ideal,):
                break
            if stalled := patience.ends_with(evaluator.archive.decisions, space.bred):
                break
    elapsed = evaluator.elapsed
    decisions = evaluator.sure_decisions(max(seconds, _CONFIRMING_SECONDS))
    front = evaluator.front(decisions)
    return BaselineRun(
        decisions=tuple(decisions),
        front=front,
        history=history.close(Snapshot(min(elapsed, seconds), front)),
        seconds=elapsed,
        evaluations=evaluator.evaluations,
        generations=generations,
        visited=evaluator.visited,
        stalled=stalled,
        exhausted=evaluator.evaluations >= feasible or front == (ideal,),
    )


class _Patience:
    """Lasts until a front has been the same while `genomes` were bred."""

    def __init__(self, genomes: float) -> None:
        self._genomes = genomes
        self._front: list[Decision] = []
        self._since = 0

    def ends_with(self, front: list[Decision], bred: int) -> bool:
        if front != self._front:
            self._front, self._since = list(front), bred
        return bred - self._since > self._genomes


def _evolve(
    name: str | Algorithm, space: Space, evaluator: Evaluator, *, seconds: float, seed: int
) -> Iterator[None]:
    """Advance one generation a step. A population that breeds nothing new starts afresh."""
    seeds = np.random.default_rng(seed)
    # Several of the algorithms need two objectives, so a single one is given twice.
    columns = list(range(evaluator.objectives)) if evaluator.objectives > 1 else [0, 0]

    def rescale(population: Any) -> None:
        if population is not None and len(population):
            losses = evaluator.losses(population.get("merits"), both_scales=name == "nsga2-binary")
            population.set("F", losses[:, columns])

    repair = ConstraintRepair(space, lambda: evaluator.elapsed / seconds)
    while True:
        algorithm = start_algorithm(
            name,
            space,
            len(columns),
            seed=int(seeds.integers(2**32)),
            progress=lambda: evaluator.elapsed / seconds,
        )
        while (asked := algorithm.ask()) is not None and len(offspring := _population(asked)):
            if not isinstance(name, str):  # the baselines repair as they breed
                repair.do(algorithm.problem, offspring, random_state=seeds)
            units = evaluator.units
            merits, violation = evaluator.evaluate(as_bits(offspring.get("X")))
            offspring.set(merits=merits, G=violation[:, None][:, : algorithm.problem.n_ieq_constr])
            rescale(offspring)
            if evaluator.units != units:
                rescale(algorithm.pop)
                rescale(getattr(algorithm, "da", None))  # C-TAEA's second population
            with np.errstate(all="ignore"):  # pymoo divides by the extent of one-point fronts
                algorithm.tell(infills=asked)
            yield


def _population(asked: Any) -> Any:
    """Wrap the single individual that a steady-state algorithm, such as MOEA/D, asks about."""
    return Population.create(asked) if isinstance(asked, Individual) else asked


def _warm_up_counters(counters: Mapping[int, Scorer], decisions: int, seconds: float) -> None:
    """Start child processes and load compiled code. The scores are thrown away."""
    for counter in counters.values():
        counter.seconds = seconds
        for bit in (0,) if counter.slow else (0, 1):
            with suppress(OutOfTimeError):
                counter.count(bytes([bit] * decisions), Accuracy(rough=True))


@cache
def _warm_up_algorithm(name: str) -> None:
    """Run on toy fronts of many points and of one: AGE-MOEA compiles code for each on first use."""
    genes = range(30)
    weights = [2**gene for gene in genes]  # no two decisions tie
    for others in (weights[::-1], weights):
        toy = Problem(list(map(str, genes)), [Linear("a", weights), Linear("b", others)])
        space = Space(toy, genes)
        evaluator = Evaluator(toy, space, {}, seconds=math.inf, seed=0)
        list(islice(_evolve(name, space, evaluator, seconds=math.inf, seed=0), 3))
