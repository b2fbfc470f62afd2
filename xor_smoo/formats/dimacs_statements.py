"""The lines of a DIMACS file other than its clauses, in the dialects of the model counters.

Most of them hide in comments. One that would change the count is read or refused, never skipped.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import CLAUSES, DIGITS, VARIABLES
from xor_smoo.formats.tokens import Exact, exact_number, integers, quoted, suggestion, weight
from xor_smoo.model.formula import Clause, Parity

MAXSAT = "this is a MaxSAT file, which weighs clauses; a count needs weights on literals"

_HEADERS = ("cnf", "wcnf", "pcnf", "pwcnf", "wpcnf")
_TASKS = ("mc", "wmc", "pmc", "pwmc", "wpmc")
_MULTIPLY = ("multiply", "mutiply")  # as Arjun has spelt it
_POWER_OF_TWO = re.compile(r"2(?:\*\*|\^)(\d{1,9})")
_MISPLACED = re.compile(r"c(?:p|ind|max|r)|c (?:show|weight|proj\w*|min|exists?)")


@dataclass(frozen=True, slots=True)
class Quantifier:
    """An `e` line, or an `r` line with the probability that each of its variables is true."""

    variables: list[int]
    probability: Exact | None
    line: int


@dataclass
class Dimacs:
    """What a file states, in its own numbering.

    `lists` has the variables after each keyword such as "c p show", and `lines` the line on which
    each keyword first stands. `weights` maps a literal to its weight and the line that gives it.
    """

    path: Path
    variables: int = 0
    dialect: str = "cnf"
    task: str | None = None
    clauses: list[Clause] = field(default_factory=list)
    parities: list[Parity] = field(default_factory=list)
    lists: dict[str, list[int]] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    weights: dict[int, tuple[Exact, int]] = field(default_factory=dict)
    multiplier: Exact = 1
    prefix: list[Quantifier] = field(default_factory=list)

    @property
    def maximised(self) -> list[int] | None:
        """The decisions, if the file names them."""
        return self.lists.get("c max")

    def error(self, cause: str, keyword: str) -> InputError:
        return InputError(cause, self.path, self.lines[keyword])


class Statements:
    """Reads such lines, in lower case, into `file`. The caller keeps `line` up to date."""

    def __init__(self, path: Path) -> None:
        self.file = Dimacs(path)
        self.line = 0
        self.header: list[int] | None = None

    def statement(self, words: list[str]) -> None:
        match words:
            case ["p", "wcnf", _, _, _] | ["h", *_]:
                raise self.error(MAXSAT)
            case ["p", dialect, variables, clauses, *_] if dialect in _HEADERS:
                self._header(dialect, variables, clauses)
            case ["p", *_]:
                raise self.error("the p line must read 'p cnf VARIABLES CLAUSES'")
            case ["vp", *listed]:
                self._list("vp", listed)
            case ["w", literal, value, *end] if end in ([], ["0"]):
                self._w_line(literal, value)
            case ["w", *_]:
                raise self.error("a w line must read 'w LITERAL WEIGHT 0'")
            case ["e", *listed]:
                self.file.prefix.append(Quantifier(self._variables(listed), None, self.line))
            case ["r", word, *listed]:
                if (chance := weight(word, self.file.path, self.line)) > 1:
                    raise self.error(f"the probability {quoted(word)} is above 1")
                self.file.prefix.append(Quantifier(self._variables(listed), chance, self.line))
            case ["a", *_]:
                raise self.error("universal quantifiers are not supported, only e and r lines")
            case _:
                raise self.error(f"a DIMACS line cannot start with {quoted(words[0])}")

    def comment(self, words: list[str]) -> None:
        match words:
            case ["c", "p", "show" | "optshow", *listed]:
                self._list(f"c p {words[2]}", listed)
            case ["c", "ind" | "max", *listed] if _is_list(listed):
                self._list(f"c {words[1]}", listed)
            case ["c", "p", "weight", literal, value, *end] if end in ([], ["0"]):
                self._weigh("c p weight", self._literal(literal), value)
            case ["c", "p", "weight", *_]:
                raise self.error("a weight line must read 'c p weight LITERAL WEIGHT 0', in reals")
            case ["c", "weights", *values] if _is_list(values):
                self._weight_pairs(values)
            case ["c", "must", verb, "by", *number] if verb in _MULTIPLY:
                self._multiplier(number)
            case ["c", "t", task, *_] if task in _TASKS:
                self.file.task, self.file.lines["c t"] = task, self.line
            case ["c", "t", task, *_] if task.startswith("amc"):
                raise self.error(f"algebraic counting ('c t {task[:20]}') is not supported")
            case ["c", "p", "cnf" | "wcnf" | "pcnf" | "no-touch", *_]:
                pass
            case ["c", "p", word, *rest]:
                hint = suggestion(word, ("show", "weight"), cutoff=0.75)
                listing = rest[-1:] == ["0"] or (len(rest) > 1 and all(map(_is_number, rest)))
                if hint or (word[0].isalpha() and listing):
                    raise self.error(f"unknown keyword {quoted(word)} after 'c p'{hint}")
            case [first, second, *rest, "0"] if all(map(_is_number, rest)):
                keyword = f"c {second}" if first == "c" else first
                if _MISPLACED.fullmatch(keyword) and (rest or first != "c"):
                    cause = f"{quoted(keyword)} lines are not supported"
                    raise self.error(f"{cause}; use 'c p show', 'c p weight' or 'c max'")

    def reach(self, variable: int) -> None:
        if variable > self.file.variables:
            VARIABLES.check(variable, self.file.path, self.line)
            self.file.variables = variable

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file.path, self.line)

    def _header(self, dialect: str, *words: str) -> None:
        variables, clauses = header = integers(list(words), self.file.path, self.line)
        if min(header) < 0:
            raise self.error("the p line has a negative number")
        if self.header not in (None, header):
            raise self.error("a second p line, which differs from the first")
        CLAUSES.check(clauses, self.file.path, self.line)
        self.reach(variables)
        self.header, self.file.dialect, self.file.lines["p"] = header, dialect, self.line

    def _list(self, keyword: str, words: list[str]) -> None:
        self.file.lines.setdefault(keyword, self.line)
        self.file.lists.setdefault(keyword, []).extend(self._variables(words))

    def _variables(self, words: list[str]) -> list[int]:
        variables = integers(words, self.file.path, self.line)
        if variables[-1:] == [0]:
            variables.pop()
        if min(variables, default=1) < 1:
            raise self.error("list variables by their numbers, from 1, with one 0 at the end")
        self.reach(max(variables, default=0))
        return variables

    def _literal(self, word: str) -> int:
        (literal,) = integers([word], self.file.path, self.line)
        if literal == 0:
            raise self.error("0 is not a literal, so it cannot have a weight")
        return literal

    def _weigh(self, keyword: str, literal: int, word: str) -> None:
        self.reach(abs(literal))
        self.file.lines.setdefault(keyword, self.line)
        value = weight(word, self.file.path, self.line)
        first, line = self.file.weights.setdefault(literal, (value, self.line))
        if first != value:
            raise self.error(f"literal {literal} has another weight on line {line}")

    def _w_line(self, literal_word: str, word: str) -> None:
        """Cachet gives a variable the weight -1 to say that it has none."""
        literal = self._literal(literal_word)
        cachet = literal > 0 and "w" not in self.file.dialect
        if cachet and exact_number(word, self.file.path, self.line) == -1:
            self._list("w -1", [literal_word])
        else:
            self._weigh("w", literal, word)

    def _weight_pairs(self, words: list[str]) -> None:
        """Read PySDD's and miniC2D's line: variable 1 true, variable 1 false, and so on."""
        if len(words) % 2 or (self.header and len(words) > 2 * self.header[0]):
            raise self.error(f"'c weights' needs two numbers a variable, but has {len(words)}")
        for place, word in enumerate(words):
            self._weigh("c weights", (place // 2 + 1) * (-1) ** place, word)

    def _multiplier(self, words: list[str]) -> None:
        """Read the factor that Arjun took out of the formula."""
        if not words or words[1:] not in ([], ["0"]):
            raise self.error("this line must read 'c MUST MULTIPLY BY NUMBER 0'")
        if self.file.lines.setdefault("c must", self.line) != self.line:
            raise self.error("a second 'c MUST MULTIPLY BY' line; give their product on one")
        if power := _POWER_OF_TWO.fullmatch(words[0]):
            DIGITS.check(int(power[1]) * 3 // 10, self.file.path, self.line)
            self.file.multiplier = 2 ** int(power[1])
        else:
            self.file.multiplier = weight(words[0], self.file.path, self.line)


def _is_number(word: str) -> bool:
    return word.lstrip("+-.")[:1].isdigit()


def _is_list(words: list[str]) -> bool:
    """Tell `c max 1 2 0` from prose such as `c max 3 literals in a clause`."""
    if not words or not _is_number(words[0]):
        return False
    return "0" in words or not any(word.isalpha() for word in words)
