"""Provers: each refutes boxes of gains, and so lowers γ."""
