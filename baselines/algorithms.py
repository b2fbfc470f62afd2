"""The six pymoo algorithms, with their settings."""

# mypy: disable-error-code="misc"
# pymoo ships no types, so its base classes are Any.

import math
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from pymoo.algorithms.moo.age import AGEMOEA
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.util.ref_dirs import get_reference_directions

from baselines.operators import ConstraintRepair, EveryDensity, SameBits
from baselines.settings import BINARY_POPULATION, ETA, PARTITIONS, POPULATION
from baselines.space import Space

_MOST_DIRECTIONS = 100


class _TimedRVEA(RVEA):
    """RVEA with its schedules driven by the share of the time used, not of the generations."""

    def __init__(self, progress: Callable[[], float], **options: Any) -> None:
        super().__init__(**options)
        self._progress = progress
        self._adaptations = 0

    def _setup(self, problem: Any, **_: Any) -> None:
        """Skip the check that the number of generations is known."""

    def _advance(self, **options: Any) -> None:
        share = self._progress()
        super(RVEA, self)._advance(n_gen=share, n_max_gen=1, **options)
        survival, due = self.survival, int(share / self.adapt_freq)
        # Adapting to a population with no extent in some objective would give zero vectors.
        has_extent = survival.nadir is not None and all(survival.nadir > survival.ideal)
        if due > self._adaptations and has_extent:
            survival.adapt()
            self._adaptations = due


def start_algorithm(
    name: str | Algorithm,
    space: Space,
    objectives: int,
    *,
    seed: int,
    progress: Callable[[], float],
) -> Any:
    """Return a pymoo algorithm that is ready for `ask` and `tell`, and never stops by itself.

    `name` is one of the baselines, or a user's own algorithm, which is copied.
    `progress` tells the share of the time limit that has been used.
    """
    if not isinstance(name, str):
        shape = PymooProblem(space.genes, objectives, int(space.constrained), xl=0, xu=1)
        return deepcopy(name).setup(shape, termination=NoTermination(), seed=seed)
    repair = ConstraintRepair(space, progress, to_bits=True)
    shared = {"repair": repair, "eliminate_duplicates": SameBits()}
    integer = shared | {
        "sampling": IntegerRandomSampling(),
        "crossover": SBX(prob=1.0, eta=ETA, vtype=float, repair=RoundingRepair()),
        "mutation": PM(prob=1.0, eta=ETA, vtype=float, repair=RoundingRepair()),
    }
    match name:
        case "nsga2":
            algorithm = NSGA2(pop_size=POPULATION, **integer)
        case "age-moea":
            algorithm = AGEMOEA(pop_size=POPULATION, **integer)
        case "sms-emoa":
            algorithm = SMSEMOA(pop_size=POPULATION, **integer)
        case "rvea":
            directions = _directions(objectives)
            algorithm = _TimedRVEA(progress, ref_dirs=directions, pop_size=POPULATION, **integer)
        case "c-taea":
            # Its population is one individual for each direction, and it hangs with fewer.
            algorithm = CTAEA(_directions(objectives), **integer)
            algorithm.initialization.eliminate_duplicates = NoDuplicateElimination()
        case _:
            algorithm = NSGA2(
                pop_size=BINARY_POPULATION,
                sampling=EveryDensity(),
                crossover=UniformCrossover(),
                mutation=BitflipMutation(),
                **shared,
            )
    shape = PymooProblem(n_var=space.genes, n_obj=objectives, n_ieq_constr=1, xl=0, xu=1)
    return algorithm.setup(shape, termination=NoTermination(), seed=seed)


def _directions(objectives: int) -> Any:
    """Spread reference directions evenly. Past three objectives, 12 partitions give too many."""
    partitions = PARTITIONS
    while partitions > 1 and math.comb(partitions + objectives - 1, partitions) > _MOST_DIRECTIONS:
        partitions -= 1
    return get_reference_directions("das-dennis", objectives, n_partitions=partitions)
