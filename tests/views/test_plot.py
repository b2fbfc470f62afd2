import math
from fractions import Fraction
from itertools import product

import pytest
from fronts import result_of
from matplotlib import rc_context

from xor_smoo import InputError, Point

pytestmark = pytest.mark.filterwarnings("error")


def shaded(axes):
    return [c for c in axes.collections if c.get_label().startswith("where better")]


def drawn_front(axes):
    [line] = [line for line in axes.lines if line.get_label() == "front"]
    return line.get_xydata()


@pytest.mark.parametrize(("across", "up"), [(1, 1), (-1, 1), (-1, -1)])
def test_the_shade_is_what_outer_allows_and_the_front_does_not_reach(across, up):
    front, outer = [(1, 8), (4, 5), (8, 1)], [(2, 9), (6, 6), (math.inf, 2)]
    senses = {"a": "max" if across > 0 else "min", "b": "max" if up > 0 else "min"}

    def turned(points):
        return tuple((across * x, up * y) for x, y in points)

    def under(points, x, y):
        return any(x <= a and y <= b for a, b in points)

    [axes] = result_of(senses, turned(front), outer=turned(outer)).plot().axes
    [region] = shaded(axes)[0].get_paths()
    for x, y in product([i + 0.5 for i in range(1, 10)], repeat=2):
        expected = under(outer, x, y) and not under(front, x, y)
        assert region.contains_point((across * x, up * y)) == expected


def test_a_risk_stands_on_a_log_axis_with_the_unproved_region_below_it():
    front = [(1e-10, 9), (3e-10, 4), (2e-9, 1)]
    result = result_of({"risk": "min", "cost": "min"}, front, outer=((0, 3), (2e-9, 1)))
    axes = result.plot().axes[0]
    assert axes.get_ylabel() == "risk (minimised, log scale)"
    assert "2×10⁻¹⁰" in [label.get_text() for label in axes.get_yticklabels()]
    assert "0" not in [label.get_text() for label in axes.get_yticklabels()]
    [shape] = shaded(axes)[0].get_paths()
    assert shape.contains_point((6, -9.8))
    assert not shape.contains_point((6, -9.3))


def test_a_notebook_gets_the_picture_and_the_table():
    result = result_of(
        {"<b>": "max", "cost": "min"}, [(i, i) for i in range(100)], notes=("a & b",)
    )
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    page = result._repr_html_()
    assert "<th>&lt;b&gt; (max)</th>" in page
    assert "<td>100</td><td>99</td><td>99</td><td>d99</td>" in page
    assert "30 of 100 points" in page
    assert "a &amp; b" in page


def test_an_exact_front_has_no_shade():
    rows = ((1, 1), (2, 3))
    assert not shaded(result_of({"a": "max", "b": "min"}, rows, outer=rows).plot().axes[0])


def test_decades_get_a_log_axis_that_still_shows_zero():
    rows = [(0, 0), (1, 3), (10**2500, 5), (10**5000, 9)]
    [axes] = result_of({"ways": "max", "cost": "min"}, rows).plot().axes
    heights = drawn_front(axes)[:, 1]
    ticks = {label.get_text(): label.get_position()[1] for label in axes.get_yticklabels()}
    assert heights == pytest.approx([ticks["0"], ticks["1"], 2500, ticks["10⁵⁰⁰⁰"]])
    assert axes.get_ylim()[0] < heights[0] < heights[1]


def test_close_values_beyond_floats_get_a_unit():
    rows = [(10**5000, Fraction(3, 10**400)), (4 * 10**5000, Fraction(1, 10**400))]
    [axes] = result_of({"huge": "max", "tiny": "max"}, rows).plot().axes
    assert drawn_front(axes).tolist() == [[1, 3], [4, 1]]
    assert "10⁵⁰⁰⁰" in axes.get_xlabel()
    assert "10⁻⁴⁰⁰" in axes.get_ylabel()


def test_an_interval_is_an_error_bar():
    rows = [(0.1, 0), Point((), (0.5, 2), ((0.4, 0.7), None))]
    [axes] = result_of({"p": "max", "cost": "min"}, rows).plot().axes
    [bars] = axes.containers[0].lines[2]
    assert bars.get_segments()[1].ravel() == pytest.approx([2, 0.4, 2, 0.7])


def test_three_objectives_are_parallel_coordinates_with_the_best_on_top():
    result = result_of({"a": "max", "b": "min", "c": "max"}, [(1, 10, 7), (2, 30, 7), (5, 50, 7)])
    [lines] = [c for c in result.plot().axes[0].collections if c.get_label() == "front"]
    heights = [segment[:, 1].tolist() for segment in lines.get_segments()]
    assert heights == [[0, 1, 1], [0.25, 0.5, 1], [1, 0, 1]]


@pytest.mark.parametrize("width", [1, 2, 3])
def test_names_are_not_mathtext(width, tmp_path):
    names = [rf"$\bad{i}^$ 道" for i in range(width)]
    estimate = Point((), (1,) * width, ((0, 2),) * width)
    result = result_of(dict.fromkeys(names, "max"), [estimate], outer=((3,) * width,))
    with rc_context({"svg.fonttype": "none"}):
        result.plot(tmp_path / "front.svg", highlight=estimate)
    assert all(name in (tmp_path / "front.svg").read_text("utf-8") for name in names)


def test_an_empty_front_says_why():
    [axes] = result_of({"a": "max"}, [], stopped="infeasible").plot().axes
    assert axes.texts[0].get_text() == "No decision meets the constraints"


def test_an_unknown_file_type_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.png"):
        result_of({"a": "max"}, [(1,)]).plot(tmp_path / "front.json")
