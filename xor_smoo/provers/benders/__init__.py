"""Benders decomposition of the two-stage program, or of its sample average approximation."""
