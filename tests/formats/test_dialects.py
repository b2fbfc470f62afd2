"""A line that changes the count is read, or refused by name."""

import bz2
import lzma
import re
from fractions import Fraction
from itertools import product

import pytest

import xor_smoo
from xor_smoo.errors import InputError

EITHER = "p cnf 2 1\n1 2 0\n"
GRID = "MARKOV\n2\n2 2\n1\n2 0 1\n4\n1 2 3 4\n"

DIALECTS = {
    "pysdd": ("p cnf 2 1\nc weights 0.2 0.8 0.5 0.5\n1 2 0\n", "0.6"),
    "pysdd-short": ("c weights .2 .7\n" + EITHER, "1.1"),
    "arjun": ("p cnf 2 1\nc p show 1 2 0\nc p optshow 1 2 0\n1 2 0\nc MUST MULTIPLY BY 8 0\n", 24),
    "arjun-power": (EITHER + "c MUST MUTIPLY BY 2**3\n", 24),
    "arjun-odd": (EITHER + "c MUST MULTIPLY BY 11\n", 33),
    "arjun-zero": (EITHER + "c MUST MULTIPLY BY 0 0\n", 0),
    "arjun-fraction": (EITHER + "c MUST MULTIPLY BY 1/6 0\n", "0.5"),
    "arjun-task": ("c t mc\nc p show 1 0\nc red 2 1 0\n" + EITHER + "c MUST MULTIPLY BY 2\n", 4),
    "arjun-weights": (
        "c p show 1 0\nc p optshow 1 2 0\nc p weight 2 3 0\nc p weight -2 4 0\n"
        "1 -2 0\n-1 2 0\nc MUST MULTIPLY BY 2 0\n",
        14,
    ),
    "2020-projected": ("p pcnf 3 1 2\nvp 1 2 0\n1 2 3 0\n", 4),
    "2020-weighted": ("p wcnf 2 1\nw 1 0.4 0\nw -1 0.7 0\n1 2 0\n", "1.5"),
    "d4": ("p cnf 3 1\nvp 1 2 0\nw 1 0.4\nw -1 2\n1 2 3 0\n", "4.8"),
    "cachet": (EITHER + "w\t1\t0.2\nw\t2\t-1\n", "1.2"),
    "task-agrees": ("c t mc\nc p show 2 1 0\nc ind 1 2 0\n" + EITHER, 3),
    "prose": (
        "c weights are below\nc p is 0.5\nc t test\nc w 1 0.5\nc min 0\nc show 2 of them\n"
        + EITHER,
        3,
    ),
    "uai-comment": ("c comment\n" + GRID + "c\n", 10),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialects(read, enumerated, caplog, name):
    text, value = DIALECTS[name]
    assert enumerated(read(text).objectives[0]) == Fraction(value)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "value", "warning"),
    [
        ("c t mc\np cnf 3 1\nc ind 1 0\n1 2 3 0\n", 7, "'c t mc' counts every variable"),
        (EITHER + "w 1 0.2\n", "0.6", "no w line, such as 2, has probability 1/2"),
        ("BAYES 2 2 2 2 1 0 2 0 1 2 0.7 0.3 4 0.9 0.4 0.1 0.6", "1.12", "1.3, not to 1; .*pgmpy"),
        ("BAYES 1 2 1 1 0 2 0.7 0.1", "0.8", r"table 1 sums to 0.8, not to 1\."),
    ],
)
def test_doubtful_files_are_read_with_a_warning(read, enumerated, caplog, text, value, warning):
    assert enumerated(read(text).objectives[0]) == Fraction(value)
    assert re.search(warning, caplog.text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p wcnf 2 1 9\n9 1 2 0\n", ":1: this is a MaxSAT file"),
        ("p wcnf 2 1\n3 1 2 0\n", ":1: this is a MaxSAT file"),
        ("h 1 2 0\n", ":1: this is a MaxSAT file"),
        ("p pcnf 2 1\n1 2 0\n", ":1: 'p pcnf' needs a vp line"),
        ("p wcnf 2 1\nw 1 0.4 0\n1 2 0\n", ":2: counters differ .* 'w -1 WEIGHT 0'"),
        ("w 1 0.4\nw 1 -1\n", ":1: variable 1 also has the weight -1"),
        ("w 1 2 0.4 0\n", ":1: a w line must read"),
        ("c t mc\nc p show 1 0\n" + EITHER, ":1: 'c t mc' counts every variable.*'c t pmc'"),
        ("c t pmc\nc p weight 1 0.5 0\n", ":1: .*without weights.*'c t pwmc'"),
        ("c t amc-complex\n" + EITHER, ":1: algebraic counting"),
        ("c p show 1 0\nc ind 2 0\n", ":2: 'c ind' and 'c p show' list different"),
        ("c p optshow 1 0\n" + EITHER, ":1: 'c p optshow' needs"),
        ("c p complex 1 0.5 0.5 0\n", ":1: unknown keyword 'complex'"),
        ("c p weight 1 0.5 + 2i 0\n", ":1: a weight line must read"),
        ("c p distribution 0.2 0.8\n", ":1: unknown keyword 'distribution'"),
        ("c weights 0.2 0.8 0.5\n", ":1: 'c weights' needs two numbers"),
        ("c weights -1.6 -0.2\n", ":1: negative weights"),
        ("c MUST MULTIPLY BY 2 + 3i\n", ":1: this line must read"),
        ("c MUST MULTIPLY BY 2\nc MUST MULTIPLY BY 2\n", ":2: a second"),
        ("cr 1 2 0\n", ":1: 'cr' lines are not supported"),
        ("cp show 1 2 0\n", ":1: 'cp' lines are not supported"),
        ("c weight 1 0.5 0\n", ":1: 'c weight' lines are not supported"),
    ],
)
def test_refusals_name_the_line(read, text, message):
    with pytest.raises(InputError, match="input" + message):
        read(text)


