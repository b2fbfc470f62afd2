"""The count that a DIMACS or Max#SAT file stands for."""

from collections.abc import Sequence
from dataclasses import replace

from xor_smoo.encoding.cnf import at_most, to_cnf
from xor_smoo.errors import InputError
from xor_smoo.formats.dimacs_dialects import counted_variables, variable_weights
from xor_smoo.formats.dimacs_statements import Dimacs
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.objectives import Count

_CONFLICTS_TO_EXCLUDE_A_LITERAL = 10_000


def dimacs_count(name: str, file: Dimacs, decisions: Sequence[int]) -> Count:
    """Build the count in which the file's variables `decisions` become variables 1 to n."""
    variables, fixed = max(file.variables, max(decisions, default=0)), set(decisions)
    counted = counted_variables(file, fixed)
    weights = variable_weights(file, counted)
    formula = Formula(0, variables, counted, tuple(file.clauses), tuple(file.parities))
    _require_weights_on(fixed.union(counted) if file.weights else fixed, file)
    _require_no_negative_complement(formula, file)
    factors = [Factor.over((v,), pair) for v, pair in weights.items()]
    if file.multiplier != 1:
        if factors or not isinstance(file.multiplier, int):
            factors.append(Factor((), (file.multiplier,)))
        else:
            formula = _multiplied(formula, file.multiplier)
    return _with_decisions_first(name, formula, factors, decisions)


def _multiplied(formula: Formula, multiplier: int) -> Formula:
    """Also count a new number below `multiplier`. Unlike a weight, that keeps the count whole."""
    top = formula.variables + (multiplier - 1).bit_length()
    bits = range(formula.variables + 1, top + 1)
    clauses = (*formula.clauses, *at_most(bits, multiplier - 1))
    return replace(formula, variables=top, counted=(*formula.counted, *bits), clauses=clauses)


def _require_weights_on(allowed: set[int], file: Dimacs) -> None:
    for literal, (_, line) in file.weights.items():
        if abs(literal) not in allowed:
            raise InputError(
                f"variable {abs(literal)} has a weight but is not counted; "
                "add it to 'c p show', or remove the weight",
                file.path,
                line,
            )


def _require_no_negative_complement(formula: Formula, file: Dimacs) -> None:
    """Allow a lone weight above 1 only if no model has the other literal, which gets 1 - w."""
    negative = {
        -literal: line
        for literal, (weight, line) in file.weights.items()
        if weight > 1 and -literal not in file.weights
    }
    if not negative:
        return
    from pysat.solvers import Glucose4

    with Glucose4(bootstrap_with=to_cnf(formula).clauses) as solver:
        for literal, line in negative.items():
            solver.conf_budget(_CONFLICTS_TO_EXCLUDE_A_LITERAL)
            if solver.solve_limited([literal]) is not False:
                raise InputError(
                    f"literal {literal} would get the negative weight 1 - w, as {-literal} "
                    f"weighs more than 1; add the line 'c p weight {literal} WEIGHT 0'",
                    file.path,
                    line,
                )


def _with_decisions_first(
    name: str, formula: Formula, factors: list[Factor], decisions: Sequence[int]
) -> Count:
    """Renumber so that the decisions come first. The other variables keep their order."""
    last = max(decisions, default=0)
    order = dict.fromkeys([*decisions, *range(1, last + 1)])
    moved = {old: new for new, old in enumerate(order, start=1) if old != new}
    if not moved:
        return Count(name, replace(formula, decisions=len(decisions)), tuple(factors))

    def rename(literal: int) -> int:
        variable = moved.get(abs(literal), abs(literal))
        return variable if literal > 0 else -variable

    return Count(
        name,
        formula.renamed(rename, len(decisions), formula.variables),
        tuple(Factor.over(tuple(map(rename, f.variables)), f.table) for f in factors),
    )
