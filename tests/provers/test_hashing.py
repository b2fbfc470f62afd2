import math
from random import Random

import pytest

from xor_smoo import Count, Formula, Problem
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
