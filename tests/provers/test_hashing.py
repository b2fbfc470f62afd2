import math
from random import Random
from types import SimpleNamespace

import pytest

from xor_smoo import Count, Formula, Linear, Problem
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.model.settings import Settings
from xor_smoo.oracles.protocol import Effort
from xor_smoo.provers.hashing import prover
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context


@pytest.mark.parametrize(("reached", "asked"), [([], True), ([(1,)], False)])
def test_a_query_too_large_to_hash_is_asked_only_for_a_first_witness(monkeypatch, reached, asked):
    monkeypatch.setattr(prover, "_SECONDS_PER_TERM", 10.0)
    formula = Formula(decisions=1, variables=3, counted=(2, 3), clauses=((1, -2), (1, -3)))
    context = Context(Problem("x", [Count("ways", formula)]), Settings(work_limit=1))
    target = Target((4,), math.inf, 0.0, reached)
    attempt = prover._attempt(context, target, 0.0, 2.0, 0.01, Random(0), Effort(1.0))
    assert (attempt.reply is not None) == asked
    assert not attempt.refuted


@pytest.mark.parametrize(
    ("known", "asked"), [((900, -5), [1]), ((900, -6), [0, 1, 2, 3, 4]), ((0, -5), [0, 1, 2, 3, 4])]
)
def test_a_query_that_a_known_plan_satisfies_is_seldom_asked(known, asked):
    formula = Formula(decisions=1, variables=11, counted=range(2, 12), clauses=((1, -2),))
    problem = Problem("x", [Count("ways", formula), Linear("cost", [5])])
    run = SimpleNamespace(problem=problem, settings=Settings(), rng=Random, effort=Effort)
    run.certificate = Certificate(problem, 0.01)
    hashing, target, jobs = prover.Hashing(run), Target((1024, -5), 0.2, 0.0, [known]), []
    for run.clock in (1, 6, 7, 8, 11):
        jobs.append(hashing.job(target, 1.0, 0))
    assert [k for k, job in enumerate(jobs) if job is not prover._pass] == asked
    assert run.certificate.risks_taken <= len(asked)
