"""A confidence interval for a bounded mean, valid at every sample size and under any stopping rule.

For outcomes X in [0, 1] with mean m and a stake λ < 1, Fan's inequality makes
exp(λ Σ ±(X − m) − ψ Σ (X − m)²) a supermartingale, where ψ = −log(1 − λ) − λ. By Ville's inequality
it ever passes 1 / risk with probability at most risk. The risk is δ shared among both signs and
all stakes. The width follows the sample's variance, and not the range of X.
"""

import math

_STAKES = tuple((stake, -math.log1p(-stake) - stake) for stake in (0.7 / 2**k for k in range(12)))


def margin(mean: float, square: float, size: int, delta: float) -> float:
    """Return how far the true mean may be, from the sample means of X and of X²."""
    if delta <= 0:
        return 1.0
    evidence = math.log(2 * len(_STAKES) / delta) / size
    variance, least = max(square - mean * mean, 0.0), 1.0
    for stake, psi in _STAKES:
        # A distance d is ruled out where stake × d − psi × (variance + d²) ≥ evidence. That is
        # concave in d, so if it holds at d = 1, it holds from the smaller root up.
        needed = psi * variance + evidence
        if stake - psi >= needed:
            least = min(least, 2 * needed / (stake + math.sqrt(stake**2 - 4 * psi * needed)))
    return least
