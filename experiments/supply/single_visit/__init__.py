"""Shipments that pass each city at most once: their formula, their count and a bound on it."""
