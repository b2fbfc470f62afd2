import io
from fractions import Fraction

import pytest
from fronts import result_of
from rich.console import Console

from xor_smoo import Point
from xor_smoo.views.table import front_table, gamma_text, summary


def rendered(result):
    console = Console(file=io.StringIO(), width=120)
    console.print(front_table(result))
    return console.file.getvalue()


@pytest.mark.parametrize(
    ("gamma", "text"),
    [
        (1.0, "γ = 1"),
        (1 + 1e-12, "γ ≤ 1.0001"),
        (1.02, "γ ≤ 1.02"),
        (1.234501, "γ ≤ 1.2346"),
        (None, "no γ proved"),
        (float("inf"), "no γ proved"),
    ],
)
def test_gamma_is_never_rounded_down(gamma, text):
    assert gamma_text(gamma) == text


def test_no_confidence_is_claimed_without_a_gamma():
    assert "probability" not in summary(result_of({"a": "max"}, [(1,)], gamma=None))


def test_a_long_front_is_abridged_and_keeps_its_ends():
    text = rendered(result_of({"a": "max"}, [(i,) for i in range(500)]))
    assert {"d0", "d499"} <= set(text.split())
    assert "20 of 500 points" in text
    assert len(text.splitlines()) < 30


def test_names_are_neither_markup_nor_terminal_codes():
    text = rendered(result_of({"[/bold]": "max"}, [Point(("[red]x", "\x1b[2J"), (1,), (None,))]))
    assert "[/bold] (max)" in text
    assert r"[red]x \x1b[2J" in text


def test_estimates_are_marked_and_any_size_is_shown():
    point = Point((), (10**5000, Fraction(1, 10**400)), ((10**4999, 10**5001), None))
    text = rendered(result_of({"n": "max", "p": "max"}, [point]))
    assert "≈1e+5000 [1e+4999, 1e+5001]" in text
    assert "1e-400" in text
