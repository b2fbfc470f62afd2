"""What every baseline shares, as pymoo operators, and the binary baseline's sampling."""

# mypy: disable-error-code="misc"
# pymoo ships no types, so its base classes are Any.

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from baselines.space import Space, as_bits
from xor_smoo.errors import OutOfTimeError


class ConstraintRepair(Repair):
    """Applies `Space.repair` to the first population and to all offspring.

    pymoo may mate a hundred times for one generation, so the clock is checked here too.
    Without `to_bits`, genes keep their type, and those that need no repair keep their values.
    """

    def __init__(
        self, space: Space, progress: Callable[[], float], *, to_bits: bool = False
    ) -> None:
        super().__init__()
        self._to_bits = to_bits
        self._progress = progress
        self._space = space

    def _do(
        self,
        problem: Any,
        genomes: NDArray[Any],
        *,
        random_state: np.random.Generator | None = None,
        **_: Any,
    ) -> NDArray[Any]:
        if self._progress() >= 1:
            raise OutOfTimeError("the baseline's time is up")
        bits = as_bits(genomes)
        repaired = self._space.repair(bits, random_state or np.random.default_rng(self._space.bred))
        if self._to_bits:
            return repaired
        return np.where(repaired == bits, genomes, repaired).astype(genomes.dtype)


class SameBits(DuplicateElimination):
    """Finds duplicates by hashing. pymoo's default measures the distance between every pair."""

    def _do(self, population: Any, others: Any, is_duplicate: NDArray[np.bool_]) -> Any:
        seen = set() if others is None else {other.X.tobytes() for other in others}
        for row, individual in enumerate(population):
            bits = individual.X.tobytes()
            is_duplicate[row] = bits in seen
            seen.add(bits)
        return is_duplicate


class EveryDensity(Sampling):
    """Draws genomes from all zeros to all ones. Fair coins would give only half-full ones."""

    def _do(self, problem: Any, size: int, *, random_state: np.random.Generator, **_: Any) -> Any:
        return random_state.random((size, problem.n_var)) < np.linspace(0, 1, size)[:, None]
