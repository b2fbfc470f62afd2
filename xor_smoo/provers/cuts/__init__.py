"""Bounding a network's loss by a sum over its likeliest cuts. The bound is sure, and costs no δ."""
