"""Seeded planning problems of any size, and a plain greedy rival for them."""
