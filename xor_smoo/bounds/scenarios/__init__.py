"""Bounds from a copy of the formula for each scenario, decomposed into a master and cores."""
