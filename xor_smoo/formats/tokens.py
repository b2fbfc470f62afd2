"""Lines, words and exact numbers: the pieces that the text formats share."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import DIGITS

Exact = int | Fraction

_FILLED_LINE = re.compile(r"\S.*")
_NUMBER = re.compile(r"[+-]?(?:\d+/\d+|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE](?P<exponent>[+-]?\d+))?)")
_QUOTED_LENGTH = 40


def filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, without its indent, after its number."""
    number, position = 1, 0
    for match in _FILLED_LINE.finditer(text):
        number += text.count("\n", position, match.start())
        position = match.end()
        yield number, match[0]


def integers(words: list[str], path: Path, line: int | None) -> list[int]:
    """Read whole numbers. Unlike `int`, this refuses underscores."""
    try:
        if "_" not in "".join(words):
            return list(map(int, words))
    except ValueError:
        pass
    word = next(w for w in words if len(w) > DIGITS.most or not re.fullmatch(r"[+-]?\d+", w))
    raise InputError(f"expected a whole number, found {quoted(word)}", path, line)


def exact_number(word: str, path: Path, line: int | None) -> Exact:
    """Read 3, 0.25, 1.2e+3 or 1/3 without rounding."""
    match = _NUMBER.fullmatch(word)
    if match is None:
        hint = "; write decimals with a point, and no commas" if "," in word else ""
        raise InputError(f"expected a number, found {quoted(word)}{hint}", path, line)
    DIGITS.check(max(map(len, word.split("/"))), path, line)
    DIGITS.check(abs(int(match["exponent"] or 0)), path, line)
    try:
        number = Fraction(word)
    except ZeroDivisionError:
        raise InputError(f"{quoted(word)} divides by zero", path, line) from None
    return number.numerator if number.denominator == 1 else number


def weight(word: str, path: Path, line: int | None) -> Exact:
    """Read a number that may not be negative."""
    number = exact_number(word, path, line)
    if number < 0:
        raise InputError(f"negative weights are not supported, found {quoted(word)}", path, line)
    return number


def quoted(word: str) -> str:
    """Quote a piece of a file, cut to fit a one-line message."""
    return repr(word if len(word) <= _QUOTED_LENGTH else word[:_QUOTED_LENGTH] + "...")


def suggestion(word: str, known: Iterable[str], *, cutoff: float = 0.6) -> str:
    """Return the end of a message that proposes the nearest known word, or "" if none is near."""
    close = get_close_matches(word[:_QUOTED_LENGTH], list(known), n=1, cutoff=cutoff)
    return f"; did you mean {close[0]!r}?" if close else ""
