"""Simulated annealing over whole plans, with a price on each row."""
