"""Counts as graphical models: their tables, orders and exact elimination."""
