"""The paper method's parameters: the pseudo-problem of w-XOR-SMOO, its copies and its factor."""

import math
from dataclasses import dataclass

import psutil

from xor_smoo.encoding.embedding import Embedding, embed_factors, embed_range, weight_range
from xor_smoo.encoding.form import require_paper_form
from xor_smoo.errors import TooLargeError
from xor_smoo.methods.grid import Grid, even_thresholds, geometric_thresholds, linear_axis
from xor_smoo.methods.paper.algorithms import copies_needed, oracle_confidence
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.model.ranges import value_range
from xor_smoo.model.settings import Settings
from xor_smoo.model.values import Value, log2, show

_DEFAULT_TOLERANCE = 0.25
_BYTES_PER_TERM = {"cryptominisat": 150, "auto": 150, "cpsat": 500, "cplex": 500}
_MOST_POWER = 10_000


@dataclass(frozen=True)
class Plan:
    """What XOR-SMOO will ask. `gamma` is the theorem's factor, or None if it has none."""

    grid: Grid
    gap: int
    log_error: float
    copies: int
    power: int
    gamma: float | None
    variables: int
    terms: int

    def __str__(self) -> str:
        factor = (
            "no factor, as a sum can be negative" if self.gamma is None else f"γ = {self.gamma:.4g}"
        )
        return (
            f"Plan: {self.copies} copies of each formula (T = {self.power}), up to "
            f"{self.variables:,} variables and {self.terms:,} terms in a query, and "
            f"{show(self.grid.size)} grid points, for {factor}."
        )


def w_xor_smoo(problem: Problem, settings: Settings) -> Plan:
    """w-XOR-SMOO's reduction: embed each count, and raise it to the power T.

    XOR-SMOO on the returned grid completes the algorithm. For unweighted counts and T = 1,
    this changes nothing.
    """
    require_paper_form(problem, "the paper method")
    spread = 2 * settings.epsilon - 1
    power = _power(problem, settings, spread)
    embeddings = {i: _embed(count, settings) for i, count in problem.counts.items()}
    _require_memory(_size(list(embeddings.values()), power, copies=1)[1], settings)
    axes: dict[int, Embedding | tuple[Value, ...]] = {}
    factors: list[float] = [math.exp2(spread / power)]
    for i, embedding in embeddings.items():
        axes[i] = raised = embedding.raised(power)
        factors.append(raised.factor(spread))
    signed = False
    for i, linear in problem.linears.items():
        thresholds = geometric_thresholds(linear, 1 / power)
        if value_range(linear)[0] < 0:
            signed, thresholds = True, even_thresholds(linear, 16 * power)
        axes[i] = linear_axis(linear, thresholds)
    grid = Grid(problem, tuple(axes[i] for i in sorted(axes)), settings.tuning.encoding)

    gap, log_error = settings.epsilon - 1, math.log(settings.delta) - math.log(grid.size)
    copies = copies_needed(gap, oracle_confidence(grid, log_error), settings.tuning.copy_rule)
    variables, terms = _size(list(embeddings.values()), power, copies)
    _require_memory(terms, settings, copies)
    gamma = None if signed else max(factors)
    return Plan(
        grid, gap, log_error, copies, power, gamma, variables + len(problem.decisions), terms
    )


def _power(problem: Problem, settings: Settings, spread: int) -> int:
    """Return T. With weights, the corollary leaves half of log γ for their rounding."""
    if settings.tuning.power is not None or settings.gamma is None:
        power = settings.tuning.power or 1
    else:
        shares = 2 if any(count.weighted for count in problem.counts.values()) else 1
        power = math.ceil(shares * spread / math.log2(settings.gamma))
    if power > _MOST_POWER:
        raise TooLargeError(f"T = {power} is above {_MOST_POWER}; raise --gamma or lower --power")
    return power


def _embed(count: Count, settings: Settings) -> Embedding:
    """Use the paper's embedding where L > 0, and else give each factor its own bits."""
    gamma, bits = settings.gamma, settings.tuning.bits
    extremes = weight_range(count)
    if extremes is None:
        tolerance = _DEFAULT_TOLERANCE if gamma is None else math.sqrt(gamma) - 1
        return embed_factors(count, tolerance if bits is None else math.exp2(-bits))
    if bits is None:
        slack = _DEFAULT_TOLERANCE if gamma is None else gamma - math.sqrt(gamma)
        bits = max(math.ceil(log2(extremes[1] / extremes[0] - 1) - math.log2(slack)), 0)
    return embed_range(count, bits)


def _size(embeddings: list[Embedding], power: int, copies: int) -> tuple[int, int]:
    """Return the variables and terms of the copies in the largest query."""
    variables = terms = 0
    for embedding in embeddings:
        formula = embedding.formula
        variables += copies * (power * (formula.variables - formula.decisions) + 1)
        hashes = (power * embedding.levels) ** 2 // 2
        terms += copies * (power * sum(len(scope) + 1 for scope in formula.scopes()) + hashes)
    return variables, terms


def _require_memory(terms: int, settings: Settings, copies: int | None = None) -> None:
    needed, available = terms * _BYTES_PER_TERM[settings.backend], psutil.virtual_memory().available
    if needed > available:
        what = "one copy of each formula" if copies is None else f"a query of {copies} copies"
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.0f} GB, and {available / 1e9:.0f} GB are free; "
            "raise --gamma, --epsilon or --delta, keep the binomial copy rule, "
            "or use --method certified"
        )
