"""A coarse final score does not reward a plan for fitting the sample that the search sees."""

import numpy as np

from experiments.planning.families import generate
from xor_smoo import Accuracy
from xor_smoo.counting.outcomes import sampled
from xor_smoo.counting.select import counter_for


def test_the_errors_of_rough_and_final_values_are_unrelated(monkeypatch):
    monkeypatch.setattr(sampled, "_COMMON_WORDS", 16)
    loss = generate("city", 40, 0).objectives[0]
    counter, plan, pairs = counter_for(loss, "sampling"), bytes(40), []
    for seed in range(60):
        rough = counter.count(plan, Accuracy(seed=seed, rough=True)).value
        finals = [counter.count(plan, Accuracy(0.5, 1e-3, seed + k)).value for k in (100, 200)]
        assert finals[0] == finals[1]
        pairs.append((rough, finals[0]))
    assert abs(np.corrcoef(np.transpose(pairs))[0, 1]) < 0.4
