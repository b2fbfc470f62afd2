"""Estimating a count from random scenarios, 64 to a machine word."""
