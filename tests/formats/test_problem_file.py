import random
from fractions import Fraction

import pytest

from xor_smoo.errors import InputError, XorSmooError
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.objectives import Constraint, Linear

SAMPLE = """decisions = ["dike", "écluse"]

[[objective]]
name = "safe"
count = "safe.cnf"
increasing = true

[[objective]]
name = "cost"
minimize = [0.1, "1/3"]

[[constraint]]
coefficients = [1, 1_000.5]
at_most = 1
"""


@pytest.fixture(autouse=True)
def formula(write):
    return write("safe.cnf", "p cnf 4 2\nc p show 1 3 4 0\n1 3 0\n2 4 0\n")


def test_any_way_of_saving_gives_the_same_problem(read, saved, enumerated):
    problem = read(saved(SAMPLE))
    safe, cost = problem.objectives
    assert problem.decisions == ("dike", "écluse")
    assert (safe.name, safe.increasing) == ("safe", True)
    assert [enumerated(safe, x) for x in ((0, 0), (1, 0), (1, 1))] == [1, 2, 4]
    assert cost == Linear("cost", [Fraction(1, 10), Fraction(1, 3)])
    assert problem.constraints == (Constraint([1, Fraction(2001, 2)], at_most=1),)


def test_the_round_off_of_a_script_that_wrote_the_file_is_undone(read):
    text = SAMPLE.replace("1, 1_000.5", f"{1 / 3}, {0.1 * 3}").replace("most = 1", "most = 0.3")
    assert read(text).rows[0] == Constraint([10, 9], at_most=9).row


def test_a_folder_stands_for_its_problem_file(write):
    path = write("problem.toml", SAMPLE)
    assert read_problem(str(path.parent)) == read_problem(path)


@pytest.mark.parametrize(("decisions", "value"), [(0, 6), (4, 1), (6, 1)])
def test_any_number_of_decisions(read, enumerated, decisions, value):
    problem = read(f"decisions = {decisions}\nobjective = [{{ name = 'a', count = 'safe.cnf' }}]")
    assert problem.decisions == tuple(str(v + 1) for v in range(decisions))
    assert enumerated(problem.objectives[0], (1,) * decisions) == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("decisions", "decision", ":1: unknown key 'decision'; did you mean 'decisions'"),
        ("minimize", "minimise", ":10: unknown key 'minimise'; did you mean 'minimize'"),
        ("at_most", "AT-MOST", ":14: .*did you mean 'at_most'"),
        ("[[constraint]]", "[[constraints]]", ":12: .*did you mean 'constraint'"),
        ("at_most", "xyz", ":14: .*the keys here are count, .*at_most"),
        ("at_most", "decisions", ":14: the key 'decisions' belongs at the top"),
        ("[[constraint]]", "[constraint]", r":12: start each constraint with .*\[\[constraint"),
        ('name = "cost"', "", ":8: objective 2 needs the key 'name'"),
        ('name = "cost"', "name = 3", ":9: objective 2, name: expected a valid string"),
        ('name = "cost"', 'name = "safe"', ":9: two objectives are named 'safe'"),
        ('name = "cost"', "name = cost", ":9: not valid TOML"),
        ('"écluse"', '"dike"', ":1: two decisions are named 'dike'"),
        ('["dike", "écluse"]', "-1", ":1: decisions: expected how many"),
        ('["dike", "écluse"]', "true", ":1: decisions: expected how many"),
        ("decisions", "format = 3\nnew = 1\ndecisions", ":1: the file's format is newer than 2"),
        ("0.1", "true", ":10: objective 2, minimize 1: expected a number"),
        ("0.1", "nan", ":10: .*'nan' is not a finite number"),
        ("0.1", "0,1", ":10: minimize has 3 numbers for 2 decisions"),
        ("1_000.5", "", ":13: coefficients has 1 numbers"),
        ("at_most = 1", "", ":12: a constraint needs"),
        ("increasing = true", "maximize = [1, 2]", ":3: .*exactly one of"),
        ("increasing = true", "increasing = 'no'", ":6: .*valid boolean"),
        ("increasing = true", "evidence = 'a'", ":6: evidence applies only to a UAI file"),
        ("minimize", "increasing = true\nminimize", ":8: .*increasing applies only to a count"),
        ("safe.cnf", "absent.cnf", ":5: 'absent.cnf' does not exist"),
        ("safe.cnf", "problem.toml", ":5: .*is a problem file"),
    ],
)
def test_refusals_name_the_line(read, old, new, message):
    with pytest.raises(InputError, match=r"problem\.toml" + message):
        read(SAMPLE.replace(old, new), "problem.toml")


def test_names_in_a_legacy_encoding_are_not_guessed(read):
    with pytest.raises(InputError, match=":1: not valid UTF-8"):
        read(SAMPLE.encode("cp1252"))


def test_an_error_in_a_formula_names_that_file(read, write):
    write("safe.cnf", "1 0\n2 ? 0\n")
    with pytest.raises(InputError, match=r"safe\.cnf:2: "):
        read(SAMPLE)


def test_a_formula_that_names_decisions_must_agree(read, write):
    write("safe.cnf", "c max 2 1 0\n1 3 0\n")
    assert read(SAMPLE).objectives[0].formula.counted == (3,)
    write("safe.cnf", "c max 2 3 0\n1 3 0\n")
    with pytest.raises(InputError, match=r":5: .*names its own decisions"):
        read(SAMPLE)


@pytest.mark.parametrize(
    "text",
    [
        SAMPLE,
        "p cnf 3 2\nc max 3 0\nc ind 1 0\nc p weight 1 1/3 0\n1 -2 0\nx2 3 0\n%\n0\n",
        "p cnf 3 1\ne 2 0\nr 0.5 1 0\ne 3 0\n1 2 3 0\n",
        "BAYES\n2\n2 3\n2\n1 0\n2 0 1\n2\n0.5 0.5\n6\n1 0 0 0 1e-1 0.9\n",
    ],
    ids=["toml", "maxcount", "sdimacs", "uai"],
)
def test_a_damaged_file_is_read_or_refused_in_one_line(read, tmp_path, text):
    rng = random.Random(0)
    pieces = [*"0129-+./ex%[]{}=\"',#_\n\0² ", "", "c p ", "1e9999", "9" * 5000, "[" * 2000]
    refusals = []
    for _ in range(400):
        start = rng.randrange(len(text))
        try:
            read(text[:start] + rng.choice(pieces) + text[start + rng.choice((0, 1, 2, 20)) :])
        except XorSmooError as error:
            refusals.append(str(error))
    assert refusals
    assert [r for r in refusals if "\n" in r or not r.startswith(str(tmp_path))] == []