def test_a_multiplied_count_stays_exact(read):
    problem = read(EITHER + f"c MUST MULTIPLY BY {3**50} 0\n")
    assert xor_smoo.evaluate(problem, [])["count"].value == 3**51


def test_cachets_default_leaves_decisions_alone(read, enumerated):
    (count,) = read("c max 1 0\n" + EITHER + "w 2 0.3\n").objectives
    assert [enumerated(count, (x,)) for x in (0, 1)] == [Fraction(3, 10), 1]


def test_a_table_in_pyagrums_order_cannot_be_told_from_a_right_one(read, write, enumerated, caplog):
    write("input.evid", "1 1 1")
    (count,) = read(
        "BAYES 3 2 2 3 3 1 0 3 0 2 1 1 2  2 0.7 0.3\n"
        "12 0.9 0.1 0.4 0.6 0.8 0.2 0.2 0.8 0.7 0.3 0.05 0.95  3 0.5 0.3 0.2"
    ).objectives
    assert (enumerated(count), caplog.text) == (Fraction("0.393"), "")


def test_the_manuals_remedy_for_pyagrum_is_to_list_the_parents_backwards(read, write, enumerated):
    write("input.evid", "1 1 1")
    (count,) = read(
        "BAYES 3 2 2 3 3 1 0 3 2 0 1 1 2  2 0.7 0.3\n"
        "12 0.9 0.1 0.4 0.6 0.8 0.2 0.2 0.8 0.7 0.3 0.05 0.95  3 0.5 0.3 0.2"
    ).objectives
    assert enumerated(count) == Fraction("0.338")


@pytest.mark.parametrize(
    ("model", "query", "pack"),
    [
        ("in.uai", "in.uai.query", bytes),
        ("in.uai.xz", "in.query.xz", lzma.compress),
        ("in.uai.bz2", "in.uai.query.bz2", bz2.compress),
    ],
)
def test_a_query_file_gives_the_decisions(read, write, enumerated, model, query, pack):
    write(query, pack(b"1 1\n"))
    problem = read(pack(GRID.encode()), model)
    assert problem.decisions == ("1",)
    assert [enumerated(problem.objectives[0], (x,)) for x in (0, 1)] == [4, 6]


def test_a_query_variable_may_have_many_states(read, write, enumerated):
    write("in.uai.query", "2 1 0")
    problem = read("MARKOV 3 2 3 2 2 2 0 1 1 2  6 1 2 3 4 5 6  2 3 7", "in.uai")
    assert problem.decisions == ("0", "1=1", "1=2")
    values = [enumerated(problem.objectives[0], x) for x in product((0, 1), repeat=3)]
    assert values == [10, 30, 20, 0, 40, 60, 50, 0]


def test_a_problem_file_may_name_the_query(read, write, enumerated, caplog):
    write("in.uai", GRID)
    write("in.uai.query", "1 1")
    text = "decisions = 1\n[[objective]]\nname = 'z'\ncount = 'in.uai'\n"
    assert enumerated(read(text + "decision_variables = 'in.uai.query'").objectives[0], (1,)) == 6
    assert not caplog.text
    assert enumerated(read(text).objectives[0], (1,)) == 7
    assert 'unless decision_variables = "in.uai.query"' in caplog.text


@pytest.mark.parametrize(
    ("query", "message"),
    [("1 2", "no variable 2"), ("2 1 1", "twice"), ("2 1", "ends"), ("1 0 1", "more variables")],
)
def test_wrong_queries(read, write, query, message):
    path = write("in.uai.query", query)
    with pytest.raises(InputError, match=rf"in\.uai\.query:1: .*{message}"):
        read(GRID, "in.uai")
    with pytest.raises(InputError, match="give the model"):
        xor_smoo.read_problem(path)
