"""How many hashed copies a majority vote needs.

A copy has l XORs, and the gap g is the paper's l*. If the count is at most 2^(l-g), the copy is
satisfiable with probability at most 2^-g (Markov). If it is at least 2^(l+g), the copy is
unsatisfiable with probability at most 1 / (1 + 2^g) (Cantelli).
"""

import math
from bisect import bisect_left


def wrongly_sat(gap: float) -> float:
    return math.exp2(-gap)


def wrongly_unsat(gap: float) -> float:
    return 1 / (1 + math.exp2(gap))


def log_majority_error(copies: int, error: float) -> float:
    """Return ln of the chance that most of `copies` independent votes are wrong."""
    terms = [
        math.lgamma(copies + 1)
        - math.lgamma(wrong + 1)
        - math.lgamma(copies - wrong + 1)
        + wrong * math.log(error)
        + (copies - wrong) * math.log1p(-error)
        for wrong in range(copies // 2 + 1, copies + 1)
    ]
    return terms[0] + math.log(math.fsum(math.exp(term - terms[0]) for term in terms))


def binomial_copies(error: float, confidence: float) -> int:
    """Return the least odd m whose majority errs with probability at most exp(-confidence)."""
    enough = math.ceil(confidence / (2 * (0.5 - error) ** 2))  # by Hoeffding's inequality
    odd = range(1, enough + 2, 2)
    return odd[bisect_left(odd, True, key=lambda m: log_majority_error(m, error) <= -confidence)]


def chernoff_copies(gap: int, confidence: float) -> int:
    """Return the paper's m for τ = `confidence`, made odd so that no vote is tied."""
    right: float = 1 - 2**gap / (2**gap - 1) ** 2
    return math.ceil(2 * right / (right - 0.5) ** 2 * confidence) | 1
