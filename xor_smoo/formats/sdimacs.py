"""Exist-random-exist stochastic satisfiability, restated as weighted Max#SAT."""

from dataclasses import replace
from itertools import chain

from xor_smoo.errors import InputError
from xor_smoo.formats.dimacs_statements import Dimacs
from xor_smoo.formats.tokens import Exact


def without_prefix(file: Dimacs) -> Dimacs:
    """Maximise over the outer existential variables, and count the random ones by weight."""
    if file.lists or file.weights:
        cause = "e and r lines cannot be mixed with 'c max', 'c ind', 'c p show' or 'c p weight'"
        raise InputError(cause, file.path, file.prefix[0].line)
    outer: list[int] = []
    random: list[int] = []
    inner: list[int] = []
    weights: dict[int, tuple[Exact, int]] = {}
    for quantifier in file.prefix:
        if quantifier.probability is None:
            (inner if random else outer).extend(quantifier.variables)
        elif inner and quantifier.variables:
            cause = "an r line after the inner e line; only the prefix e, r, e is supported"
            raise InputError(cause, file.path, quantifier.line)
        else:
            random += quantifier.variables
            weights |= dict.fromkeys(
                quantifier.variables, (quantifier.probability, quantifier.line)
            )
    _require_one_quantifier_each(file)
    lists = {"c max": outer, "c p show": random}
    return replace(file, task=None, lists=lists, weights=weights, prefix=[])


def _require_one_quantifier_each(file: Dimacs) -> None:
    """A free variable could be a decision or an inner one, and the optimum depends on which."""
    lines: dict[int, int] = {}
    for quantifier in file.prefix:
        for v in quantifier.variables:
            if lines.setdefault(v, quantifier.line) != quantifier.line:
                cause = f"variable {v} is already quantified on line {lines[v]}"
                raise InputError(cause, file.path, quantifier.line)
    scopes = chain(file.clauses, (parity.variables for parity in file.parities))
    for v in map(abs, chain.from_iterable(scopes)):
        if v not in lines:
            raise InputError(
                f"variable {v} has no quantifier; add it to an e line before the r lines if it "
                "is a decision, or after them if it may depend on the random variables",
                file.path,
                file.prefix[0].line,
            )
