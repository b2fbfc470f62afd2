from fractions import Fraction

import pytest

from xor_smoo.errors import InputError

SAMPLE = """format = 2
decisions = 1

[[objective]]
name = "loss"
count = "grid.cnf"
sense = "min"
rewards = [[-3, 2.5], [4, "1/3"]]

[[constraint]]
count = "grid.cnf"
at_least = 0.95
"""


@pytest.fixture(autouse=True)
def files(write):
    write("grid.cnf", "p cnf 4 2\nc p show 2 3 0\n1 2 0\n-4 3 0\n")
    write("net.uai", "MARKOV 3  2 3 2  2  2 0 1  1 2  6 1 2 3 4 5 6  2 1 9")


def test_sense_rewards_and_a_constraint_on_a_count(read, saved, enumerated):
    problem = read(saved(SAMPLE))
    (loss,), (constraint,) = problem.objectives, problem.constraints
    assert loss.sense == "min"
    assert [enumerated(loss, (x,)) for x in (0, 1)] == [Fraction(17, 6), Fraction(17, 3)]
    assert (constraint.count.name, constraint.at_least) == ("grid", Fraction(19, 20))
    assert [enumerated(constraint.count, (x,)) for x in (0, 1)] == [2, 4]


def test_the_format_line_may_be_left_out(read):
    assert read(SAMPLE.replace("format = 2", "")) == read(SAMPLE)


@pytest.mark.parametrize(
    ("rewards", "values"),
    [
        ("[[1, 2, 2]]", [60, 120]),
        ("[[2, 1, 1], [1, 0, 0.5]]", [59, 155]),
        ("[[-3, 1], [1, 2]]", [6, 315]),
    ],
)
def test_rewards_on_the_states_of_a_uai_model(read, enumerated, rewards, values):
    text = SAMPLE.replace("grid.cnf", "net.uai").replace('[[-3, 2.5], [4, "1/3"]]', rewards)
    assert [enumerated(read(text).objectives[0], (x,)) for x in (0, 1)] == values


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 2", "format = 1", ":8: format 1 has no rewards.*format = 2"),
        ('"min"', '"least"', ":7: objective 1, sense: expected 'max' or 'min'"),
        ("2.5", "-2.5", ":8: objective 1, rewards 1: a reward cannot be negative"),
        ("-3", "5", ":8: a reward is for 5, which is not a literal of variables 1 to 4"),
        ("-3", "0", ":8: a reward is for 0"),
        ("-3", "1.5", r":8: .*expected a \[literal, reward\] pair"),
        ('[[-3, 2.5], [4, "1/3"]]', "[3, 2]", r":8: .*expected a \[literal, reward\] pair"),
        ('[[-3, 2.5], [4, "1/3"]]', "[]", ":8: .*the list is empty"),
        ("grid.cnf", "net.uai", ":8: the model has no variable 3"),
        ("at_least = 0.95", "", ":10: a constraint on a count needs at_most"),
        ("at_least", "equals", ":10: .*not by equals"),
        ("at_least", "coefficients = [1]\nat_least", ":10: .*exactly one of"),
    ],
)
def test_refusals_name_the_line(read, old, new, message):
    with pytest.raises(InputError, match=r"problem\.toml" + message):
        read(SAMPLE.replace(old, new), "problem.toml")
