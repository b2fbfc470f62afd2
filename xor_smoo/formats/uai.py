"""The count that a UAI graphical model stands for."""

import logging
from collections.abc import Mapping, Sequence
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.formats.tokens import Exact
from xor_smoo.formats.uai_syntax import Uai, bits_for, no_such_variable
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Clause, Formula
from xor_smoo.model.objectives import Count
from xor_smoo.model.problem import Problem
from xor_smoo.model.values import show

_log = logging.getLogger(__name__)

_ROUNDING = Fraction(2, 100)  # lets a row of 0.33, 0.33, 0.33 pass


def marginal_map(model: Uai, evidence: Mapping[int, int], query: Sequence[int]) -> Problem:
    """Make the query variables the decisions, and sum over the others.

    Decision "7" puts variable 7 in state 1. One of more states has the decisions "7=1", "7=2" and
    so on. With none of them it is in state 0, and with two the count is 0.
    """
    states = [(v, state) for v in sorted(query) for state in range(1, model.sizes[v])]
    names = [str(v) if model.sizes[v] == 2 else f"{v}={state}" for v, state in states]
    numbers = {pair: number for number, pair in enumerate(states, start=1)}
    tied = {v: number for (v, _), number in numbers.items() if model.sizes[v] == 2}
    chosen = {pair: number for pair, number in numbers.items() if pair[0] not in tied}
    return Problem(names, [uai_count("count", model, evidence, len(names), tied, chosen=chosen)])


def uai_count(
    name: str,
    model: Uai,
    evidence: Mapping[int, int],
    decisions: int,
    tied: Mapping[int, int],
    rewards: Sequence[tuple[int, int, Exact]] = (),
    *,
    chosen: Mapping[tuple[int, int], int] | None = None,
) -> Count:
    """Build the partition function, given the evidence, as a function of the decisions.

    `tied` maps each UAI variable that is a decision to that decision's number, from 1.
    `rewards` holds (variable, state, reward) triples, and `chosen` maps a (variable, state) pair
    to the decision that is true exactly in that state.
    """
    for variable in tied:
        if not 0 <= variable < len(model.sizes):
            raise InputError(f"a decision is tied, but {no_such_variable(variable, model.sizes)}")
        if (size := model.sizes[variable]) != 2:
            raise InputError(f"UAI variable {variable} is a decision, but has {size} states, not 2")
    if model.bayesian:
        _warn_of_rows_that_are_no_distribution(model, tied)
    digits, last = [], decisions
    for variable, size in enumerate(model.sizes):
        if variable in tied:
            digits.append(Digit((tied[variable],)))
        else:
            digits.append(Digit(tuple(range(last + 1, last + 1 + bits_for(size))), size))
            last += bits_for(size)
    factors = [
        Factor(tuple(digits[v] for v in scope if digits[v].bits), table)
        for scope, table in zip(model.scopes, model.tables, strict=True)
    ]
    # Only a factor rules out the bit patterns that name no state, so each such digit needs one.
    weighed = {v for scope in model.scopes for v in scope}
    factors += [
        Factor((digit,), (1,) * digit.size)
        for v, digit in enumerate(digits)
        if v not in weighed and digit.size != 2 ** len(digit.bits)
    ]
    clauses: list[Clause] = [(lit,) for v, s in evidence.items() for lit in digits[v].cube(s)]
    for (variable, state), decision in (chosen or {}).items():
        clauses += _defining(decision, digits[variable].cube(state))
    counted, terms = tuple(range(decisions + 1, last + 1)), []
    for variable, state, reward in rewards:
        cube = digits[variable].cube(state)
        if len(cube) != 1:
            last += 1
            clauses += _defining(last, cube)
        terms.append((cube[0] if len(cube) == 1 else last, reward))
    formula = Formula(decisions, last, counted, tuple(clauses))
    return Count(name, formula, tuple(factors), rewards=tuple(terms))


def _defining(variable: int, cube: tuple[int, ...]) -> list[Clause]:
    return [(variable, *(-literal for literal in cube)), *((-variable, lit) for lit in cube)]


def _is_one(total: Exact) -> bool:
    return 1 - _ROUNDING <= total <= 1 + _ROUNDING


def _warn_of_rows_that_are_no_distribution(model: Uai, tied: Mapping[int, int]) -> None:
    """A table in another order than UAI's is still a table, and only its sums can show it."""
    for number, (scope, table) in enumerate(zip(model.scopes, model.tables, strict=True), start=1):
        if not scope or scope[-1] in tied:
            continue
        size = model.sizes[scope[-1]]
        rows = len(table) // size
        sums = (sum(table[row * size : (row + 1) * size]) for row in range(rows))
        if (wrong := next((total for total in sums if not _is_one(total)), None)) is None:
            continue
        slowest = all(_is_one(sum(table[row::rows])) for row in range(rows))
        hint = "; it would if the child changed slowest, as pgmpy writes it" if slowest else ""
        message = (
            "%s: a row of BAYES table %d sums to %s, not to 1%s. "
            "It is read as it stands, with the last variable changing fastest"
        )
        _log.warning(message, model.path, number, show(wrong), hint)
        return
