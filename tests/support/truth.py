"""Random problems, and their answers by enumeration, which shares no code with the solvers.

The enumeration reads rows and parities as they were stated, not in their normal form. The
generators take `features`, any of `ALL`:

untidy   zero and huge coefficients, repeated variables, tautologies, empty rows
min      minimised counts
rewards  expectations, with rewards on decisions, counted and existential variables
chance   chance constraints, with limits that some decisions meet and some do not
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import mess

from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula, Parity, Row
from xor_smoo.model.objectives import ChanceConstraint, Constraint, Count, Linear
from xor_smoo.model.problem import Problem

ALL = ("untidy", "min", "rewards", "chance")


def decisions(n):
    return [bytes(bits) for bits in product((0, 1), repeat=n)]


def exact(number):
    """A float stands for the decimal that it prints as."""
    finite = isinstance(number, float) and math.isfinite(number)
    return Fraction(str(number)) if finite else number


def between(low, total, high):
    return (low is None or exact(low) <= total) and (high is None or total <= exact(high))


def satisfied(formula, a):
    def true(literal):
        return a[abs(literal) - 1] == (literal > 0)

    def balanced(variables, odd):
        return sum(a[v - 1] for v in variables) % 2 == odd

    def met(terms, lower, upper, guard):
        if guard and not true(guard):
            return True
        return between(lower, sum(exact(c) for v, c in terms if a[v - 1]), upper)

    return (
        all(any(map(true, clause)) for clause in formula.clauses)
        and all(balanced(*parity.stated) for parity in formula.parities)
        and all(met(*row.stated) for row in formula.rows)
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
    formula = objective.formula
    rests = product((0, 1), repeat=formula.variables - formula.decisions)
    models = [a for rest in rests if satisfied(formula, a := (*decision, *rest))]

    def total(chosen):
        outcomes = {tuple(a[v - 1] for v in formula.counted): a for a in chosen}
        return sum(math.prod(weight(f, a) for f in objective.factors) for a in outcomes.values())

    if not objective.rewards:
        return total(models)
    return sum(
        reward * total(a for a in models if a[abs(literal) - 1] == (literal > 0))
        for literal, reward in objective.rewards
    )


def meets(constraint, decision):
    """A weighted count meets a limit that it misses only by the round-off of its weights."""
    if isinstance(constraint, ChanceConstraint):
        total = value(constraint.count, decision)
        slack = Fraction(total, 10**14) if constraint.count.weighted else 0
        return between(constraint.at_least, total + slack, None) and between(
            None, total - slack, constraint.at_most
        )
    total = sum(w * bit for w, bit in zip(constraint.coefficients, decision, strict=True))
    if constraint.equals is not None:
        return total == constraint.equals
    return between(constraint.at_least, total, constraint.at_most)


def feasible(problem, decision):
    return all(meets(constraint, decision) for constraint in problem.constraints)


def all_values(problem):
    """Map each decision that meets every constraint, chance ones too, to its values."""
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


def faults(problem, outcome, values):
    """List what is false in a result, given `all_values`. A sound result has nothing.

    Every point must be feasible and have its true values, or intervals around them. γ and the
    outer corners must cover every decision that is truly feasible.
    """
    found, returned = [], []
    for point in outcome.front:
        true = values.get(problem.decision(point.selected))
        if true is None:
            found.append(f"{point.selected} is infeasible")
            continue
        returned.append(true)
        for real, told, interval in zip(true, point.values, point.intervals, strict=True):
            low, high = interval or (told, told)
            if not low - abs(low) * 1e-9 <= real <= high + abs(high) * 1e-9:
                found.append(f"{point.selected} is worth {float(real)}, not {interval or told}")
    if outcome.stopped == "infeasible" and values:
        found.append("there are feasible decisions")
    gamma = outcome.gamma
    if gamma is not None and not is_approximate(problem, gamma, returned, values.values()):
        found.append(f"γ = {gamma} is false")
    if outcome.outer and not is_approximate(problem, 1, outcome.outer, values.values()):
        found.append("a feasible decision lies beyond the outer corners")
    return found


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


def random_count(rng, n, name="count", features=()):
    formula = rng.choice(
        [
            lambda: random_formula(rng, n, rng.randint(1, 4), rng.randint(0, 2)),
            lambda: random_formula(rng, n, rng.randint(1, 4), rng.randint(0, 2), plain=True),
            lambda: random_circuit(rng, n, 3, 3),
            lambda: random_gated(rng, n, 6),
        ]
    )()
    factors = random_factors(rng, formula) if rng.random() < 0.5 else ()
    if "untidy" in features:
        formula = mess.untidy_formula(rng, formula)
        factors = factors and mess.untidy_factors(rng, formula, factors)
    count = Count(name, formula, factors)
    if "min" in features and rng.random() < 0.5:
        count = replace(count, sense="min")
    if "rewards" in features and rng.random() < 0.5:
        count = replace(count, rewards=random_rewards(rng, formula))
    return count


def random_rewards(rng, formula):
    """A literal may come twice, or with its negation, and a reward may be 0."""
    return tuple(
        (
            rng.randint(1, formula.variables) * rng.choice((1, -1)),
            rng.choice((0, 1, 1, 2.5, 7, 0.1)),
        )
        for _ in range(rng.randint(1, 5))
    )


def random_chance(rng, n, features=()):
    """Put each limit between two values of the count, or on one if they are whole numbers."""
    for _ in range(5):
        count = random_count(rng, n, "chance", features)
        taken = sorted({value(count, x) for x in decisions(n)})
        limits = [Fraction(a + b, 2) for a, b in pairwise(taken) if b > a * 1.000001]
        if limits:
            break
    limits = (limits or [2 * taken[-1] + 1]) + ([] if count.weighted else taken)
    low, high = sorted(rng.choices(limits, k=2))
    sides = [{"at_least": low}, {"at_most": high}] * 2 + [{"at_least": low, "at_most": high}]
    return ChanceConstraint(count, **rng.choice(sides))


def random_linear(rng, n, name="sum"):
    low = rng.choice((0, 1, 1, 1, -4))
    unit = rng.choice((1, 1, 0.1, math.pi))
    coefficients = [rng.randint(low, 9) * unit for _ in range(n)]
    return Linear(name, coefficients, rng.choice(("min", "min", "max")))


def random_problem(rng, most_decisions=5, features=()):
    n = rng.randint(2, most_decisions)
    makers = rng.choices((random_count, random_linear), (3, 2), k=rng.choice((1, 2, 2, 2, 3)))
    constraints = [
        Constraint(
            [rng.randint(-1, 4) for _ in range(n)],
            **{rng.choice(("at_most", "at_most", "at_least", "equals")): rng.randint(1, 2 * n)},
        )
        for _ in range(rng.choice((0, 0, 1, 1, 2)))
    ]
    objectives = [
        make(rng, n, f"f{i}", features) if make is random_count else make(rng, n, f"f{i}")
        for i, make in enumerate(makers)
    ]
    if "untidy" in features and rng.random() < 0.3:
        constraints[:1] = [mess.huge_constraint(rng, n) for _ in range(rng.randint(1, 2))]
    if "chance" in features:
        constraints += [random_chance(rng, n, features) for _ in range(rng.choice((0, 1, 1, 2)))]
    return Problem([f"x{i}" for i in range(n)], objectives, constraints)
