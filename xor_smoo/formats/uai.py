"""UAI graphical models, BAYES or MARKOV, and their evidence files."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import STATES, TABLE_ENTRIES, VARIABLES
from xor_smoo.formats.text import read_text
from xor_smoo.formats.tokens import Exact, filled_lines, integers, quoted, weight
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Clause, Formula
from xor_smoo.model.objectives import Count

_log = logging.getLogger(__name__)

_WORD = re.compile(r"\S+")
_ONE_SAMPLE = "a file with several samples is not supported"


@dataclass(frozen=True)
class Uai:
    """What a model file states. `sizes` has the number of states of each variable, from 0."""

    sizes: tuple[int, ...]
    scopes: tuple[tuple[int, ...], ...]
    tables: tuple[tuple[Exact, ...], ...]

    def state(self, event: Sequence[int]) -> tuple[int, int]:
        """Check a (variable, state) pair. A lone literal ±n is state 1 or 0 of variable n - 1."""
        variable, state = event if len(event) == 2 else (abs(event[0]) - 1, int(event[0] > 0))
        if not 0 <= variable < len(self.sizes):
            raise InputError(_no_such_variable(variable, self.sizes))
        size = self.sizes[variable]
        if len(event) == 1 and size != 2:
            cause = f"literal {event[0]} is of variable {variable}, which has {size} states"
            raise InputError(f"{cause}; write [variable, state, reward]")
        if not 0 <= state < size:
            raise InputError(f"variable {variable} has states 0 to {size - 1}, not {state}")
        return variable, state


def parse_uai(text: str, path: Path) -> Uai:
    """Parse the text of the model file at `path`."""
    words = _Words(text, path)
    kind = words.take("BAYES or MARKOV")
    if kind.upper() not in ("BAYES", "MARKOV"):
        raise words.error(f"a UAI file starts with BAYES or MARKOV, not {quoted(kind)}")
    sizes = _read_sizes(words)
    scopes = _read_scopes(words, sizes)
    tables = tuple(_read_table(words, entries) for _, entries in scopes)
    if (extra := next(words.rest, None)) is not None:
        raise words.error(f"{quoted(extra)} follows the last table")
    return Uai(sizes, tuple(scope for scope, _ in scopes), tables)


def sibling_evidence(path: Path) -> Path | None:
    """Find the evidence file that goes with a model by its name."""
    model = path.name.removesuffix(".gz")
    names = (f"{model}.evid", f"{model}.evid.gz", f"{path.name}.evid", f"{Path(model).stem}.evid")
    return next(filter(Path.is_file, map(path.with_name, names)), None)


def read_evidence(path: Path, model: Uai) -> dict[int, int]:
    """Read the observed state of each observed variable.

    The file holds the number of observations and then their pairs. In the older layout the number
    of samples, which must be 1, comes first; that makes the number of words even.
    """
    words = _Words(read_text(path), path)
    numbers = []
    for word in words.rest:
        numbers.append((integers([word], path, words.line)[0], words.line))
        if len(numbers) > 2 * len(model.sizes) + 2:
            raise words.error(f"more observations than the model has variables; {_ONE_SAMPLE}")
    if len(numbers) % 2 == 0 and numbers and numbers[0][0] == 1:
        del numbers[0]
    (announced, line), *pairs = numbers or [(0, 1)]
    if announced == 0:
        if pairs:
            _log.warning("%s: it announces 0 observations, so the rest of it is ignored", path)
        return {}
    if len(pairs) != 2 * announced:
        cause = f"{announced} observations need {2 * announced} numbers, but {len(pairs)} follow"
        raise InputError(f"{cause}; {_ONE_SAMPLE}", path, line)
    evidence: dict[int, int] = {}
    for (variable, line), (state, _) in zip(pairs[::2], pairs[1::2], strict=True):
        if not 0 <= variable < len(model.sizes):
            raise InputError(_no_such_variable(variable, model.sizes), path, line)
        if not 0 <= state < model.sizes[variable]:
            last = model.sizes[variable] - 1
            raise InputError(f"variable {variable} has states 0 to {last}, not {state}", path, line)
        if variable in evidence:
            raise InputError(f"variable {variable} is observed twice", path, line)
        evidence[variable] = state
    return evidence


def uai_count(
    name: str,
    model: Uai,
    evidence: Mapping[int, int],
    decisions: int,
    tied: Mapping[int, int],
    rewards: Sequence[tuple[int, int, Exact]] = (),
) -> Count:
    """Build the partition function, given the evidence, as a function of the decisions.

    `tied` maps each UAI variable that is a decision to that decision's number, from 1.
    `rewards` holds (variable, state, reward) triples.
    """
    for variable in tied:
        if not 0 <= variable < len(model.sizes):
            raise InputError(f"a decision is tied, but {_no_such_variable(variable, model.sizes)}")
        if (size := model.sizes[variable]) != 2:
            raise InputError(f"UAI variable {variable} is a decision, but has {size} states, not 2")
    digits, last = [], decisions
    for variable, size in enumerate(model.sizes):
        if variable in tied:
            digits.append(Digit((tied[variable],)))
        else:
            digits.append(Digit(tuple(range(last + 1, last + 1 + _bits(size))), size))
            last += _bits(size)
    factors = [
        Factor(tuple(digits[v] for v in scope if digits[v].bits), table)
        for scope, table in zip(model.scopes, model.tables, strict=True)
    ]
    # Only a factor rules out the bit patterns that name no state, so each such digit needs one.
    weighed = {v for scope in model.scopes for v in scope}
    factors += [
        Factor((digit,), (1,) * digit.size)
        for v, digit in enumerate(digits)
        if v not in weighed and digit.size != 2 ** len(digit.bits)
    ]
    clauses: list[Clause] = [(lit,) for v, s in evidence.items() for lit in digits[v].cube(s)]
    counted, terms = tuple(range(decisions + 1, last + 1)), []
    for variable, state, reward in rewards:
        cube = digits[variable].cube(state)
        if len(cube) != 1:
            last += 1
            clauses += [(last, *(-lit for lit in cube)), *((-last, lit) for lit in cube)]
        terms.append((cube[0] if len(cube) == 1 else last, reward))
    formula = Formula(decisions, last, counted, tuple(clauses))
    return Count(name, formula, tuple(factors), rewards=tuple(terms))


class _Words:
    """The words of a file in order, and the line of the latest. `#` starts a comment."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.line = 1
        self.rest = self._scan(text)

    def _scan(self, text: str) -> Iterator[str]:
        for self.line, content in filled_lines(text):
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


