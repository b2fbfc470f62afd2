"""What a UAI model file states, BAYES or MARKOV."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import STATES, TABLE_ENTRIES, VARIABLES
from xor_smoo.formats.tokens import Exact, filled_lines, integers, quoted, weight

COMMENT_LINE = re.compile(r"#|[cC](?:\s|$)")

_WORD = re.compile(r"\S+")


@dataclass(frozen=True)
class Uai:
    """What a model file states. `sizes` has the number of states of each variable, from 0."""

    path: Path
    bayesian: bool
    sizes: tuple[int, ...]
    scopes: tuple[tuple[int, ...], ...]
    tables: tuple[tuple[Exact, ...], ...]

    def state(self, event: Sequence[int]) -> tuple[int, int]:
        """Check a (variable, state) pair. A lone literal ±n is state 1 or 0 of variable n - 1."""
        variable, state = event if len(event) == 2 else (abs(event[0]) - 1, int(event[0] > 0))
        if not 0 <= variable < len(self.sizes):
            raise InputError(no_such_variable(variable, self.sizes))
        size = self.sizes[variable]
        if len(event) == 1 and size != 2:
            cause = f"literal {event[0]} is of variable {variable}, which has {size} states"
            raise InputError(f"{cause}; write [variable, state, reward]")
        if not 0 <= state < size:
            raise InputError(f"variable {variable} has states 0 to {size - 1}, not {state}")
        return variable, state


def parse_uai(text: str, path: Path) -> Uai:
    """Parse the text of the model file at `path`."""
    words = Words(text, path)
    kind = words.take("BAYES or MARKOV")
    if kind.upper() not in ("BAYES", "MARKOV"):
        raise words.error(f"a UAI file starts with BAYES or MARKOV, not {quoted(kind)}")
    sizes = _read_sizes(words)
    scopes = _read_scopes(words, sizes)
    tables = tuple(_read_table(words, entries) for _, entries in scopes)
    if (extra := next(words.rest, None)) is not None:
        raise words.error(f"{quoted(extra)} follows the last table")
    return Uai(path, kind.upper() == "BAYES", sizes, tuple(scope for scope, _ in scopes), tables)


class Words:
    """The words of a file in order, and the line of the latest. Comments are left out."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.line = 1
        self.rest = self._scan(text)

    def _scan(self, text: str) -> Iterator[str]:
        for self.line, content in filled_lines(text):
            if not COMMENT_LINE.match(content):
                for match in _WORD.finditer(content.partition("#")[0]):
                    yield match[0]

    def take(self, what: str) -> str:
        word = next(self.rest, None)
        if word is None:
            raise self.error(f"the file ends where {what} should follow")
        return word

    def whole(self, what: str, least: int = 0) -> int:
        (number,) = integers([self.take(what)], self.path, self.line)
        if number < least:
            raise self.error(f"{what} must be at least {least}, not {number}")
        return number

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)


def _read_sizes(words: Words) -> tuple[int, ...]:
    variables = words.whole("the number of variables")
    VARIABLES.check(variables, words.path, words.line)
    sizes, bits, states = [], 0, 0
    for _ in range(variables):
        size = words.whole("a variable's number of states", least=1)
        bits, states = bits + bits_for(size), states + size
        STATES.check(size, words.path, words.line)
        VARIABLES.check(bits, words.path, words.line)
        TABLE_ENTRIES.check(states, words.path, words.line)
        sizes.append(size)
    return tuple(sizes)


def _read_scopes(words: Words, sizes: tuple[int, ...]) -> list[tuple[tuple[int, ...], int]]:
    """Read each factor's variables, and work out how many entries its table has."""
    factors = words.whole("the number of factors")
    TABLE_ENTRIES.check(factors, words.path, words.line)
    scopes, total = [], 0
    for _ in range(factors):
        scope: dict[int, None] = {}
        entries = 1
        for _ in range(words.whole("a factor's number of variables")):
            variable = words.whole("a factor's variable")
            if variable >= len(sizes):
                raise words.error(no_such_variable(variable, sizes))
            if variable in scope:
                raise words.error(f"a factor lists variable {variable} twice")
            scope[variable] = None
            entries *= sizes[variable]
            TABLE_ENTRIES.check(total + entries, words.path, words.line)
        total += entries
        scopes.append((tuple(scope), entries))
    return scopes


def _read_table(words: Words, entries: int) -> tuple[Exact, ...]:
    announced = words.whole("the size of a table")
    if announced != entries:
        raise words.error(f"this table's variables have {entries} joint states, not {announced}")
    return tuple(weight(words.take("a weight"), words.path, words.line) for _ in range(entries))


def bits_for(size: int) -> int:
    return (size - 1).bit_length()


def no_such_variable(variable: int, sizes: tuple[int, ...]) -> str:
    return f"the model has no variable {variable}: its {len(sizes)} variables are numbered from 0"
