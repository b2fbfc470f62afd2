import gzip
from pathlib import Path

import pytest

from xor_smoo.formats import limits

LINEAR = "[[objective]]\nname = 'a'\nminimize = "
OVER_A_LIMIT = {
    "p line variables": ("p cnf 999999999999 1\n1 0", "variables"),
    "p line clauses": ("p cnf 1 999999999999\n1 0", "clauses"),
    "literal": ("-999999999999 0", "variables"),
    "shown": ("c p show 999999999999 0", "variables"),
    "weighted literal": ("c p weight 999999999999 1 0", "variables"),
    "quantified": ("e 999999999999 0", "variables"),
    "exponent": ("c p weight 1 1e999999999 0", "digits"),
    "negative exponent": ("c p weight 1 1e-999999999 0", "digits"),
    "long exponent": (f"c p weight 1 1e{'9' * 5000} 0", "digits"),
    "long denominator": (f"r 1/{'9' * 5000} 1 0", "digits"),
    "UAI variables": ("MARKOV 999999999999 2", "variables"),
    "UAI states": ("MARKOV 1 999999999999 0", "states"),
    "UAI states in all": ("MARKOV 100 " + "65535 " * 100 + "0", "table entries"),
    "UAI factors": ("MARKOV 1 2 999999999999", "table entries"),
    "UAI table": (f"MARKOV 60 {'2 ' * 60} 1 60 {' '.join(map(str, range(60)))}", "table entries"),
    "decisions": (f"decisions = 999999999999\n{LINEAR}[1]", "decisions"),
    "coefficient": (f"decisions = 1\n{LINEAR}[1e999999999]", "digits"),
    "hexadecimal": (f"decisions = 1\n{LINEAR}[0x{'f' * 5000}]", "digits"),
}


@pytest.mark.parametrize("case", OVER_A_LIMIT)
def test_small_file_that_asks_for_too_much(write, refused_cheaply, case):
    text, what = OVER_A_LIMIT[case]
    refused_cheaply(write("input", text), what)


def test_gzip_bomb(write, refused_cheaply):
    refused_cheaply(write("bomb.gz", gzip.compress(b"\n" * 2**20) * 1000), "bytes")


def test_huge_file(write, refused_cheaply):
    path = write("huge", "")
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    refused_cheaply(path, "bytes")


def test_too_many_clauses_are_refused_before_any_is_stored(write, refused_cheaply):
    path = write("many", b"1 0\n" * (limits.CLAUSES.most + 10))
    refused_cheaply(path, "clauses", megabytes=100)


def test_the_manual_states_each_limit():
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    stated = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert stated
    assert [limit for limit in stated if f"| {limit.most:,} " not in manual] == []
