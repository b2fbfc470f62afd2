"""An unweighted formula for a count, quick to hash but only roughly right in its values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from xor_smoo.encoding.cnf import at_most
from xor_smoo.encoding.embedding import Embedding, embed_factors
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.methods.progressive.polarity import one_sided
from xor_smoo.model.factor import Digit
from xor_smoo.model.formula import Clause, Formula
from xor_smoo.model.objectives import Count
from xor_smoo.structure.distribution import Conditional, Distribution, factorised

_TOLERANCE = 0.25  # on each probability; a tighter one takes more bits to hash
_MOST_GROWTH = 8  # of the tables, when a Markov network is turned into conditionals


def embed_roughly(count: Count) -> Embedding:
    """Embed a count, leaving out the variables and clauses that cannot matter."""
    count = with_selector(count)
    distribution = factorised(count, []) if count.factors else None
    room = _MOST_GROWTH * (
        sum(len(factor.table) for factor in count.factors) + len(count.formula.counted)
    )
    if distribution is None or sum(step.chances.size for step in distribution.conditionals) > room:
        embedding = embed_factors(count, _TOLERANCE)
    else:
        embedding = _drawn(count.formula, distribution)
    formula = _compact(one_sided(embedding.formula))
    return replace(
        embedding,
        formula=formula,
        unit=embedding.unit * 2 ** (embedding.levels - len(formula.counted)),
    )


def _drawn(formula: Formula, distribution: Distribution) -> Embedding:
    """Count bits z for each random variable, which is true if z is below its scaled probability.

    Every assignment of the bits is then a scenario, all equally likely. Were the variable counted
    as well, most would be none, and a solver would spend its time looking for one that is.
    """
    needed = {v for scope in formula.scopes() for v in scope}
    top, counted, clauses = formula.variables, [], list(formula.clauses)
    for conditional in reversed(distribution.conditionals):
        if conditional.variable not in needed:
            continue
        needed.update(conditional.parents)
        chances = [
            Fraction(true) if true < 0.5 else 1 - Fraction(false)
            for false, true in conditional.chances
        ]
        if chances == [Fraction(1, 2)]:
            counted.append(conditional.variable)
            continue
        bits = range(top + 1, top + 1 + _bits(chances))
        top += len(bits)
        counted += bits
        clauses += _comparisons(conditional, chances, bits)
    drawn = replace(formula, variables=top, counted=tuple(counted), clauses=tuple(clauses))
    return Embedding(drawn, unit=distribution.scale / 2 ** len(counted))


def _bits(chances: Sequence[Fraction]) -> int:
    """Return the fewest bits that round each chance, and its complement, closely enough."""
    rarer, bits = [min(chance, 1 - chance) for chance in chances], 0
    while any(abs(round(p * 2**bits) - p * 2**bits) > _TOLERANCE * p * 2**bits for p in rarer):
        bits += 1
    return bits


def _comparisons(
    conditional: Conditional, chances: Sequence[Fraction], bits: Sequence[int]
) -> Iterator[Clause]:
    parents, v, states = Digit(conditional.parents[::-1]), conditional.variable, 2 ** len(bits)
    for state, chance in enumerate(chances):
        unless, true = tuple(-literal for literal in parents.cube(state)), round(chance * states)
        yield from ((*unless, -v, *clause) for clause in at_most(bits, true - 1))
        yield from ((*unless, v, *c) for c in at_most([-z for z in bits], states - true - 1))


def _compact(formula: Formula) -> Formula:
    """Drop the variables that are in no constraint."""
    used = {v for scope in formula.scopes() for v in scope}.union(range(formula.decisions + 1))
    names = {v: number for number, v in enumerate(sorted(used))}
    return replace(formula, counted=tuple(v for v in formula.counted if v in used)).renamed(
        lambda literal: names[abs(literal)] * (1 if literal > 0 else -1),
        formula.decisions,
        len(names) - 1,
    )
