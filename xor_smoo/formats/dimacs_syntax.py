"""The lines of a DIMACS file, in any of its dialects, before they get a meaning."""

import logging
from collections import Counter
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.dimacs_statements import Dimacs, Statements
from xor_smoo.formats.limits import CLAUSES
from xor_smoo.formats.tokens import filled_lines, integers
from xor_smoo.model.formula import Parity

_log = logging.getLogger(__name__)


def parse_dimacs(text: str, path: Path) -> Dimacs:
    """Parse the text of the file at `path`."""
    # Never above the true number of clauses, and known before any of them is stored.
    other_lines = 1 + sum(text.count(f"\n{letter}") for letter in "cerw")
    CLAUSES.check(text.count(" 0\n") - other_lines, path)
    parser = _Parser(path)
    for parser.line, content in filled_lines(text):
        parser.read(content.lower())
    return parser.finish()


class _Parser(Statements):
    """Adds the clauses and XORs, which may span lines or share one."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.constraints = 0
        self.literals: list[int] = []  # of the constraint that no 0 has closed yet
        self.in_parity = False
        self.constraint_line = 0
        self.ends_with_empty_clause = False
        self.after_percent = False

    def read(self, content: str) -> None:
        if content[0] == "c":
            self.comment(content.split())
        elif self.after_percent:
            if content.split() != ["0"]:
                raise self.error("the formula goes on after the closing %; comments start with c")
        elif content[0] in "-+0123456789":
            self._constraint(content.split())
        elif content[0] == "%":
            self.after_percent = True
        elif self.literals or self.in_parity:
            raise self.error("the clause before this line does not end with 0")
        elif content[0] == "x":
            self.in_parity = True
            self._constraint(content[1:].split())
        else:
            self.statement(content.split())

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

    def _constraint(self, words: list[str]) -> None:
        self.constraint_line = self.line
        literals = integers(words, self.file.path, self.line)
        self.reach(max(map(abs, literals), default=0))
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
