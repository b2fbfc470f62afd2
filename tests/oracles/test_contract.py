"""What every back end must do, on both encodings."""

from dataclasses import replace
from itertools import compress
from random import Random

import mess
import pytest
import truth

from xor_smoo.encoding.query import Query
from xor_smoo.errors import TooLargeError
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count
from xor_smoo.oracles import cplex, select
from xor_smoo.oracles.protocol import Answer, Effort
from xor_smoo.oracles.select import PACKAGES, ask

backends = pytest.mark.parametrize("backend", list(PACKAGES))


def wins(query, decision):
    def votes(ballot):
        copy = ballot.formula
        own = sorted({v for scope in copy.scopes() for v in scope if v > copy.decisions})
        names = {0: 0} | {v: i for i, v in enumerate([*range(1, copy.decisions + 1), *own], 1)}
        small = replace(copy, counted=()).renamed(
            lambda lit: names[abs(lit)] * (1 if lit > 0 else -1), copy.decisions, len(names) - 1
        )
        return truth.value(Count("copy", small), decision)

    return truth.satisfied(query.required, decision) and all(
        2 * sum(map(votes, group)) > len(group) for group in query.groups
    )


@backends
@pytest.mark.parametrize("encoding", ["tuned", "literal"])
def test_verdicts_match_enumeration(backend, encoding):
    verdicts = []
    for seed in range(60):
        rng = Random(seed)
        query = Query.over(3, [Row(((1, 2), (2, 3), (3, 1)), upper=rng.randint(0, 6))], encoding)
        for _ in range(rng.randint(1, 2)):
            formula = truth.random_formula(rng, 3, 4, 1)
            formula = mess.untidy_formula(rng, formula) if seed % 2 else formula
            query = query.with_majority(formula, rng.randint(0, 4), rng.choice((1, 3)), rng)
        good = [x for x in truth.decisions(3) if wins(query, x)]
        reply = ask(query, backend, Effort(seed=seed))
        assert reply.verdict == ("sat" if good else "unsat"), seed
        assert reply.decision in (good or [None])
        verdicts.append(reply.verdict)
    assert min(verdicts.count("sat"), verdicts.count("unsat")) >= 15


@backends
@pytest.mark.parametrize("repeatable", [False, True])
def test_a_time_out_is_unknown(backend, repeatable):
    rng = Random(1)
    rows = []
    for _ in range(6):  # a market split problem: tiny, and out of every solver's reach
        terms = tuple((v, rng.randint(1, 99)) for v in range(1, 51))
        rows.append(Row(terms, half := sum(c for _, c in terms) // 2, half))
    assert ask(Query.over(50, rows), backend, Effort(0.1, repeatable)).verdict == "unknown"


@backends
def test_huge_coefficients_are_exact(backend):
    terms = ((1, 10**30 + 1), (2, 10**30 + 2), (3, 10**30 + 4))
    for target, expected in ((2 * 10**30 + 5, b"\1\0\1"), (2 * 10**30 + 4, None)):
        assert (
            ask(Query.over(3, [Row(terms, target, target)]), backend, Effort()).decision == expected
        )


@backends
def test_nearly_equal_large_coefficients(backend):
    """Two rows that one plan meets with equality, or just misses."""
    verdicts = []
    for seed in range(60):
        rng = Random(seed)
        plan, rows = [rng.random() < 0.5 for _ in range(5)], []
        for side in ("lower", "upper"):
            coefficients, _ = mess.nearly_equal(rng, 5)
            total = sum(compress(coefficients, plan)) + rng.choice((-1, 0, 0, 1))
            sides = {side: total} if seed % 2 else {"lower": total, "upper": total}
            rows.append(Row(tuple(enumerate(coefficients, start=1)), **sides))
        query = Query.over(5, rows)
        good = [x for x in truth.decisions(5) if wins(query, x)]
        reply = ask(query, backend, Effort(seed=seed))
        assert (reply.verdict, reply.backend) == ("sat" if good else "unsat", backend), seed
        assert reply.decision in (good or [None])
        verdicts.append(reply.verdict)
    assert min(verdicts.count("sat"), verdicts.count("unsat")) >= 15


@pytest.mark.parametrize(("coefficient", "asked"), [(999, ["cplex"]), (10**6, ["cplex", "cpsat"])])
def test_cplex_is_believed_only_on_small_coefficients(coefficient, asked, monkeypatch):
    query = Query.over(2, [Row(((1, coefficient), (2, coefficient + 2)), *[coefficient + 1] * 2)])
    load, loaded = select.load, []
    monkeypatch.setattr(select, "load", lambda name: loaded.append(name) or load(name))
    assert ask(query, "cplex", Effort()).verdict == "unsat"
    assert loaded == asked
    monkeypatch.setattr(select, "installed", lambda package: package == "cplex")
    assert ask(query, "cplex", Effort()).verdict == ("unsat" if len(asked) == 1 else "unknown")
    assert ask(query, "cplex", Effort(), proof=False).verdict == "unsat"


@backends
def test_empty_queries(backend):
    assert ask(Query.over(0), backend, Effort()).verdict == "sat"
    assert ask(Query.over(1, [Row((), lower=1)]), backend, Effort()).verdict == "unsat"
    never = Query.over(1).with_majority(Formula(1, 1, (), ((),)), 1, 3, Random(0))
    assert ask(never, backend, Effort()).verdict == "unsat"


def test_a_false_witness_is_not_believed(monkeypatch):
    class Liar:
        @staticmethod
        def solve(query, effort):
            return Answer("sat", bytes(query.variables))

    monkeypatch.setattr(select, "load", lambda name: Liar)
    query = Query.over(1).with_majority(Formula(1, 2, (2,), ((2,),)), 0, 1, Random(0))
    assert ask(query, "cpsat", Effort()).verdict == "unknown"


def test_the_free_cplex_explains_its_limit():
    if not cplex.is_free_edition():
        pytest.skip("this CPLEX has a full licence")
    with pytest.raises(TooLargeError, match=r"1000 variables.*cpsat.*docplex config"):
        ask(Query.over(1500), "cplex", Effort())
