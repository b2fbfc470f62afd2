"""Counters that see the outcome of each scenario, and so can measure any risk."""
