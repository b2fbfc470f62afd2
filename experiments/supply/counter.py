"""The supply scenario's own counter: exact where that is quick, else an estimate."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from experiments.supply.network import Network
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score, exp2

if TYPE_CHECKING:
    from experiments.supply.sampling import Sampler

# The states that an exact count may take, and the bits from which it is not worth a try.
_ROUGH_EFFORT, _FINAL_EFFORT = (4_000, 30), (200_000, 62)
_SMALL_CITIES, _SMALL_STATES = 8, 50_000  # enough for the complete network
_PILOT_BATCHES, _STEP_BATCHES = 2, 4
_FINE_TOLERANCE = 0.03  # from here down, a longer exact count pays for itself
_TABULATED = 6  # cities; each more lowers the variance, but makes the table 30 times larger
_MOST_DRAWS = 5 * 10**9  # routes decided for one score; past it the interval stays wider than asked


class ShipmentCounter:
    """Counts the shipments that a choice of open routes allows."""

    smooth = True
    """Rough scores do not depend on the seed."""

    checked = True
    """The tests compare it with the formula, so a run need not."""

    def __init__(self, network: Network) -> None:
        self._balances = np.array(network.balances, dtype=np.int64)
        self._is_route = ~np.eye(len(self._balances), dtype=np.bool_)

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        from experiments.supply.exact import count_exactly

        routes = self._routes(decision)
        small = len(routes) <= _SMALL_CITIES
        if small and (exact := count_exactly(routes, self._balances, _SMALL_STATES)) >= 0:
            return Score(exact)
        from experiments.supply.saddle import log_count
        from experiments.supply.sampling import Sampler

        bits = log_count(routes, self._balances) / math.log(2)
        if bits == -math.inf:
            return Score(0)
        states, most_bits = _FINAL_EFFORT if small or _is_fine(accuracy) else _ROUGH_EFFORT
        fits = bits < most_bits and (
            sum(decision) < 63 or Sampler(routes, self._balances).bound < 2**63
        )
        if fits and (exact := count_exactly(routes, self._balances, states)) >= 0:
            return Score(exact)
        if accuracy.rough:
            return Score(round(exp2(bits)), (1, 2 ** sum(decision)))
        return _estimate(Sampler(routes, self._balances), accuracy)

    def flips(self, decision: Decision, accuracy: Accuracy) -> NDArray[np.float64] | None:
        """Return about log2 of the count after each flip. Few cities are better counted exactly."""
        if len(self._balances) <= _SMALL_CITIES:
            return None
        from experiments.supply.saddle import log_flips

        logs: NDArray[np.float64] = log_flips(self._routes(decision), self._balances)
        return logs[self._is_route] / math.log(2)

    def _routes(self, decision: Decision) -> NDArray[np.uint8]:
        routes = np.zeros(self._is_route.shape, dtype=np.uint8)
        routes[self._is_route] = np.frombuffer(decision, dtype=np.uint8)
        return routes


def _is_fine(accuracy: Accuracy) -> bool:
    return accuracy.tolerance < _FINE_TOLERANCE and not accuracy.rough


def _estimate(sampler: "Sampler", accuracy: Accuracy) -> Score:
    """Sample until an empirical Bernstein interval is as narrow as asked.

    For weights w in [0, 1] with mean μ, a centre c and a bet λ in (0, 1) that are fixed beforehand,
    exp(±λ Σ(w - μ) - ψ(λ) Σ(w - c)²) is a supermartingale, where ψ(λ) = -ln(1 - λ) - λ. By Ville's
    inequality the interval below then holds whenever sampling stops. A pilot sample fixes c and λ.
    """
    rng = np.random.Generator(np.random.SFC64(accuracy.seed))
    sampler.tabulate_last(_TABULATED)
    bound = sampler.bound
    pilot = sampler.draw(_PILOT_BATCHES, rng)
    centre = float(pilot.mean())
    slope = accuracy.tolerance * centre
    bet = min(slope / (float(pilot.var()) + slope), 0.8) if centre else 0.8
    penalty, confidence = -math.log1p(-bet) - bet, math.log(2 / accuracy.delta)
    total = squares = mean = 0.0
    samples, radius = 0, math.inf
    while radius > accuracy.tolerance * mean and samples * sampler.draws < _MOST_DRAWS:
        weights = sampler.draw(_STEP_BATCHES, rng)
        samples += len(weights)
        total += float(weights.sum())
        squares += float(np.square(weights - centre).sum())
        mean, radius = total / samples, (confidence + penalty * squares) / (bet * samples)
    low, value, high = (
        min(max(round(Fraction(share) * bound), 1), bound)
        for share in (mean - radius, mean, mean + radius)
    )
    return Score(value, (low, high))
