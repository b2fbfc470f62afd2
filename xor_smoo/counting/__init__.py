"""Counters, which score one decision, and bounds on many."""
