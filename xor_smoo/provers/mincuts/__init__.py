"""Bounds on a network's loss from minimum cuts in a long stream of scenarios."""
