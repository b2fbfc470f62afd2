"""The count that a docplex model stands for."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

from xor_smoo.errors import InputError
from xor_smoo.formats.docplex_rows import Sides, as_clauses
from xor_smoo.formats.docplex_variables import Variables, is_binary, whole_bounds
from xor_smoo.model.arguments import Labels, members, pairs, split
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.numbers import described, plain, rational
from xor_smoo.model.objectives import Count, Sense
from xor_smoo.model.values import Value

Chances = Value | Sequence[Value] | Mapping[int, Value]

_SUM_TOLERANCE = 1e-6


def count_from_docplex(
    name: str,
    model: Any,
    *,
    decisions: Sequence[Any] | Mapping[Any, Any],
    counted: Sequence[Any] | Mapping[Any, Any],
    probabilities: Mapping[Any, Chances] | Chances | None = None,
    sense: Sense = "max",
    rewards: Mapping[Any, Value] | Iterable[tuple[Any, Value]] | None = None,
) -> Count:
    """Count the solutions of a docplex model, as an objective or for a `ChanceConstraint`.

    Parameters
    ----------
    name
        The count's name.
    model
        A `docplex.mp.model.Model` over binary and bounded integer variables, with linear,
        indicator and logical constraints, `min`, `max` and `abs`. A row holds within CPLEX's
        tolerance. The model's own objective is ignored.
    decisions
        Its binary variables for the problem's decisions, in the problem's order. A dict or a
        Series of them whose labels are the decisions' names may be in any order.
    counted
        The variables whose assignments are counted. All others are existential.
    probabilities
        The chance that a counted binary variable is 1. For an integer one, the chance of each
        value: a list from `lb` to `ub`, or a dict. With all given, the count is a probability.
        They are keyed by variable, by its name or by its label in `counted`, or listed in the
        order of `counted`. One number stands for all.
    sense
        "max" or "min".
    rewards
        Events and their rewards, which make the value an expectation: the sum of each reward
        times the count with its event required. An event is a binary variable `v`, `1 - v`, or a
        linear constraint such as `load >= 3`.
    """
    if not hasattr(model, "iter_lazy_constraints"):
        raise InputError(f"model must be a docplex.mp.model.Model, not {described(model)}")
    labels, decisions = _variables(decisions, "decisions")
    keys, outcomes = _variables(counted, "counted")
    _require_roles(name, model, decisions, outcomes)
    chances_given = _chances(probabilities, keys, outcomes, model, isinstance(counted, Set))
    counted = outcomes
    events = [] if plain(rewards) is None else _events(rewards, name, model)
    conditions = [_condition(event, model) for event, _ in events]

    variables = Variables(model, (*decisions, *counted), name)
    stated = [*variables.rows.of_model(model), *map(variables.rows.row, variables.bounds)]
    literals = [_literal(variables.rows.row(sides), variables, stated) for sides in conditions]
    clauses, rows = variables.clauses, []
    for row in stated:
        if (same := as_clauses(row)) is None:
            rows.append(row)
        else:
            clauses += same

    ys = tuple(bit for variable in counted for bit in variables.bits(variable))
    factors = []
    for variable, chances in chances_given:
        table = _distribution(variable, chances)
        factors.append(Factor((Digit(variables.bits(variable), len(table)),), table))
    formula = Formula(len(decisions), variables.top, ys, tuple(clauses), (), tuple(rows))
    terms = tuple(zip(literals, (reward for _, reward in events), strict=True))
    return Count(name, formula, tuple(factors), sense=sense, rewards=terms, labels=labels)


def _variables(given: Any, what: str) -> tuple[Labels | None, list[Any]]:
    """Read a collection of variables. A dict may have them as its keys or as its values."""
    if isinstance(given, Set):
        return None, list(given)
    labels, values = split(given, what)
    if labels and all(hasattr(label, "vartype") for label in labels):
        return None, list(labels)
    return labels, list(values)


def _chances(
    given: Any, keys: Labels | None, counted: list[Any], model: Any, unordered: bool
) -> list[tuple[Any, Any]]:
    """Pair counted variables with their chances, however those are keyed."""
    if (given := plain(given)) is None:
        return []
    if isinstance(given, Real):
        return [(variable, given) for variable in counted]
    labels, chances = split(given, "probabilities")
    if not chances:
        return []
    by_label = dict(zip(keys or (), counted, strict=False))
    if labels is None or (labels.row_numbers and by_label.keys().isdisjoint(labels)):
        if len(chances) != len(counted) or unordered:
            raise InputError(
                f"probabilities: list one for each of the {len(counted)} counted variables, "
                "with both in one order, or key them by variable"
            )
        return list(zip(counted, chances, strict=True))
    known = {variable.name: variable for variable in counted} | by_label
    indices, found = {variable.index for variable in counted}, {}
    for label, chance in zip(labels, chances, strict=True):
        variable = label if hasattr(label, "vartype") else known.get(label)
        if variable is None or not _belongs(variable, model) or variable.index not in indices:
            raise InputError(f"{label} has a probability, but is not a counted variable")
        if variable.index in found:
            raise InputError(f"probabilities: {variable} is given twice")
        found[variable.index] = variable, chance
    return list(found.values())


def _events(rewards: Any, name: str, model: Any) -> list[tuple[Any, Any]]:
    """Return each event with its reward. A variable may be given by its name."""
    events = []
    for term in pairs(rewards, "rewards"):
        if not isinstance(term, Sized) or len(pair := members(term, "each of the rewards")) != 2:
            raise InputError(f"rewards are (event, reward) pairs, not {described(term)}")
        named = model.get_var_by_name(pair[0]) if isinstance(pair[0], str) else None
        events.append((pair[0] if named is None else named, pair[1]))
    if not events:
        raise InputError(f"the rewards of {name!r} are empty")
    return events


def _belongs(variable: Any, model: Any) -> bool:
    return hasattr(variable, "vartype") and variable.model is model


def _require_roles(name: str, model: Any, decisions: list[Any], counted: list[Any]) -> None:
    seen = set()
    for variable in (*decisions, *counted):
        if not _belongs(variable, model):
            raise InputError(
                f"{described(variable)}, among decisions and counted, is not a variable of the "
                f"model for {name!r}"
            )
        if model.get_var_by_index(variable.index) is not variable:
            raise InputError(
                f"the model for {name!r} has been ended or cleared, so its constraints are gone; "
                "call count_from_docplex inside the `with Model()` block"
            )
        if variable.index in seen:
            raise InputError(f"{variable} is listed twice among decisions and counted variables")
        seen.add(variable.index)
        if not (variable.is_binary() or variable.is_integer()):
            raise InputError(f"{variable} in the model for {name!r} is not binary or integer")
    for variable in decisions:
        if not is_binary(variable):
            raise InputError(f"the decision {variable} in the model for {name!r} is not binary")


def _condition(event: Any, model: Any) -> Sides:
    """Read an event first, since docplex adds the variables of an expression only when asked."""
    from docplex.mp import constr

    if getattr(event, "model", None) is model:
        if isinstance(event, constr.LinearConstraint | constr.RangeConstraint):
            return Sides.of(event)
        terms = list(event.iter_terms()) if hasattr(event, "iter_terms") else []
        if len(terms) == 1 and is_binary(terms[0][0]):
            [(variable, sign)] = terms
            if (event.get_constant(), sign) in ((0, 1), (1, -1)):
                return Sides([(variable, 1)], int(sign > 0), int(sign > 0))
    raise InputError(
        f"{event} has a reward, but is not a binary variable v of the model, 1 - v or a constraint"
    )


def _literal(row: Row, variables: Variables, stated: list[Row]) -> int:
    """Return a literal that is true exactly where `row` holds, defining it in `stated` if new."""
    if (same := as_clauses(row)) and len(same) == len(same[0]) == 1:
        return same[0][0]
    holds = variables.fresh()
    stated += [replace(row, guard=holds), *variables.rows.broken(row, guard=-holds)]
    return holds


def _distribution(variable: Any, chances: Any) -> tuple[Fraction, ...]:
    """Return the chance of each of a variable's values, from its least."""
    lower, upper = (0, 1) if is_binary(variable) else whole_bounds(variable)
    if math.isinf(upper - lower):
        raise InputError(f"{variable} has probabilities, so it needs lb and ub")
    values = range(int(lower), int(upper) + 1)
    what = f"the probabilities of {variable}"
    single = not isinstance(chances := plain(chances), Iterable)
    labels, given = (None, (chances,)) if single else split(chances, what)
    if labels is not None and not (labels.row_numbers and labels == tuple(range(len(values)))):
        by_value = dict(zip(map(plain, labels), given, strict=True))
        if len(by_value) < len(given):
            raise InputError(f"{what} give one value twice")
        for value in by_value.keys() - values:
            raise InputError(f"{variable} has a probability for {value!r}, outside its bounds")
        given = tuple(by_value.get(value, 0) for value in values)
    for chance in given:
        if not 0 <= rational(chance, what) <= 1:
            raise InputError(f"the probability of {variable} is {chance}, not between 0 and 1")
    table = tuple(Fraction(rational(chance)) for chance in given)
    if single and is_binary(variable):
        return 1 - table[0], table[0]
    if len(table) != len(values):
        raise InputError(f"{variable} needs a probability for each value from {lower} to {upper}")
    if not math.isclose(sum(table), 1, abs_tol=_SUM_TOLERANCE):
        raise InputError(f"the probabilities of {variable} sum to {float(sum(table)):g}, not 1")
    return table
