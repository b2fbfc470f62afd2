import math
import random
from fractions import Fraction
from itertools import product

import pytest

from xor_smoo.errors import InputError

SAMPLE = """MARKOV
2
2 3
1
2 0 1
6
1 2 4
8 16 32
"""


def problem_toml(decisions, *lines):
    head = [f"decisions = {decisions}", "[[objective]]", "name = 'z'", "count = 'm.uai'"]
    return "\n".join([*head, *lines])


def test_any_way_of_saving_gives_the_same_problem(read, write, saved, enumerated):
    write("input.evid", saved("1\n1 2\n"))
    problem = read(saved("# a comment\n" + SAMPLE.lower()))
    assert problem == read(SAMPLE)
    assert enumerated(problem.objectives[0]) == 4 + 32


def test_variable_in_no_factor_counts_its_states(read, enumerated):
    assert enumerated(read("MARKOV 4 3 5 1 4 0").objectives[0]) == 60


@pytest.mark.parametrize(
    ("evidence", "value"),
    [("", 63), ("0", 63), ("1\n0", 63), ("1 0 1", 56), ("1\n1 0 1", 56), ("1\n2 0 1 1 0", 8)],
)
def test_both_evidence_layouts(read, write, enumerated, evidence, value):
    write("m.uai.evid", evidence)
    assert enumerated(read(SAMPLE, "m.uai").objectives[0]) == value


@pytest.mark.parametrize(
    ("line", "values"),
    [("", [1, 8]), ("evidence = 'other'", [2, 16]), ("evidence = false", [7, 56])],
)
def test_evidence_key_wins_over_the_sibling(read, write, enumerated, line, values):
    write("m.uai", SAMPLE)
    write("m.uai.evid", "1 1 0")
    write("other", "1 1 1")
    (count,) = read(problem_toml(1, line)).objectives
    assert [enumerated(count, (x,)) for x in (0, 1)] == values


def test_a_table_ties_only_the_decisions_that_it_names(read, write, enumerated):
    write("m.uai", SAMPLE)
    (count,) = read(problem_toml(["a", "b"], "decision_variables = { b = 0 }")).objectives
    assert [enumerated(count, x) for x in product((0, 1), repeat=2)] == [7, 56, 7, 56]


@pytest.mark.parametrize(
    ("decisions", "line", "message"),
    [
        (2, "", ":4: UAI variable 1 is a decision, but has 3 states"),
        (1, "decision_variables = [2]", ":5: .*the model has no variable 2"),
        (2, "decision_variables = [0]", ":5: decision_variables has 1 numbers for 2"),
        (2, "decision_variables = [0, 0]", ":5: .*tied to the same variable"),
        (["levee"], "decision_variables = { leve = 0 }", ":5: .*did you mean 'levee'"),
        (1, "evidence = 'absent'", ":5: 'absent' does not exist"),
    ],
)
def test_wrong_keys(read, write, decisions, line, message):
    write("m.uai", SAMPLE)
    with pytest.raises(InputError, match="input" + message):
        read(problem_toml(decisions, line))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MARKOV", "ID", ":1: a UAI file starts with BAYES or MARKOV"),
        ("2 3", "2 0", ":3: .*at least 1"),
        ("2 0 1", "2 1 2", ":5: the model has no variable 2"),
        ("2 0 1", "2 1 1", ":5: a factor lists variable 1 twice"),
        ("\n6\n", "\n4\n", ":6: .*6 joint states, not 4"),
        (" 16", " -16", ":8: negative weights"),
        (" 32", "", ":8: the file ends"),
        (" 32", " 32\n64", ":9: '64' follows the last table"),
    ],
)
def test_wrong_models(read, old, new, message):
    with pytest.raises(InputError, match=r"m\.uai" + message):
        read(SAMPLE.replace(old, new), "m.uai")


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ("1\n2 0", ":2: the model has no variable 2"),
        ("1\n1 3", ":2: variable 1 has states 0 to 2, not 3"),
        ("2\n1 0\n1 1", ":3: variable 1 is observed twice"),
        ("2\n1 0", ":1: 2 observations need 4 numbers"),
        ("2\n1 0 1\n1 0 0", ":3: .*several samples"),
    ],
)
def test_wrong_evidence(read, write, evidence, message):
    write("m.uai.evid", evidence)
    with pytest.raises(InputError, match=r"m\.uai\.evid" + message):
        read(SAMPLE, "m.uai")


@pytest.mark.parametrize("seed", range(40))
def test_random_models_give_their_partition_function(read, write, enumerated, seed):
    rng = random.Random(seed)
    sizes = rng.sample([2, 2, rng.randint(1, 5), rng.randint(1, 5)], 4)
    tied = [v for v in rng.sample(range(4), 4) if sizes[v] == 2][: rng.randint(0, 2)]
    evidence = {v: rng.randrange(sizes[v]) for v in rng.sample(range(4), rng.randint(0, 1))}
    scopes = [rng.sample(range(4), rng.randint(0, 3)) for _ in range(rng.randint(0, 3))]
    tables = [
        {key: Fraction(rng.randint(0, 9), 4) for key in product(*(range(sizes[v]) for v in scope))}
        for scope in scopes
    ]
    words = ["MARKOV", 4, *sizes, len(scopes)]
    words += [word for scope in scopes for word in (len(scope), *scope)]
    words += [word for table in tables for word in (len(table), *map(float, table.values()))]
    write("m.uai", "".join(str(word) + rng.choice(" \t\n") for word in words))
    pairs = "".join(f" {v} {state}" for v, state in evidence.items())
    write("m.uai.evid", rng.choice(("", "1\n")) + f"{len(evidence)}{pairs}")
    (count,) = read(problem_toml(len(tied), f"decision_variables = {tied}")).objectives
    for x in product((0, 1), repeat=len(tied)):
        fixed = [*evidence.items(), *zip(tied, x, strict=True)]
        assert enumerated(count, x) == sum(
            math.prod(t[tuple(state[v] for v in s)] for s, t in zip(scopes, tables, strict=True))
            for state in product(*map(range, sizes))
            if all(state[v] == value for v, value in fixed)
        )
