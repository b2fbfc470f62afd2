import math
from fractions import Fraction
from itertools import product
from random import Random

import pytest
import truth
from pysat.solvers import Minisat22
from scipy.stats import binomtest

from xor_smoo.counting.diagram import compile_diagram
from xor_smoo.encoding.carries import with_carries
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.embedding import embed_factors, embed_range, weight_range
from xor_smoo.encoding.hashing import implied_parities, random_parities, reduce
from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy


def models(formula, decision):
    return compile_diagram(Count("models", formula)).count(decision, Accuracy()).value


def test_clauses_allow_exactly_the_assignments_of_the_rows_and_parities():
    for seed in range(150):
        rng = Random(seed)
        formula = truth.random_formula(rng, 2, 5, 0)
        big = tuple((v, rng.randint(-(10**12), 10**12) or 1) for v in range(1, 8))
        extra = Row(big, upper=rng.randint(-(10**12), 10**12))
        formula = Formula(2, 7, (), (), formula.parities, (*formula.rows, extra))
        cnf = to_cnf(formula)
        assert not cnf.rows
        assert not cnf.parities
        with Minisat22(bootstrap_with=[*map(list, cnf.clauses)]) as solver:
            for bits in product((0, 1), repeat=7):
                assumed = [v if bit else -v for v, bit in enumerate(bits, start=1)]
                assert solver.solve(assumed) == truth.satisfied(formula, bits), seed


def test_carries_allow_exactly_the_assignments_of_the_row():
    for seed in range(100):
        rng, ranges = Random(seed), [range(2)] * 3

        def carry(most, ranges=ranges):
            ranges.append(range(most + 1))
            return len(ranges) - 1

        terms = [(v, rng.choice((1, 6)) * rng.randint(-99, 99)) for v in range(3)]
        limit = sum(c for _, c in terms if rng.random() < 0.5) + rng.choice((-999, -1, 0, 0, 999))
        rows = with_carries(terms, limit, 7, carry)
        assert all(abs(c) <= 7 for part, _ in rows for _, c in part)

        def allowed(rows, ranges=ranges):
            return {
                a[:3]
                for a in product(*ranges)
                if all(sum(c * a[v] for v, c in part) <= most for part, most in rows)
            }

        assert allowed(rows) == allowed([(terms, limit)]), seed
        assert len(allowed(rows[:-1])) == 8


@pytest.mark.parametrize("points", [["0000"], ["0110"], ["0000", "0001"], ["1011", "0110"]])
def test_a_hash_is_uniform_and_pairwise_independent(points):
    rng, trials = Random(0), 3000
    hashes = (random_parities((1, 2, 3, 4), 2, rng) for _ in range(trials))
    assignments = [list(map(int, point)) for point in points]
    kept = sum(all(p.holds(a) for p in parities for a in assignments) for parities in hashes)
    assert binomtest(kept, trials, 4 ** -len(points)).pvalue > 1e-4


def test_reduction_keeps_the_solutions_and_isolates_each_pivot():
    for seed in range(100):
        rng = Random(seed)
        row = Row(tuple((v, rng.randint(1, 3)) for v in range(1, 7)), 5, 5)
        drawn = Formula(0, 6, (), (), random_parities(range(1, 7), rng.randint(0, 7), rng), (row,))
        parities = reduce([*drawn.parities, *implied_parities(drawn)])
        reduced = Formula(0, 6, (), (), parities, (row,))
        for bits in product((0, 1), repeat=6):
            assert truth.satisfied(drawn, bits) == truth.satisfied(reduced, bits)
        for pivot in (parity.variables[-1] for parity in parities if parity.variables):
            assert sum(pivot in parity.variables for parity in parities) == 1


@pytest.mark.parametrize("bits", [0, 1, 4, 7])
def test_the_discretisation_lemma(bits):
    for seed in range(15):
        rng = Random(seed)
        table = tuple(Fraction(rng.randint(1, 999), 10) for _ in range(16))
        count = Count("f", Formula(1, 4, (2, 3, 4)), (Factor.over((1, 2, 3, 4), table),))
        low, high = weight_range(count)
        assert (low, high) == (min(table), max(table))
        for x in truth.decisions(1):
            found = models(embed_range(count, bits).formula, x)
            scaled = ((w - low) / (high - low) * 2**bits for w in table[8 * x[0] :][:8])
            assert found == sum(map(math.floor, scaled))
            under = 8 * low + (high - low) / 2**bits * found
            assert under <= truth.value(count, x) < under + 8 * (high - low) / 2**bits


def test_per_factor_bits_keep_a_relative_error_and_powers_multiply():
    for seed in range(60):
        rng = Random(seed)
        formula = truth.random_formula(rng, 2, 3, 1)
        count = Count("f", formula, truth.random_factors(rng, formula))
        embedding = embed_factors(count, 0.1)
        assert embedding.ratio <= 1.1 + 1e-9
        for x in truth.decisions(2):
            found = models(embedding.formula, x)
            under = embedding.unit * found
            assert under <= truth.value(count, x) <= embedding.ratio * under
        assert models(embedding.raised(3).formula, x) == found**3
