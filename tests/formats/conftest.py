import bz2
import codecs
import gzip
import lzma
import math
import tracemalloc
from dataclasses import replace
from itertools import product

import pytest
from pycryptosat import Solver

from xor_smoo.errors import TooLargeError
from xor_smoo.formats.problem_file import read_problem
from xor_smoo.model.formula import is_true

SAVED_AS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf16-unmarked": lambda text: text.encode("utf-16-le"),
    "utf32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank-lines": lambda text: ("\n" + text.replace("\n", " \n\n  ")).encode(),
    "no-final-newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "lzma": lambda text: lzma.compress(text.encode(), lzma.FORMAT_ALONE, preset=0),
    "gzip-utf16-crlf": lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16")),
}


@pytest.fixture(params=SAVED_AS)
def saved(request):
    """Each way of turning a text into bytes that must not change what is read."""
    return SAVED_AS[request.param]


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def read(write):
    """Read a problem from a text, under a name that does not give its kind away."""
    return lambda content, name="input": read_problem(write(name, content))


def weight_of(count, model):
    return math.prod(
        sum(w for cube, w in factor.entries() if all(is_true(lit, model) for lit in cube))
        for factor in count.factors
    )


def terms_of(count):
    for literal, reward in count.rewards:
        formula = replace(count.formula, clauses=(*count.formula.clauses, (literal,)))
        yield replace(count, formula=formula, rewards=()), reward


@pytest.fixture(scope="session")
def enumerated():
    """The value of a count at a decision, by trying every assignment."""

    def value(count, decision=()):
        if count.rewards:
            return sum(reward * value(term, decision) for term, reward in terms_of(count))
        formula, models = count.formula, {}
        for rest in product((0, 1), repeat=formula.variables - formula.decisions):
            assignment = (*decision, *rest)
            if formula.holds(assignment):
                models[tuple(assignment[v - 1] for v in formula.counted)] = assignment
        return sum(weight_of(count, model) for model in models.values())

    return value


@pytest.fixture(scope="session")
def counted_by_sat():
    """The same, for a formula with no rows and few models, which a SAT solver lists."""

    def value(count, decision=()):
        if count.rewards:
            return sum(reward * value(term, decision) for term, reward in terms_of(count))
        formula, solver, total = count.formula, Solver(), 0
        solver.add_clause([formula.variables, -formula.variables])
        solver.add_clauses(formula.clauses)
        solver.add_clauses([[v if bit else -v] for v, bit in enumerate(decision, start=1)])
        for parity in formula.parities:
            solver.add_xor_clause(parity.variables, parity.odd)
        while model := solver.solve()[1]:
            total += weight_of(count, model[1:])
            solver.add_clause([-v if model[v] else v for v in formula.counted])
        return total

    return value


@pytest.fixture(scope="session")
def refused_cheaply():
    """Check that a file is refused for a limit, with at most `megabytes` allocated."""

    def check(path, what, megabytes=8):
        tracemalloc.start()
        try:
            with pytest.raises(TooLargeError, match=f"{path.name}.*over the limit .*{what}"):
                read_problem(path)
            assert tracemalloc.get_traced_memory()[1] < megabytes * 2**20
        finally:
            tracemalloc.stop()

    return check
