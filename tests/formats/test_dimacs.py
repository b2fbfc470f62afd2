import math
import random
from fractions import Fraction
from itertools import product

import pytest

from xor_smoo.errors import InputError

SAMPLE = """c ==== a comment ====
p cnf 4 3
c p show 1 2 3 0
c p weight 1 0.25 0
1 2 0
-1 3 4 0
x2 -3 0
"""


def test_any_way_of_saving_gives_the_same_problem(read, saved, enumerated):
    problem = read(saved(SAMPLE))
    assert problem == read(SAMPLE) == read(saved(SAMPLE.upper()))
    assert problem.decisions == ()
    assert enumerated(problem.objectives[0]) == Fraction(5, 4)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 2 0\n", 3),
        ("p cnf 3 1\n1 2 0\n", 6),
        ("p cnf 1 1\n1 2 0\n-1 3 0\n", 4),
        ("p cnf 2 1\n1\nc between\n2\n0\n", 3),
        ("p cnf 2 2\n1 2 0 -1 0\n", 1),
        ("p cnf 2 2\n1 2 0\n-1", 1),
        ("p cnf 2 2\n1 1 2 1 0\n1 -1 0\n", 3),
        ("p cnf 2 1\n1 2 0\n%\n0\n\n", 3),
        ("p cnf 2 2\n1 2 0\n0\n", 0),
        ("p cnf 3 0\n", 8),
        ("p cnf 3 1\nc p show 0\n1 0\n", 1),
        ("p cnf 3 0\nc ind 1 0\nc ind 2 1\n", 4),
        ("c max 3 literals a clause\nc ind is unused\nc p cnf 9 9\n1 2 0\n", 3),
        ("x 1 1 0\n", 0),
        ("x1 -1 0\n", 2),
        ("c p weight -1 1/3 0\n1 0\n", Fraction(2, 3)),
        ("c p weight 1 2.5E-1 0\nc p weight -1 .1\n", Fraction(7, 20)),
        ("c p weight 1 1e400 0\nc p weight -1 1 0\n", 10**400 + 1),
        ("c p weight 1 5 0\n1 2 0\n1 -2 0\n", 10),
        ("c p weight 1 5 0\nx1 2 0\n-2 0\n", 5),
    ],
    ids=lambda item: repr(item)[:40],
)
def test_counts(read, enumerated, text, value):
    assert enumerated(read(text).objectives[0]) == value


def test_fewer_clauses_than_announced_is_a_warning(read, enumerated, caplog):
    assert enumerated(read("p cnf 2 5\n1 2 0\n").objectives[0]) == 3
    assert "announces 5 clauses, but the file has only 1" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": the file has no p line"),
        ("p dnf 2 1\n", ":1: the p line must read"),
        ("p cnf -2 1\n", ":1: the p line has a negative"),
        ("p cnf 2 1\np cnf 3 1\n", ":2: a second p line"),
        ("\n\n1 two 0\n", ":3: expected a whole number, found 'two'"),
        ("1_0 0\n", ":1: expected a whole number"),
        ("p cnf 2 2\n1 2\n-1 -2\n", ":3: the last clause does not end with 0"),
        ("1 2\nx1 0\n", ":2: the clause before this line"),
        ("p cnf 2 1\n1 2 0\n0\n", ":3: this extra 0"),
        ("% comment\n1 2 0\n", ":2: the formula goes on"),
        ("c p shwo 1 0\n", ":1: .*did you mean 'show'"),
        ("c ind 1,2,0\n", ":1: expected a whole number"),
        ("c p show -1 0\n", ":1: list variables"),
        ("c p weight 1\n", ":1: a weight line must read"),
        ("c p weight 0 1 0\n", ":1: 0 is not a literal"),
        ("c p weight 1 0,5 0\n", ":1: .*decimals with a point"),
        ("c p weight 1 nan 0\n", ":1: expected a number"),
        ("c p weight 1 1/0 0\n", ":1: '1/0' divides by zero"),
        ("c p weight 1 -1 0\n", ":1: negative weights"),
        ("c p weight 1 1 0\nc p weight 1 2 0\n", ":2: .*another weight on line 1"),
        ("1 2 0\nc p weight 1 5 0\n", ":2: literal -1 would get the negative weight"),
        ("c p show 1 0\nc p weight 2 0.5 0\n", ":2: variable 2 has a weight but is not counted"),
        ("e 1 0\na 2 0\n", ":2: universal"),
        ("r 0.5 1 0\ne 2 0\nr 0.5 3 0\n", ":3: .*only the prefix e, r, e"),
        ("r 1.5 1 0\n", ":1: the probability '1.5' is above 1"),
        ("e 1 0\nr 0.5 1 0\n", ":2: variable 1 is already quantified on line 1"),
        ("e 1 0\nr 0.5 2 0\n1 2 3 0\n", ":1: variable 3 has no quantifier"),
        ("c ind 1 0\ne 1 0\n", ":2: e and r lines cannot be mixed"),
    ],
)
def test_refusals_name_the_line(read, text, message):
    with pytest.raises(InputError, match="input" + message):
        read(text)


def test_unquantified_variable_in_no_clause_changes_nothing(read, enumerated):
    problem = read("p cnf 4 1\ne 3 0\nr 0.3 1 0\n1 3 0\n")
    assert [enumerated(problem.objectives[0], (x,)) for x in (0, 1)] == [Fraction(3, 10), 1]


def listed(numbers):
    return " ".join(map(str, [*numbers, 0]))


@pytest.mark.parametrize("dialect", ["maxcount", "sdimacs"])
@pytest.mark.parametrize("seed", range(40))
def test_random_files_mean_what_their_definition_says(read, enumerated, dialect, seed):
    rng = random.Random(seed)
    order = rng.sample(range(1, 7), 6)
    first, second = sorted(rng.sample(range(7), 2))
    outer, counted, inner = order[:first], order[first:second], order[second:]
    chance = {v: Fraction(rng.randint(0, 8), 8) for v in counted}
    rules = [
        (rng.random() < 0.25, [rng.choice((v, -v)) for v in rng.choices(order, k=3)])
        for _ in range(rng.randint(0, 5))
    ]
    spell = rng.choice((str, float, lambda p: f"{int(p * 1000)}e-3"))
    if dialect == "sdimacs":
        lines = [f"r {spell(chance[v])} {v} 0" for v in counted]
        lines = [f"e {listed(outer)}", *lines, f"e {listed(inner)}"]
    else:
        lines = [f"c p weight {-v} {spell(1 - chance[v])} 0" for v in counted]
        lines += [f"c max {listed(outer)}", f"c ind {listed(counted)}"]
    lines += ["x" * xor + listed(lits).replace(" ", rng.choice(" \t\n")) for xor, lits in rules]
    problem = read("\n".join(lines))

    def satisfied(values):
        truths = [(xor, sum(values[abs(k)] == (k > 0) for k in lits)) for xor, lits in rules]
        return all(true % 2 if xor else true for xor, true in truths)

    assert problem.decisions == tuple(map(str, sorted(outer)))
    for x in product((0, 1), repeat=len(outer)):
        expected = sum(
            math.prod(
                chance[v] if bit else 1 - chance[v] for v, bit in zip(counted, y, strict=True)
            )
            for y in product((0, 1), repeat=len(counted))
            if any(
                satisfied(dict(zip(sorted(outer) + counted + inner, x + y + z, strict=True)))
                for z in product((0, 1), repeat=len(inner))
            )
        )
        assert enumerated(problem.objectives[0], x) == expected