def _read_sizes(words: _Words) -> tuple[int, ...]:
    variables = words.whole("the number of variables")
    VARIABLES.check(variables, words.path, words.line)
    sizes, bits, states = [], 0, 0
    for _ in range(variables):
        size = words.whole("a variable's number of states", least=1)
        bits, states = bits + _bits(size), states + size
        STATES.check(size, words.path, words.line)
        VARIABLES.check(bits, words.path, words.line)
        TABLE_ENTRIES.check(states, words.path, words.line)
        sizes.append(size)
    return tuple(sizes)


def _read_scopes(words: _Words, sizes: tuple[int, ...]) -> list[tuple[tuple[int, ...], int]]:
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
                raise words.error(_no_such_variable(variable, sizes))
            if variable in scope:
                raise words.error(f"a factor lists variable {variable} twice")
            scope[variable] = None
            entries *= sizes[variable]
            TABLE_ENTRIES.check(total + entries, words.path, words.line)
        total += entries
        scopes.append((tuple(scope), entries))
    return scopes


def _read_table(words: _Words, entries: int) -> tuple[Exact, ...]:
    announced = words.whole("the size of a table")
    if announced != entries:
        raise words.error(f"this table's variables have {entries} joint states, not {announced}")
    return tuple(weight(words.take("a weight"), words.path, words.line) for _ in range(entries))


def _bits(size: int) -> int:
    return (size - 1).bit_length()


def _no_such_variable(variable: int, sizes: tuple[int, ...]) -> str:
    return f"the model has no variable {variable}: its {len(sizes)} variables are numbered from 0"
