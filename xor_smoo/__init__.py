"""Stochastic multi-objective optimisation with proved approximation factors."""
