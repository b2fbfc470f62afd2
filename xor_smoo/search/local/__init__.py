"""Pareto local search, which asks only the counters and so takes any problem."""
