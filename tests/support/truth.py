"""Random problems, and their answers by enumeration, which shares no code with the solvers."""

import math
from fractions import Fraction
from itertools import product

from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula, Parity, Row
from xor_smoo.model.objectives import Constraint, Count, Linear
from xor_smoo.model.problem import Problem


def decisions(n):
    return [bytes(bits) for bits in product((0, 1), repeat=n)]


def satisfied(formula, a):
    def true(literal):
        return a[abs(literal) - 1] == (literal > 0)

    def met(row):
        total = sum(c * a[v - 1] for v, c in row.terms)
        low = -math.inf if row.lower is None else row.lower
        high = math.inf if row.upper is None else row.upper
        return low <= total <= high or (row.guard and not true(row.guard))

    return (
        all(any(map(true, clause)) for clause in formula.clauses)
        and all(sum(a[v - 1] for v in p.variables) % 2 == p.odd for p in formula.parities)
        and all(map(met, formula.rows))
    )


def weight(factor, a):
    index = 0
    for digit in factor.scope:
        state = sum(a[v - 1] << place for place, v in enumerate(digit.bits))
        if state >= digit.size:
            return 0
        index = index * digit.size + state
    return Fraction(factor.table[index])


def value(objective, decision):
    if isinstance(objective, Linear):
        return sum(c * bit for c, bit in zip(objective.coefficients, decision, strict=True))
    formula, outcomes = objective.formula, {}
    for rest in product((0, 1), repeat=formula.variables - formula.decisions):
        a = (*decision, *rest)
        if satisfied(formula, a):
            outcomes[tuple(a[v - 1] for v in formula.counted)] = a
    return sum(math.prod(weight(f, a) for f in objective.factors) for a in outcomes.values())


def feasible(problem, decision):
    for c in problem.constraints:
        total = sum(w * bit for w, bit in zip(c.coefficients, decision, strict=True))
        if (
            (c.equals is not None and total != c.equals)
            or (c.at_most is not None and total > c.at_most)
            or (c.at_least is not None and total < c.at_least)
        ):
            return False
    return True


def all_values(problem):
    """Map every feasible decision to its values."""
    return {
        x: tuple(value(objective, x) for objective in problem.objectives)
        for x in decisions(len(problem.decisions))
        if feasible(problem, x)
    }


def covers(problem, gamma, mine, theirs, slack=1e-9):
    """The definition of γ, letter for letter, with room for round-off."""
    return all(
        gamma * a >= b - slack * abs(b) if o.sense == "max" else a <= gamma * b + slack * abs(b)
        for o, a, b in zip(problem.objectives, mine, theirs, strict=True)
    )


def is_approximate(problem, gamma, returned, values):
    return all(any(covers(problem, gamma, a, b) for a in returned) for b in set(values))


def random_formula(rng, n, counted, hidden, *, plain=False):
    top = n + counted + hidden

    def some(k):
        return rng.sample(range(1, top + 1), min(k, top))

    def signed(v):
        return v * rng.choice((1, -1))

    def row():
        terms = tuple((v, signed(rng.choice((1, 1, 1, 2, 5)))) for v in some(rng.randint(1, 5)))
        middle = sum(c for _, c in terms if rng.random() < 0.5)
        sides = rng.choice([(middle, middle), (middle, None), (None, middle), (middle, middle + 2)])
        return Row(terms, *sides, guard=rng.choice((0, signed(some(1)[0]))))

    clauses = [tuple(map(signed, some(rng.randint(2, 4)))) for _ in range(rng.randint(0, top))]
    parities = [Parity(tuple(some(rng.randint(2, 6))), rng.random() < 0.5) for _ in range(1)]
    rows = [row() for _ in range(rng.randint(0, 2))]
    extras = () if plain else (tuple(parities[: rng.randint(0, 1)]), tuple(rows))
    return Formula(n, top, tuple(range(n + 1, n + counted + 1)), tuple(clauses), *extras)


def random_circuit(rng, n, counted, gates):
    """AND and OR gates, mostly on positive inputs, with the last one asserted."""
    clauses, top = [], n + counted
    for gate in range(top + 1, top + gates + 1):
        inputs = [v if rng.random() < 0.8 else -v for v in rng.sample(range(1, gate), 2)]
        s = rng.choice((1, -1))
        clauses += [(-s * gate, s * v) for v in inputs] + [(s * gate, *(-s * v for v in inputs))]
    clauses.append((top + gates, top + gates - 1))
    return Formula(n, top + gates, tuple(range(n + 1, top + 1)), tuple(clauses))


def random_gated(rng, n, counted):
    """Counted variables that decisions switch on, under integer equalities."""
    ys = range(n + 1, n + counted + 1)
    clauses = tuple((-y, rng.randint(1, n)) for y in ys if rng.random() < 0.9)
    rows = []
    for _ in range(rng.randint(0, 2)):
        terms = tuple((y, rng.choice((1, -1, -1, 1, 2))) for y in rng.sample(ys, min(4, counted)))
        rows.append(Row(terms, side := rng.choice((0, 0, 1)), side))
    return Formula(n, n + counted, tuple(ys), clauses, rows=tuple(rows))


def random_factors(rng, formula):
    pool = [*formula.counted, *range(1, formula.decisions + 1)[: rng.choice((0, 0, 2))]]
    factors = []
    for _ in range(rng.randint(1, 3)):
        chosen = rng.sample(pool, min(len(pool), rng.randint(1, 3)))
        scope = [Digit((v,)) for v in chosen]
        if len(chosen) == 3 and rng.random() < 0.5:
            scope = [Digit(tuple(chosen[:2]), 3), scope[2]]
        size = math.prod(digit.size for digit in scope)
        table = tuple(
            rng.choice((0, 1, *(round(rng.uniform(0.01, 3), 3),) * 9)) for _ in range(size)
        )
        factors.append(Factor(tuple(scope), table))
    return tuple(factors)


def random_count(rng, n, name="count"):
    formula = rng.choice(
        [
            lambda: random_formula(rng, n, rng.randint(1, 4), rng.randint(0, 2)),
            lambda: random_formula(rng, n, rng.randint(1, 4), rng.randint(0, 2), plain=True),
            lambda: random_circuit(rng, n, 3, 3),
            lambda: random_gated(rng, n, 6),
        ]
    )()
    return Count(name, formula, random_factors(rng, formula) if rng.random() < 0.5 else ())


def random_linear(rng, n, name="sum"):
    low = rng.choice((0, 1, 1, 1, -4))
    unit = rng.choice((1, 1, 0.1, math.pi))
    coefficients = [rng.randint(low, 9) * unit for _ in range(n)]
    return Linear(name, coefficients, rng.choice(("min", "min", "max")))


def random_problem(rng, most_decisions=5):
    n = rng.randint(2, most_decisions)
    makers = rng.choices((random_count, random_linear), (3, 2), k=rng.choice((1, 2, 2, 2, 3)))
    constraints = [
        Constraint(
            [rng.randint(-1, 4) for _ in range(n)],
            **{rng.choice(("at_most", "at_most", "at_least", "equals")): rng.randint(1, 2 * n)},
        )
        for _ in range(rng.choice((0, 0, 1, 1, 2)))
    ]
    objectives = [make(rng, n, f"f{i}") for i, make in enumerate(makers)]
    return Problem([f"x{i}" for i in range(n)], objectives, constraints)
