"""The norm of order 1/ρ of 1 + exp(τ + iΔ) over the circle, for a *share* ρ and a *drop* τ."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

Reals = NDArray[np.float64]

_SHARES, _DROPS, _DROP_STEP = 256, 128, 1 / 16  # the grid on which it is tabulated
_TERMS = 2000


@cache
def log_norms() -> Reals:
    """Tabulate the norm's logarithm for τ ≤ 0, erring upwards.

    By Parseval, its power is the sum of C(1/2ρ, k)² exp(2kτ). The tail is at most `_TERMS` times
    the last term.
    """
    shares, k = np.arange(1, _SHARES + 2) / _SHARES, np.arange(_TERMS)
    drops = np.arange(_DROPS + 2) * _DROP_STEP
    squares = np.cumprod((0.5 / shares[:, None] - k) / (k + 1), axis=1) ** 2
    squares[:, -1] *= 1 + _TERMS
    powers = 1 + squares @ np.exp(-2 * np.outer(k + 1, drops))
    logs: Reals = np.vstack([np.log1p(np.exp(-drops)), shares[:, None] * np.log(powers)])
    return logs + 1e-10


@kernel(inline="always")
def log_norm(norms: Reals, drop: float, share: float) -> tuple[float, float, float]:
    """Return the norm's logarithm and its two slopes. It is convex each way, so this errs up."""
    across, down = min(abs(drop) / _DROP_STEP, _DROPS), share * _SHARES
    i, j = int(down), int(across)
    near = norms[i, j] + (across - j) * (norms[i, j + 1] - norms[i, j])
    far = norms[i + 1, j] + (across - j) * (norms[i + 1, j + 1] - norms[i + 1, j])
    fall = (norms[i, j + 1] - norms[i, j]) / _DROP_STEP
    value = max(drop, 0.0) + near + (down - i) * (far - near)
    return value, 1 + fall if drop > 0 else -fall, (far - near) * _SHARES
