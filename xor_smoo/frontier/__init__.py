"""Fronts, corners and γ: pure geometry."""
