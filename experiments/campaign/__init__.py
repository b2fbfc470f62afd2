"""Campaigns: many runs of many solvers, each kept as one record."""
