"""Evolutionary baselines from pymoo, and the metrics that compare fronts."""
