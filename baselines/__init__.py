"""Evolutionary baselines for any Problem, and the metrics that compare fronts."""
