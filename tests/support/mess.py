"""Formulas as people and other programs write them: valid, and in no normal form."""

from fractions import Fraction

from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula, Parity, Row
from xor_smoo.model.objectives import Constraint

SCALES = (10**6, 10**6, 2**31, 2**53, 2**64, 10**30)


def nearly_equal(rng, n):
    """Huge coefficients that differ only in their last digits, and a sum that they can reach."""
    scale = rng.choice(SCALES)
    coefficients = [rng.choice((1, 1, 1, -1)) * (scale - rng.randint(0, 20)) for _ in range(n)]
    return coefficients, sum(c for c in coefficients if rng.random() < 0.5)


def huge_constraint(rng, n):
    coefficients, total = nearly_equal(rng, n)
    return Constraint(coefficients, **{rng.choice(("at_most", "at_least")): total})


def untidy_formula(rng, formula):
    """Restate a formula untidily, and add constraints that are degenerate or huge."""
    top = formula.variables

    def variable():
        return rng.randint(1, top)

    def literal():
        return variable() * rng.choice((1, -1))

    def some(most):
        return rng.sample(range(1, top + 1), rng.randint(1, min(most, top)))

    def restated(row):
        unit = rng.choice((1, 1, 3, Fraction(1, 3), 10**30))
        part = rng.randint(-1, 1)
        terms = [term for v, c in row.terms for term in ((v, c - part), (v, part))]
        terms += [(v := variable(), 2), (v, -2), (variable(), 0)]
        rng.shuffle(terms)
        sides = (None if side is None else side * unit for side in (row.lower, row.upper))
        return Row(tuple((v, c * unit) for v, c in terms), *sides, row.guard)

    def huge():
        variables = some(4)
        coefficients, total = nearly_equal(rng, len(variables))
        sides = rng.choice([(total, None), (None, total), (total, total)])
        return Row(tuple(zip(variables, coefficients, strict=True)), *sides, literal())

    odd_rows = [
        huge,
        lambda: Row(tuple((v, 0) for v in rng.sample(formula.counted, len(formula.counted))), 0, 0),
        lambda: Row((), rng.choice((None, 0, -1)), rng.choice((None, 0, 2))),
        lambda: Row((), 1, None, literal()),
        lambda: Row(tuple((v, 1) for v in some(3))),
        lambda: Row(tuple((v, 1) for v in some(3)), 2, 1, literal()),
        lambda: Row(((v := variable(), 1), (variable(), 1)), 1, 1, rng.choice((v, -v))),
        lambda: Row(tuple((v, rng.choice((0.1, 0.2, 0.5))) for v in some(3)), None, 0.3),
    ]
    clauses = [(*clause, *rng.choices(clause, k=rng.randint(0, 1))) for clause in formula.clauses]
    clauses += rng.sample(clauses, min(len(clauses), 1))
    clauses += [(v := literal(), -v, literal())[: rng.randint(2, 3)] for _ in range(2)]
    parities = [Parity((v := variable(), *p.variables, v), p.odd) for p in formula.parities]
    parities += [Parity((v := variable(), v), odd=False) for _ in range(rng.random() < 0.3)]
    rows = [*map(restated, formula.rows), *(make() for make in rng.sample(odd_rows, 2))]
    counted = rng.sample(formula.counted, len(formula.counted))
    return Formula(formula.decisions, top, counted, clauses, parities, rows)


def untidy_factors(rng, formula, factors):
    """Weigh one variable twice, and add a constant and a digit with a single state."""
    v = rng.choice(formula.counted)
    extras = [
        Factor.over((v,), (0.25, 0.5)),
        Factor.over((v,), (Fraction(1, 3), rng.choice((0, 2)))),
        Factor((), (rng.choice((1e-9, 0.5, 10**30)),)),
        Factor((Digit((), 1), Digit((v,))), (1, 3)),
    ]
    return (*factors, *rng.sample(extras, rng.randint(1, 3)))
