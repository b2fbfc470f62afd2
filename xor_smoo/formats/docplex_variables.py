"""The variables of a docplex model, each written in Boolean ones.

An integer is its binary digits. A continuous variable must be a function of the others, as are
those that docplex adds for `min`, `max`, `abs` and `logical_not`, also once read back from a file.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from xor_smoo.encoding.cnf import at_most
from xor_smoo.errors import InputError
from xor_smoo.formats.docplex_rows import (
    CONSTANT,
    INFINITY,
    TOLERANCE,
    Affine,
    Rows,
    Sides,
    constraints_of,
    variables_of,
)
from xor_smoo.formats.tokens import Exact
from xor_smoo.model.formula import Clause
from xor_smoo.model.roundoff import intended


class Variables:
    """Numbers the model's variables: the binary ones of `first`, the other binaries, the rest.

    `clauses` and `bounds` keep each variable within its own bounds.
    """

    def __init__(self, model: Any, first: Sequence[Any], name: str) -> None:
        self.top = 0
        self.clauses: list[Clause] = []
        self.bounds: list[Sides] = []
        self.rows = Rows(self.affine, self.fresh)
        self._forms: dict[int, Affine] = {}
        variables = list(model.iter_variables())
        for variable in filter(is_binary, (*first, *variables)):
            if variable.index not in self._forms:
                self._forms[variable.index] = {self.fresh(): 1}
        for variable in filter(is_binary, variables):
            (v,), (lower, upper) = self.bits(variable), whole_bounds(variable)
            self.clauses += [(v,)] * (lower > 0) + [(-v,)] * (upper < 1)
        if waiting := [variable for variable in variables if not is_binary(variable)]:
            used = {v.index for c in constraints_of(model) for v in variables_of(c)}
            used |= {v.index for group in model.iter_sos() for v in group.iter_variables()}
            used |= {v.index for v in first}
            for variable in (v for v in self._define(waiting, model) if v.index in used):
                cause = "is not binary or integer, and no equation fixes it"
                if variable.is_integer():
                    cause = "has no bounds; give it lb and ub"
                raise InputError(f"{variable} in the model for {name!r} {cause}")

    def fresh(self) -> int:
        self.top += 1
        return self.top

    def affine(self, variable: Any) -> Affine:
        return self._forms[variable.index]

    def bits(self, variable: Any) -> tuple[int, ...]:
        """Return the digits of a binary or an integer variable, the lowest first."""
        return tuple(v for v in self.affine(variable) if v != CONSTANT)

    def expression(self, expression: Any) -> Affine:
        total = self.rows.total((v, intended(c)) for v, c in expression.iter_terms())
        return total | {CONSTANT: total.get(CONSTANT, 0) + intended(expression.get_constant())}

    def _define(self, waiting: list[Any], model: Any) -> list[Any]:
        """Define each variable once those that it depends on are. Return those that are left."""
        uses: defaultdict[int, list[Sides]] = defaultdict(list)
        for constraint in constraints_of(model):
            if not hasattr(constraint, "binary_var"):
                sides = Sides.of(constraint)
                for index in {v.index for v, _ in sides.terms if v.index not in self._forms}:
                    uses[index].append(sides)
        while True:
            for variable in waiting:
                limits = self._limits(variable, uses[variable.index])
                if variable.is_integer():
                    form = self._integer(variable, limits)
                else:
                    form = self._continuous(variable, limits) if variable.is_continuous() else None
                if form is not None:
                    self._forms[variable.index] = form
            left = [variable for variable in waiting if variable.index not in self._forms]
            if len(left) == len(waiting):
                left = [v for v in left if not self._define_by_cases(v, uses, model)]
            if len(left) in (0, len(waiting)):
                return sorted(left, key=lambda variable: variable.is_generated())
            waiting = left[::-1]  # so that a chain takes two passes, whichever way it runs

    def _known(self, variables: Iterable[Any]) -> bool:
        return all(variable.index in self._forms for variable in variables)

    def _limits(self, variable: Any, uses: list[Sides]) -> Iterator[list[Affine | None]]:
        """Solve each constraint in which only `variable` is undefined for its lower and upper."""
        for sides in uses:
            own = Fraction(sum(c for v, c in sides.terms if v is variable))
            others = [(v, c) for v, c in sides.terms if v is not variable]
            if own and self._known(v for v, _ in others):
                rest = self.rows.total((v, -c / own) for v, c in others)
                ends = (sides.lower, sides.upper)[:: 1 if own > 0 else -1]
                shift = rest.get(CONSTANT, 0)
                yield [
                    None if end is None else rest | {CONSTANT: shift + end / own} for end in ends
                ]

    def _integer(self, variable: Any, limits: Iterable[list[Affine | None]]) -> Affine | None:
        lower, upper = whole_bounds(variable)
        for below, above in limits if math.isinf(upper - lower) else ():
            if below is not None and variable.lb <= -INFINITY:
                lower = max(lower, math.floor(_span(below)[0]))
            if above is not None and variable.ub >= INFINITY:
                upper = min(upper, math.ceil(_span(above)[1]))
        return None if math.isinf(upper - lower) else self._digits(int(lower), int(upper), 1)

    def _continuous(self, variable: Any, limits: Iterable[list[Affine | None]]) -> Affine | None:
        equations = (below for below, above in limits if below is not None and below == above)
        if (form := next(equations, None) or self._piece_of_a_function(variable)) is not None:
            self._keep_bounds(variable)
        return form

    def _keep_bounds(self, variable: Any) -> None:
        ends = (None if abs(b) >= INFINITY else intended(b) for b in (variable.lb, variable.ub))
        self.bounds.append(Sides([(variable, 1)], *ends))

    def _define_by_cases(self, variable: Any, uses: Mapping[int, list[Sides]], model: Any) -> bool:
        """Define a continuous variable that equals one of a few known forms in every solution.

        A file keeps the constraints of a min, a max or an abs, but not the function they came from.
        """
        forms = self._switched(variable, uses, model) or self._paired(variable, uses, model)
        if not (forms and variable.is_continuous()):
            return False
        lows, highs = zip(*map(_span, forms), strict=True)
        self._forms[variable.index] = self._digits(min(lows), max(highs), _step(forms))
        self._keep_bounds(variable)
        return True

    def _switched(self, variable: Any, uses: Mapping[int, list[Sides]], model: Any) -> list[Affine]:
        """Return the forms to which indicators pin a variable, if one of them is always on."""
        always = list(self._limits(variable, uses[variable.index]))
        pinned: dict[int, Affine] = {}
        for indicator in model.iter_indicator_constraints():
            sides = [Sides.of(indicator.linear_constraint)] if indicator.active_value else []
            for below, above in self._limits(variable, sides):
                for form, other_end, side in ((below, above, 1), (above, below, 0)):
                    if form and form in (other_end, *(limits[side] for limits in always)):
                        pinned[indicator.binary_var.index] = form
        for row in map(Sides.of, model.iter_linear_constraints()) if pinned else ():
            if (row.lower or 0) > 0 and all(v.index in pinned for v, _ in row.terms):
                return list(pinned.values())
        return []

    def _paired(self, variable: Any, uses: Mapping[int, list[Sides]], model: Any) -> list[Affine]:
        """A member of a type 1 ordered set is 0, or what an equation gives it with the others 0."""
        for group in model.iter_sos1():
            others = {v.index for v in group.iter_variables()}
            if variable.index in others:
                others.remove(variable.index)
                alone = [
                    replace(sides, terms=[(v, c) for v, c in sides.terms if v.index not in others])
                    for sides in uses[variable.index]
                ]
                for below, above in self._limits(variable, alone):
                    if below is not None and below == above:
                        return [below, {}]
        return []

    def _piece_of_a_function(self, variable: Any) -> Affine | None:
        """Let a min, a max, or a part of an abs take any of the values that its arguments can.

        The constraints that docplex has added then leave it the right one.
        """
        function, place = variable.origin if isinstance(variable.origin, tuple) else (None, None)
        match getattr(function, "function_symbol", None), place:
            case "min" | "max" as symbol, 0:
                arguments, choose = list(function.iter_exprs()), min if symbol == "min" else max
            case "abs", 2 | 3:  # the positive and the negative part
                arguments, choose = [function.argument_expr], max
            case _:
                return None
        if not self._known(v for argument in arguments for v, _ in argument.iter_terms()):
            return None
        forms = [self.expression(argument) for argument in arguments]
        if place:
            forms = [{v: c if place == 2 else -c for v, c in forms[0].items()}, {}]
        lowest, highest = map(choose, zip(*map(_span, forms), strict=True))
        return self._digits(lowest, highest, _step(forms))

    def _digits(self, lowest: Exact, highest: Exact, step: Exact) -> Affine:
        steps = int((highest - lowest) // step)
        bits = [self.fresh() for _ in range(max(steps, 0).bit_length())]
        self.clauses += at_most(bits, steps)
        return {CONSTANT: lowest} | {bit: step * 2**place for place, bit in enumerate(bits)}


def is_binary(variable: Any) -> bool:
    whole = variable.is_binary() or variable.is_integer()
    return bool(whole and variable.lb >= 0 and variable.ub <= 1)


def whole_bounds(variable: Any) -> tuple[float, float]:
    """Return an integer variable's least and greatest value, which may be infinite."""
    lower, upper = variable.lb, variable.ub
    return (
        -math.inf if lower <= -INFINITY else math.ceil(Fraction(lower) - TOLERANCE),
        math.inf if upper >= INFINITY else math.floor(Fraction(upper) + TOLERANCE),
    )


def _step(forms: Iterable[Affine]) -> Fraction:
    """Return the number of which every value of these forms is a whole multiple."""
    numbers = [Fraction(c) for form in forms for c in form.values()]
    multiple = math.gcd(*(c.numerator for c in numbers)) or 1
    return Fraction(multiple, math.lcm(*(c.denominator for c in numbers)))


def _span(form: Affine) -> tuple[Exact, Exact]:
    constant, shares = form.get(CONSTANT, 0), [c for v, c in form.items() if v != CONSTANT]
    return constant + sum(c for c in shares if c < 0), constant + sum(c for c in shares if c > 0)
