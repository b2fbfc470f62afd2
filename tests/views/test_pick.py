from fractions import Fraction

import pytest
from fronts import result_of

from xor_smoo import InputError, Point

SENSES = {"winter": "max", "cost": "min"}
ROADS = result_of(SENSES, [(0.5, 0), (0.9, 2), (0.95, 5), (0.97, 7), (1.0, 10)])


@pytest.mark.parametrize(
    ("choice", "values"),
    [
        ({}, (0.9, 2)),
        ({"best": "winter"}, (1.0, 10)),
        ({"best": "cost"}, (0.5, 0)),
        ({"best": "cost", "at_least": {"winter": 0.95}}, (0.95, 5)),
        ({"best": "winter", "at_most": {"cost": 9}}, (0.97, 7)),
        ({"at_least": {"winter": 0.96}, "at_most": {"cost": 7}}, (0.97, 7)),
        ({"weights": {"winter": 1, "cost": 1}}, (0.9, 2)),
        ({"weights": {"winter": 1, "cost": 5}}, (0.5, 0)),
        ({"weights": {"winter": 10, "cost": 1}}, (1.0, 10)),
    ],
)
def test_hand_worked_choices(choice, values):
    assert ROADS.pick(**choice).values == values


def test_the_knee_of_a_front_that_sags_is_not_an_end():
    assert result_of(SENSES, [(0.0, 0), (0.1, 5), (1.0, 10)]).pick().values == (0.1, 5)


def test_the_knee_is_found_on_the_log_scale_of_the_plot():
    rows = [(0, 0), (1, 1), (10**30, 2), (10**38, 8), (10**40, 10)]
    assert result_of(SENSES, rows).pick().values == (10**30, 2)


def test_a_tie_in_the_chosen_objective_goes_to_the_others():
    result = result_of(SENSES | {"risk": "min"}, [(1, 0, 9), (8, 0, 10), (9, 4, 0)])
    assert result.pick(best="cost").values == (8, 0, 10)


def test_an_estimate_meets_a_bound_only_with_its_whole_interval():
    unsure = Point(("a",), (0.96, 1), ((0.94, 0.98), None))
    result = result_of(SENSES, [unsure, (0.97, 2)])
    assert result.pick(best="cost", at_least={"winter": 0.95}).values == (0.97, 2)


def test_rounding_in_a_float_does_not_miss_a_bound():
    result = result_of(SENSES, [(0.7 + 0.1, 1), (0.9, 2)])
    assert result.front[0].values[0] < 0.8
    assert result.pick(best="cost", at_least={"winter": 0.8}).values[1] == 1


def test_values_beyond_floats():
    tiny = Fraction(1, 10**400)
    result = result_of({"n": "max", "p": "max"}, [(1, 3 * tiny), (2, 2 * tiny), (10**5000, tiny)])
    assert result.pick(best="n", at_least={"p": 2 * tiny}) == result.front[1]
    assert result.pick(at_least={"n": 10**4999}) == result.front[2]
    with pytest.raises(InputError, match=r"at least 1e\+5001; the nearest has 1e\+5000"):
        result.pick(at_least={"n": 10**5001})


def test_a_single_point_is_the_knee():
    assert result_of(SENSES, [(0, 0)]).pick().values == (0, 0)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"best": "summer"}, "no objective is named 'summer'"),
        ({"weights": {"cost": -1}}, "must not be negative"),
        ({"weights": {"cost": 0}}, "one must be positive"),
        ({"weights": {"cost": float("nan")}}, "not a finite number"),
        ({"weights": {"cost": 1}, "best": "cost"}, "not by both"),
        ({"at_least": {"winter": 1}, "at_most": {"cost": 3}}, "other bounds .* nearest has 10"),
    ],
)
def test_refusals(choice, message):
    with pytest.raises(InputError, match=message):
        ROADS.pick(**choice)


def test_an_empty_front_is_refused():
    with pytest.raises(InputError, match="empty"):
        result_of(SENSES, []).pick()
