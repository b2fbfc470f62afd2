import random
from fractions import Fraction
from itertools import product

import pytest

from xor_smoo.errors import TooLargeError
from xor_smoo.formats.export import write_problem
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula, Parity, Row
from xor_smoo.model.objectives import ChanceConstraint, Constraint, Count, Linear
from xor_smoo.model.problem import Problem

NAMES = ["../../out", "/etc/x", "a", "A", "NUL", "", 'q"\\\n\x7f', "東京 🙂", "n" * 400]


def test_a_plain_problem_comes_back_equal(tmp_path):
    formula = Formula(2, 6, (5, 3), ((4, -1), (), (3, 2, -5)), (Parity((5, 3), False),))
    problem = Problem(
        ["1", "2"],
        [
            Count("ways", formula, increasing=True),
            Linear("cost", [0.1, Fraction(-1, 3)]),
            Linear("gain", [10**400, Fraction(1, 10**400)], "max"),
        ],
        [Constraint([1, 2.5], at_least=0, at_most=Fraction(7, 3)), Constraint([1, 0], equals=1)],
    )
    path = write_problem(problem, tmp_path / "new")
    assert path.read_text().startswith("format = 1\ndecisions = 2\n")
    assert read_problem(path) == problem


FORMULA = Formula(1, 3, (2,), ((1, 2, 3),))


@pytest.mark.parametrize(
    ("count", "constraints"),
    [
        (Count("a", FORMULA, sense="min"), []),
        (Count("a", FORMULA, rewards=((-3, Fraction(1, 3)), (1, 2.5), (1, 0))), []),
        (
            Count("a", FORMULA),
            [
                ChanceConstraint(Count("a", FORMULA, increasing=True), at_least=0.95),
                Constraint([1], at_most=1),
                ChanceConstraint(Count("a", FORMULA, rewards=((2, 3),)), at_least=0, at_most=1e-9),
            ],
        ),
    ],
)
def test_what_needs_format_2_comes_back_equal(tmp_path, count, constraints):
    problem = Problem(["x"], [count], constraints)
    path = write_problem(problem, tmp_path)
    assert path.read_text().startswith("format = 2\n")
    assert read_problem(path) == problem
    assert read_problem(path).fingerprint == problem.fingerprint


def test_names_are_kept_and_stay_inside_the_folder(tmp_path):
    formula = Formula(len(NAMES), len(NAMES), ())
    problem = Problem(NAMES, [Count(name, formula) for name in NAMES])
    folder = tmp_path / "a" / "b"
    assert read_problem(write_problem(problem, folder)) == problem
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in files} == {folder}
    assert len({path.name.lower() for path in files}) == len(NAMES) + 1


def test_a_number_that_could_not_be_read_back_writes_nothing(tmp_path):
    problem = Problem(["x"], [Count("a", Formula(1, 1, ())), Linear("b", [10**5000])])
    with pytest.raises(TooLargeError, match="digits"):
        write_problem(problem, tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("seed", range(30))
def test_rows_and_factors_keep_their_values(tmp_path, enumerated, counted_by_sat, seed):
    rng = random.Random(seed)

    def weights(size):
        return tuple(Fraction(rng.randint(0, 9), rng.choice((1, 3, 10))) for _ in range(size))

    terms = tuple((v, rng.choice((-2, 1, 3))) for v in rng.sample(range(1, 7), 3))
    formula = Formula(
        2,
        6,
        (3, 4, 5),
        (tuple(rng.choice((v, -v)) for v in rng.sample(range(1, 7), 3)),),
        (Parity(tuple(rng.sample(range(1, 7), 3)), rng.random() < 0.5),),
        (Row(terms, upper=2, guard=rng.choice((0, 1, -6))),),
    )
    factors = [
        Factor((Digit((3, 4), 3), Digit((1,))), weights(6)),
        Factor.over((2,), weights(2)),
        Factor.over((5,), weights(2)),
        Factor((), weights(1)),
    ]
    rewards = [(rng.choice((v, -v)), *weights(1)) for v in rng.sample(range(1, 7), seed % 3)]
    count = Count("z", formula, rng.sample(factors, rng.randint(0, 4)), rewards=rewards)
    (again,) = read_problem(write_problem(Problem(["a", "b"], [count]), tmp_path)).objectives
    for x in product((0, 1), repeat=2):
        assert counted_by_sat(again, x) == enumerated(count, x)
