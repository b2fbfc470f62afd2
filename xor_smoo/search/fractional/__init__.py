"""Search over fractional plans, which take each decision with some probability.

The expected value of such a plan is smooth in those probabilities. Its gradient sees a path of
which no single link pays, so an ascent ends at far better plans than a greedy search does.
"""
