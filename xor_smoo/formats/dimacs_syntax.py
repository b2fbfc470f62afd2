"""The lines of a DIMACS file and of its Max#SAT and SDIMACS dialects, before they get a meaning."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import CLAUSES, VARIABLES
from xor_smoo.formats.tokens import Exact, filled_lines, integers, quoted, suggestion, weight
from xor_smoo.model.formula import Clause, Parity

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Quantifier:
    """An `e` line, or an `r` line with the probability that each of its variables is true."""

    variables: list[int]
    probability: Exact | None
    line: int


@dataclass
class Dimacs:
    """What a file states, in its own numbering.

    `shown` and `maximised` are None if the file has no such line. `weights` maps a literal to its
    weight and the line that gives it.
    """

    path: Path
    variables: int = 0
    clauses: list[Clause] = field(default_factory=list)
    parities: list[Parity] = field(default_factory=list)
    shown: list[int] | None = None
    maximised: list[int] | None = None
    weights: dict[int, tuple[Exact, int]] = field(default_factory=dict)
    prefix: list[Quantifier] = field(default_factory=list)


def parse_dimacs(text: str, path: Path) -> Dimacs:
    """Parse the text of the file at `path`."""
    # Never above the true number of clauses, and known before any of them is stored.
    other_lines = 1 + sum(text.count(f"\n{letter}") for letter in "cer")
    CLAUSES.check(text.count(" 0\n") - other_lines, path)
    parser = _Parser(path)
    for parser.line, content in filled_lines(text):
        parser.read(content.lower())
    return parser.finish()


class _Parser:
    def __init__(self, path: Path) -> None:
        self.file = Dimacs(path)
        self.line = 0
        self.header: list[int] | None = None
        self.constraints = 0
        self.literals: list[int] = []  # of the constraint that no 0 has closed yet
        self.in_parity = False
        self.constraint_line = 0
        self.ends_with_empty_clause = False
        self.after_percent = False

    def read(self, content: str) -> None:
        if content[0] == "c":
            self._comment(content.split())
        elif self.after_percent:
            if content.split() != ["0"]:
                raise self._error("the formula goes on after the closing %; comments start with c")
        elif content[0] in "-+0123456789":
            self._constraint(content.split())
        elif content[0] == "%":
            self.after_percent = True
        elif self.literals or self.in_parity:
            raise self._error("the clause before this line does not end with 0")
        elif content[0] == "x":
            self.in_parity = True
            self._constraint(content[1:].split())
        else:
            self._statement(*content.split())

    def finish(self) -> Dimacs:
        path, line = self.file.path, self.constraint_line
        declared = self.header[1] if self.header else None
        if self.literals or self.in_parity:
            if declared != self.constraints + 1:
                cause = "the last clause does not end with 0; is the file cut short?"
                raise InputError(cause, path, line)
            self._close()
        if self.ends_with_empty_clause and declared == self.constraints - 1:
            cause = "this extra 0 is an empty clause; remove it, or count it in the p line"
            raise InputError(cause, path, line)
        if self.header is None and not self.constraints and not self.file.variables:
            raise InputError("the file has no p line and no clauses", path)
        if declared is not None and self.constraints < declared:
            message = "%s: the p line announces %d clauses, but the file has only %d"
            _log.warning(message, path, declared, self.constraints)
        return self.file

    def _statement(self, keyword: str, *words: str) -> None:
        match keyword, list(words):
            case "p", ["cnf", *sizes] if len(sizes) >= 2:
                self._header(sizes[:2])
            case "p", _:
                raise self._error("the p line must read 'p cnf VARIABLES CLAUSES'")
            case "e", variables:
                self.file.prefix.append(Quantifier(self._variables(variables), None, self.line))
            case "r", [word, *variables]:
                chance = weight(word, self.file.path, self.line)
                if chance > 1:
                    raise self._error(f"the probability {quoted(word)} is above 1")
                self.file.prefix.append(Quantifier(self._variables(variables), chance, self.line))
            case "a", _:
                raise self._error("universal quantifiers are not supported, only e and r lines")
            case "w", _:
                raise self._error("w lines are not supported; write 'c p weight LITERAL WEIGHT 0'")
            case _:
                raise self._error(f"a DIMACS line cannot start with {quoted(keyword)}")

    def _header(self, words: list[str]) -> None:
        variables, clauses = header = integers(words, self.file.path, self.line)
        if min(header) < 0:
            raise self._error("the p line has a negative number")
        if self.header not in (None, header):
            raise self._error("a second p line, which differs from the first")
        CLAUSES.check(clauses, self.file.path, self.line)
        self._reach(variables)
        self.header = header

    def _comment(self, words: list[str]) -> None:
        match words:
            case ["c", "p", "show", *listed]:
                self._show(listed)
            case ["c", "ind", *listed] if _is_list(listed):
                self._show(listed)
            case ["c", "max", *listed] if _is_list(listed):
                self.file.maximised = self.file.maximised or []
                self.file.maximised += self._variables(listed)
            case ["c", "p", "weight", literal, value, *end] if end in ([], ["0"]):
                self._weight(literal, value)
            case ["c", "p", "weight", *_]:
                raise self._error("a weight line must read 'c p weight LITERAL WEIGHT 0'")
            case ["c", "p", word, *_] if hint := suggestion(word, ("show", "weight"), cutoff=0.75):
                raise self._error(f"unknown keyword {quoted(word)} after 'c p'{hint}")

    def _show(self, words: list[str]) -> None:
        self.file.shown = self.file.shown or []
        self.file.shown += self._variables(words)

    def _weight(self, literal_word: str, value_word: str) -> None:
        (literal,) = integers([literal_word], self.file.path, self.line)
        if literal == 0:
            raise self._error("0 is not a literal, so it cannot have a weight")
        self._reach(abs(literal))
        value = weight(value_word, self.file.path, self.line)
        first, line = self.file.weights.setdefault(literal, (value, self.line))
        if first != value:
            raise self._error(f"literal {literal} has another weight on line {line}")

    def _variables(self, words: list[str]) -> list[int]:
        variables = integers(words, self.file.path, self.line)
        if variables[-1:] == [0]:
            variables.pop()
        if min(variables, default=1) < 1:
            raise self._error("list variables by their numbers, from 1, with one 0 at the end")
        self._reach(max(variables, default=0))
        return variables

    def _constraint(self, words: list[str]) -> None:
        self.constraint_line = self.line
        literals = integers(words, self.file.path, self.line)
        self._reach(max(map(abs, literals), default=0))
        for literal in literals:
            if literal:
                self.literals.append(literal)
            else:
                self._close()

    def _close(self) -> None:
        self.constraints += 1
        CLAUSES.check(self.constraints, self.file.path, self.line)
        if self.in_parity:
            uses = Counter(map(abs, self.literals))
            variables = tuple(v for v, times in uses.items() if times % 2)
            odd = sum(literal < 0 for literal in self.literals) % 2 == 0
            if variables:
                self.file.parities.append(Parity(variables, odd))
            elif odd:
                self.file.clauses.append(())
        else:
            clause = tuple(dict.fromkeys(self.literals))
            if len(set(map(abs, clause))) == len(clause):  # else it is always true
                self.file.clauses.append(clause)
        self.ends_with_empty_clause = not (self.literals or self.in_parity)
        self.literals, self.in_parity = [], False

    def _reach(self, variable: int) -> None:
        if variable > self.file.variables:
            VARIABLES.check(variable, self.file.path, self.line)
            self.file.variables = variable

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self.file.path, self.line)


def _is_list(words: list[str]) -> bool:
    """Tell `c max 1 2 0` from prose such as `c max 3 literals in a clause`."""
    if not words or not words[0].lstrip("+-")[:1].isdigit():
        return False
    return "0" in words or not any(word.isalpha() for word in words)
